"""Where the network has taken left for right, judged by time and by the other views."""

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.geometry.two_views import affine_constraint

# Costs are in sizes a landmark.
DEFIANCE, CONTINUITY, MOST_ERROR = 0.003, 0.15, 0.06
WINDOW = 24  # Frames in which two cameras are taken to be affine and still.


def side_swaps(marks: Floats, twins: Ints) -> Bools:
    """(camera, frame): where to exchange the sides of marks (camera, frame, mark, 2), in sizes."""
    swaps = np.zeros(marks.shape[:2], bool)
    for _ in range(3):
        for camera, own in enumerate(marks):
            current = np.where(swaps[..., None, None], marks[:, :, twins], marks)
            costs = _misfits(current, camera, np.stack([own, own[:, twins]]))
            steps = np.flatnonzero(known(own).all(axis=-1))
            if len(steps):
                swaps[camera, steps] = _cheapest(own[steps], twins, steps, costs[steps])
    return swaps


def _misfits(current: Floats, camera: int, ways: Floats) -> Floats:
    """(frame, way): how far each way round lies from the other views' epipolar lines."""
    count = current.shape[1]
    costs = np.zeros((2, count))
    for other in set(range(len(current))) - {camera}:
        for block in np.array_split(np.arange(count), max(count // WINDOW, 1)):
            pairs = np.concatenate([current[camera, block], current[other, block]], axis=-1)
            pairs = pairs[known(pairs)]
            if len(pairs) >= 4 * current.shape[2]:
                normal, constant = _plane(pairs)
                errors = ways[:, block] @ normal[:2] + current[other, block] @ normal[2:] - constant
                costs[:, block] += np.nan_to_num(np.minimum(np.abs(errors), MOST_ERROR).mean(-1))
    return costs.T


def _plane(pairs: Floats) -> tuple[Floats, float]:
    """The affine constraint of the better two thirds of (point, 4)."""
    best = pairs
    for _ in range(4):
        normal = affine_constraint(best[:, :2], best[:, 2:])[0]
        constant = float(best.mean(axis=0) @ normal)
        best = pairs[np.argsort(np.abs(pairs @ normal - constant))[: 2 * len(pairs) // 3]]
    return normal, constant


def _cheapest(marks: Floats, twins: Ints, steps: Ints, misfits: Floats) -> Bools:
    """By Viterbi, since a body does not flip over between frames."""
    poses = marks - marks.mean(axis=1, keepdims=True)
    kept, flipped = (
        CONTINUITY * np.linalg.norm(later - poses[:-1], axis=-1).mean(axis=-1) / np.diff(steps)
        for later in (poses[1:], poses[1:, twins])
    )
    own = misfits + np.array([0, DEFIANCE])
    costs, choices = own[0], []
    for keep, flip, here in zip(kept, flipped, own[1:], strict=True):
        ways = costs + np.array([[keep, flip], [flip, keep]])
        choices.append(ways.argmin(axis=1))
        costs = ways.min(axis=1) + here
    swaps = np.full(len(steps), bool(costs.argmin()))
    for step in reversed(range(len(choices))):
        swaps[step] = choices[step][int(swaps[step + 1])]
    return swaps
