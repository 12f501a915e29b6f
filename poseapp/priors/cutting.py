"""Cutting a recording into clips that have no gaps and no jumps, at an even rate."""

import math

import numpy as np
import scipy  # Which loads scipy.signal, slow to import, only when it is used.
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import median_filter

from poseapp.base.arrays import Bools, Floats, known
from poseapp.priors.clips import Clip

MOST_FPS = 62.0
LONGEST_GAP, SHORTEST_CLIP = 0.3, 0.3  # Seconds.
LEAST_SHARE = 0.7  # A joint that is there less often is left out, rather than its gaps cut out.
# A jump is a step of at least this share of the body's size, and this many of the steps around it.
JUMP, JUMP_IN_STEPS = 0.1, 5.0


def clips_of(name: str, joints: tuple[str, ...], points: Floats, times: Floats) -> list[Clip]:
    """points: (frame, joint, 3), NaN where missing. Several clips are numbered after the name."""
    if len(times) < 2:
        return []
    interval = float(np.median(np.diff(times)))
    longest = max(LONGEST_GAP, 1.5 * min(interval, LONGEST_GAP))
    there = np.column_stack([across_gaps(each, times, longest) for each in known(points).T])
    body = there.sum(axis=1) >= max(there.sum(axis=1).max() / 2, 1)
    kept = there[body].sum(axis=0) >= max(LEAST_SHARE * body.sum(), 1)
    if kept.sum() < 2:
        return []
    points, names = points[:, kept], tuple(np.compress(kept, joints).tolist())
    rows = np.flatnonzero(there[:, kept].all(axis=1) & known(points).any(axis=1))
    cuts = (np.diff(times[rows]) > longest) | _jumps(points[rows], times[rows])
    parts = [
        part
        for run in np.split(rows, np.flatnonzero(cuts) + 1)
        if (part := _evenly(points[run], times[run], interval)) is not None
    ]
    return [
        Clip(f"{name} part {number}" if len(parts) > 1 else name, names, *part)
        for number, part in enumerate(parts, 1)
    ]


def across_gaps(there: Bools, times: Floats, longest: float = LONGEST_GAP) -> Bools:
    """(frame,): those that are there, and those in short gaps between them."""
    before = np.maximum.accumulate(np.where(there, times, -np.inf))
    after = np.minimum.accumulate(np.where(there, times, np.inf)[::-1])[::-1]
    return np.asarray(after - before <= longest)


def _jumps(points: Floats, times: Floats) -> Bools:
    """(frame - 1,): where takes were joined, or a pose was put in."""
    if len(points) < 2:
        return np.zeros(0, dtype=bool)
    spans = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
    moves = np.linalg.norm(np.diff(points, axis=0), axis=-1)
    # The second largest, since one stray marker is no reason to cut.
    steps = np.sort(np.nan_to_num(moves), axis=1)[:, -2]
    speeds = steps / np.diff(times)
    sudden = speeds > JUMP_IN_STEPS * median_filter(speeds, 9, mode="mirror")
    return np.asarray(sudden & (steps > JUMP * np.median(np.linalg.norm(spans, axis=1))))


def _evenly(points: Floats, times: Floats, interval: float) -> tuple[Floats, float] | None:
    """The points in single precision and their rate; None if there are too few."""
    there = known(points)
    if not there.any(axis=0).all():
        return None
    start, end = times[there.argmax(axis=0).max()], times[-1 - there[::-1].argmax(axis=0).max()]
    step = math.ceil(1 / (interval * MOST_FPS))
    if end - start < max(SHORTEST_CLIP, 2 * step * interval):
        return None
    # Timestamps are rounded, so the rate is that of the whole run.
    wanted = np.linspace(start, end, round((end - start) / interval) + 1)
    if len(wanted) != len(times) or not there.all() or np.abs(wanted - times).max() > interval / 20:
        curves = (
            PchipInterpolator(times[own], points[own, joint]) for joint, own in enumerate(there.T)
        )
        points = np.stack([curve(wanted) for curve in curves], axis=1)
    if step > 1:
        points = scipy.signal.savgol_filter(points, 2 * step + 1, 2, axis=0)[::step]
    return points.astype(np.float32), float(1 / (step * (wanted[1] - wanted[0])))
