"""Joints that jump, in 3D or in one view, and twins that change places for a frame."""

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.scipy_parts import ndimage
from poseapp.reviewing.faults import Fault, Kind, harm_of

NEAR = 0.25  # Seconds to the labelled frames on both sides, beyond which anything may happen.
SUDDEN, AROUND = 4.5, 13  # Times the usual departure among that many frames.
LEAST_USUAL = 0.012  # Of the body's size.


def departures(track: Floats, times: Floats) -> Floats:
    """Of points (frame, joint, n), from the line between the known ones before and after."""
    there, numbers = known(track), np.arange(len(track))[:, None]
    before = np.maximum.accumulate(np.where(there, numbers, -1), axis=0)
    after = np.minimum.accumulate(np.where(there, numbers, len(track))[::-1], axis=0)[::-1]
    before = np.pad(before[:-1], ((1, 0), (0, 0)), constant_values=-1)
    after = np.pad(after[1:], ((0, 1), (0, 0)), constant_values=len(track))
    clock, joints = np.append(times, np.nan), np.arange(track.shape[1])
    since, until = times[:, None] - clock[before], clock[after] - times[:, None]
    share = np.where(np.maximum(since, until) <= NEAR, since / (since + until), np.nan)
    first, last = (track[ends.clip(0, len(track) - 1), joints] for ends in (before, after))
    return np.asarray(track - first - share[..., None] * (last - first))


def jumps(
    track: Floats, times: Floats, twins: Ints, size: float, camera: int | None
) -> list[Fault]:
    """track: (frame, joint, n). size: the body's, in the same units."""
    away = departures(track, times)
    far, usual = np.linalg.norm(away, axis=-1), np.full(track.shape[:2], np.inf)
    for joint, own in enumerate(far.T):
        if (there := np.isfinite(own)).sum() >= AROUND // 2:
            usual[there, joint] = ndimage.median_filter(own[there], AROUND, mode="mirror")
    far, usual = np.nan_to_num(far), np.maximum(usual, LEAST_USUAL * size)
    # A frame that is off makes its neighbours seem half as far off.
    sudden = (far > SUDDEN * usual) & (far == ndimage.maximum_filter1d(far, 3, axis=0))
    fits = np.linalg.norm(track[:, twins] - (track - away), axis=-1) < 0.4 * far
    swapped = (sudden | sudden[:, twins]) & fits & fits[:, twins]

    faults = []
    for flags in (swapped, sudden & ~swapped):
        for frame in np.flatnonzero(flags.any(axis=1)).tolist():
            joints = np.flatnonzero(flags[frame])
            joints = joints[np.argsort(-far[frame, joints])]
            own, theirs = far[frame, joints], usual[frame, joints]
            # People do move suddenly, so this is less sure than a contradiction.
            harm = harm_of(own / size, own / theirs * (1.0 if flags is swapped else 0.6))
            where = range(frame, frame + 1), tuple(joints.tolist()), camera
            kind: Kind = "swap" if flags is swapped else "jump"
            faults.append(Fault(kind, *where, harm, float(own[0]), float(theirs[0])))
    return faults
