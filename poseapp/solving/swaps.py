"""Finding runs of frames in which one calibrated view has left and right the wrong way round.

Before there are cameras, `calibration.checks.sides` can only tell a whole view or a single pose.
"""

from collections.abc import Sequence

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import reprojection_errors, triangulate
from poseapp.geometry.viterbi import cheapest_path

# Costs are squared deviations. No label is charged more than a gross error.
MOST_COST, SWITCH_COST, LEAST_GAIN = 16.0, 5.0, 14.0


def _misfit(paths: Sequence[CameraPath], pixels: Floats, weights: Floats, noise: float) -> Floats:
    """(camera, frame, joint): how badly each label agrees with the other views."""
    errors = reprojection_errors(paths, pixels, triangulate(paths, pixels, weights, noise))
    return np.asarray(np.nan_to_num(np.minimum((errors / noise) ** 2, MOST_COST)))


def exchanged(where: Bools, pixels: Floats, weights: Floats, twins: Ints) -> tuple[Floats, Floats]:
    """Pixels and weights with the marked labels (..., joint) given to their twins."""
    return (
        np.where(where[..., None], pixels[..., twins, :], pixels),
        np.where(where, weights[..., twins], weights),
    )


def find_swaps(
    paths: Sequence[CameraPath], pixels: Floats, weights: Floats, twins: Ints, noise: float
) -> Bools:
    """(camera, frame, joint): the labels that belong to their twins.

    A swap is taken only if the views agree better for it. Two views agree as well whichever of
    them is swapped; the one is blamed whose labels then move without a jump.
    """
    swapped = np.zeros(weights.shape, bool)
    ones = np.flatnonzero(twins > np.arange(len(twins)))
    if len(paths) < 2 or not len(ones):
        return swapped
    pixels, weights = pixels.copy(), weights.copy()
    for _ in range(len(paths) // 2):
        misfit = _misfit(paths, pixels, weights, noise)
        misfit = misfit[..., ones] + misfit[..., twins[ones]]
        # Noise alone gives a joint a misfit of about one for each number that it has to spare.
        spare = np.maximum(2 * (weights > 0).sum(axis=0) - 3, 0)
        chance = 2 * (spare[:, ones] + spare[:, twins[ones]])
        frames = np.flatnonzero((misfit.sum(axis=0) > chance + LEAST_GAIN / 2).any(axis=1))
        if not len(frames):
            break
        # Where the views agree, a swap would cost about the distance between the twins.
        apart = np.linalg.norm(pixels[:, :, ones] - pixels[:, :, twins[ones]], axis=-1) / noise
        gains = -np.nan_to_num(np.minimum(apart**2 / 2, MOST_COST))
        during = [path.during(frames) for path in paths]
        for camera in range(len(paths)):
            tried, trust = pixels[:, frames], weights[:, frames]
            tried[camera], trust[camera] = tried[camera][:, twins], trust[camera][:, twins]
            after = _misfit(during, tried, trust, noise)
            saved = misfit[:, frames] - after[..., ones] - after[..., twins[ones]]
            # The swapped labels must fit better themselves, not just get out of the others' way.
            gains[camera, frames] = np.minimum(saved.sum(axis=0), 4 * saved[camera])
        # A view cannot win by moving its label to a joint that no other view could contradict.
        lone = (weights > 0).sum(axis=0) - (weights > 0) == 0
        gains[lone[..., ones] | lone[..., twins[ones]]] = 0

        found = _runs(gains, pixels[:, :, ones], pixels[:, :, twins[ones]], noise)
        if not found.any():
            break
        now = np.zeros_like(swapped)
        now[..., ones] = now[..., twins[ones]] = found
        pixels, weights = exchanged(now, pixels, weights, twins)
        swapped ^= now
    return swapped


def _runs(gains: Floats, ones: Floats, others: Floats, noise: float) -> Bools:
    """(camera, frame, pair). For each pair the states are: no view is swapped, or that one is."""

    def travel(a: Floats, b: Floats) -> Floats:
        return np.asarray(np.linalg.norm(a[:, 1:] - b[:, :-1], axis=-1))

    crossed = (
        travel(ones, others) + travel(others, ones) - travel(ones, ones) - travel(others, others)
    )
    smooth = np.where(known(crossed[..., None]), np.tanh(crossed / (4 * noise)), 0.0)
    switch = np.pad(SWITCH_COST * (1 + 0.8 * smooth), ((1, 0), (0, 0), (0, 0))).transpose(2, 1, 0)
    moves = (switch[..., None] + switch[..., None, :]) * (1 - np.eye(len(gains) + 1))
    # A little for every frame, so that a run does not reach on through frames that say nothing.
    stays = np.pad(0.5 - gains, ((1, 0), (0, 0), (0, 0))).transpose(2, 1, 0)
    states = np.array([cheapest_path(*each) for each in zip(stays, moves, strict=True)]).T
    found: Bools = states == np.arange(1, len(gains) + 1)[:, None, None]
    jumps = np.pad(smooth, ((0, 0), (1, 1), (0, 0)))
    runs = np.zeros_like(found)
    for camera, pair in zip(*np.nonzero(found.any(axis=1)), strict=True):
        edges = np.flatnonzero(np.diff(found[camera, :, pair], prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            gained = gains[camera, start:stop].sum(axis=0)
            if gained[pair] > LEAST_GAIN:
                # A pair that lies along the epipolar line fits either way; its jumps still tell.
                jumpy = jumps[camera, [start, stop]].sum(axis=0) < -1
                along = jumpy & (gained > -LEAST_GAIN - 2 * (stop - start))
                runs[camera, start:stop] |= along | (np.arange(len(along)) == pair)
    return runs
