"""Labels that the other views contradict: swapped sides first, and then what is left."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.geometry.triangulation import (
    points_without,
    predictions,
    reprojection_errors,
    triangulate,
)
from poseapp.reviewing.faults import Fault, Run, harm_of, runs_in
from poseapp.reviewing.norms import Norms
from poseapp.reviewing.over_time import departures
from poseapp.solving.swaps import exchanged, find_swaps

SWAY = 0.03  # Of the body's size: how far a joint usually is from between its neighbours in time.
HASTE = 0.25  # Of a joint's step from frame to frame.
ASTRAY = 3.5  # Deviations from where the other views put a label.
# In squared deviations: the most that a label is charged, and what a swap must save.
MOST_COST, LEAST_GAIN = 40.0, 12.0


def _distances(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.linalg.norm(one - other, axis=-1))


def _predicted(run: Run, norms: Norms) -> Floats:
    used, found = run.calibrated, np.full(run.pixels.shape, np.nan)
    found[used] = predictions(run.cameras, run.pixels[used], run.weights[used], norms.noise)
    return found


def _exchanged(run: Run, where: Bools) -> Run:
    pixels, weights = exchanged(where, run.pixels, run.weights, run.skeleton.mirrored)
    return replace(run, pixels=pixels, weights=weights)


def swaps(run: Run, norms: Norms) -> tuple[list[Fault], Run]:
    """And the labels with those put right."""
    used, twins = run.calibrated, run.skeleton.mirrored
    swapped = np.zeros(run.weights.shape, bool)
    swapped[used] = find_swaps(run.cameras, run.pixels[used], run.weights[used], twins, norms.noise)
    mended = _exchanged(run, swapped)

    # That finds what the solver puts right unasked. A person can be asked about less clear ones.
    expected, misses = _predicted(mended, norms), norms.misses[:, None]
    straight, crossed = (
        np.minimum((_distances(pixels, expected) / misses) ** 2, MOST_COST)
        for pixels in (mended.pixels, mended.pixels[:, :, twins])
    )
    straight, crossed = straight + straight[..., twins], crossed + crossed[..., twins]
    gains = np.nan_to_num(straight - crossed) * ((mended.weights[used] > 0).sum(axis=0) > 2)
    gains *= (crossed < 0.4 * straight) & (gains == gains.max(axis=0)) & ~swapped
    clear = (gains.sum(axis=2, keepdims=True) > 2 * LEAST_GAIN) | swapped.any(axis=2, keepdims=True)
    swapped |= clear & (gains > LEAST_GAIN / 4)

    apart, faults = np.nan_to_num(_distances(run.pixels, run.pixels[:, :, twins]), nan=0.0), []
    for camera in used:
        for frames in runs_in(np.asarray(swapped[camera].any(axis=1))):
            # Each entry has one set of joints throughout, so that its fix breaks nothing.
            own = swapped[camera, frames.start : frames.stop]
            cuts = (np.flatnonzero((own[1:] != own[:-1]).any(axis=1)) + frames.start + 1).tolist()
            for part in map(range, [frames.start, *cuts], [*cuts, frames.stop]):
                joints = np.flatnonzero(swapped[camera, part.start])
                far = apart[camera, part.start : part.stop][:, joints]
                far = np.maximum(far, ASTRAY * norms.misses[camera, joints])
                harm = harm_of(far / _size(norms, camera), 2 * far / norms.misses[camera, joints])
                faults.append(Fault("swap", part, tuple(joints.tolist()), camera, harm))
    return faults, _exchanged(run, swapped)


def _size(norms: Norms, camera: int) -> float:
    return float(np.nan_to_num(norms.apparent[camera], nan=100 * norms.noise))


def _blamed(run: Run, norms: Norms) -> tuple[Bools, Floats]:
    """(camera, frame, joint): the label without which the rest agree best and move smoothly.

    And each label's distance in deviations from the point of that rest.
    """
    used, cameras = run.calibrated, run.cameras
    pixels, weights, misses = run.pixels[used], run.weights[used], norms.misses[used, None]
    points = triangulate(cameras, pixels, weights, norms.noise)
    line, views = points - departures(points, run.times), (weights > 0).sum(axis=0)
    without, costs = points_without(cameras, pixels, weights, norms.noise), np.zeros(weights.shape)
    for number, own in enumerate(without):
        squares = np.nan_to_num(reprojection_errors(cameras, pixels, own) / misses) ** 2
        rest = np.minimum(np.delete(squares, number, axis=0), MOST_COST).sum(axis=0)
        rest += np.nan_to_num(np.log1p((_distances(own, line) / (SWAY * norms.size)) ** 2))
        # Two views miss each other alike, so there only the labels' own motion can tell.
        jerk = np.linalg.norm(departures(pixels[number], run.times), axis=-1)
        jerk = np.nan_to_num(jerk) / _size(norms, used[number])
        costs[number] = np.where(weights[number] > 0, np.where(views == 2, -jerk, rest), np.inf)
    best = costs.argmin(axis=0)
    point = np.take_along_axis(without, best[None, ..., None], axis=0)[0]
    blamed, others = np.zeros(run.weights.shape, bool), np.zeros(run.weights.shape)
    blamed[used] = np.arange(len(used))[:, None, None] == best
    others[used] = np.nan_to_num(reprojection_errors(cameras, pixels, point) / misses)
    return blamed, others


def disagreements(run: Run, norms: Norms) -> tuple[list[Fault], Run]:
    """And the labels without those."""
    expected, views = _predicted(run, norms), (run.weights[run.calibrated] > 0).sum(axis=0)
    far = np.nan_to_num(_distances(run.pixels, expected))
    # What moves fast is blurred, and shows the least error of timing.
    steps = np.pad(
        _distances(expected[:, 1:], expected[:, :-1]),
        ((0, 0), (1, 1), (0, 0)),
        constant_values=np.nan,
    )
    misses = np.hypot(
        norms.misses[:, None], HASTE * np.nan_to_num(np.fmin(steps[:, 1:], steps[:, :-1]))
    )
    deviations, (blamed, from_the_rest) = far / misses, _blamed(run, norms)
    wrong = (deviations > ASTRAY) & (blamed | ((views > 3) & (from_the_rest > ASTRAY)))

    faults = []
    for camera, joint in np.argwhere(wrong.any(axis=1)).tolist():
        for frames in runs_in(wrong[camera, :, joint]):
            at = camera, slice(frames.start, frames.stop), joint
            harm = harm_of(
                np.sqrt(run.weights[at]) * far[at] / _size(norms, camera), deviations[at]
            )
            places = expected[at].copy() if (views[at[1:]] > 2).all() else None
            amounts = float(far[at].max()), float(norms.misses[camera, joint])
            faults.append(Fault("disagreement", frames, (joint,), camera, harm, *amounts, places))
    pixels = np.where(wrong[..., None], np.nan, run.pixels)
    return faults, replace(run, pixels=pixels, weights=run.weights * ~wrong)
