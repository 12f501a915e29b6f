"""How well the labels of two views can agree, whatever the cameras.

Arrays are (..., point, 2), NaN where a label is missing; leading axes are separate problems.
"""

import numpy as np

from poseapp.base.arrays import Bools, Floats, known

HALF_NORMAL_MEDIAN = 0.6745


def masked_median(values: Floats, there: Bools) -> Floats:
    """Along the last axis; infinite where there are none."""
    ordered = np.sort(np.where(there, values, np.inf), axis=-1)
    middle = np.minimum(there.sum(axis=-1, keepdims=True) // 2, values.shape[-1] - 1)
    return np.take_along_axis(ordered, middle, axis=-1)[..., 0]


def _centred(points: Floats, weights: Floats) -> Floats:
    total = np.maximum(weights.sum(axis=-1), 1e-12)[..., None, None]
    return np.asarray(points - weights[..., None, :] @ points / total)


def epipolar_noise(first: Floats, second: Floats) -> Floats:
    """A label's deviation per axis about the best fundamental matrix (thesis, section 4.2)."""
    both = known(first) & known(second)
    weights, count = both.astype(float), both.sum(axis=-1)
    a, b = (_centred(np.nan_to_num(each), weights) for each in (first, second))
    spread = np.sqrt((weights * (a**2 + b**2).sum(axis=-1)).sum(axis=-1) / np.maximum(4 * count, 1))
    spread = np.maximum(spread, 1e-9)
    a, b = (np.insert(each / spread[..., None, None], 2, 1.0, axis=-1) for each in (a, b))
    design = (a[..., :, None] * b[..., None, :]).reshape(*both.shape, 9)
    for _ in range(4):
        vectors = np.linalg.eigh((design * weights[..., None]).mT @ design)[1]
        matrix = vectors[..., 0].reshape(*count.shape, 3, 3)
        slopes = ((a @ matrix[..., :2]) ** 2 + (b @ matrix[..., :2, :].mT) ** 2).sum(axis=-1)
        errors = np.abs(design @ vectors[..., :1])[..., 0] / np.sqrt(slopes + 1e-12)
        typical = masked_median(errors, both)
        weights = both / (1 + (errors / (3 * typical[..., None] + 1e-12)) ** 2)
    noise = typical * spread / HALF_NORMAL_MEDIAN * np.sqrt(count / np.maximum(count - 8, 1))
    return np.where(count > 12, noise, np.inf)


def affine_constraint(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """The plane `normal @ (x1, y1, x2, y2) = constant` on which two affine views' labels lie.

    Returns the normal (..., 4), the labels' deviation from it, and the depth that they show, which
    is in pixels too. With fewer than six points the deviation is infinite.
    """
    both = known(first) & known(second)
    count = both.sum(axis=-1)
    joined = np.nan_to_num(np.concatenate(np.broadcast_arrays(first, second), axis=-1))
    joined = _centred(joined, both.astype(float)) * both[..., None]
    values, vectors = np.linalg.eigh(joined.mT @ joined)
    spreads = np.sqrt(values.clip(0) / np.maximum(count - 4, 1)[..., None])
    return vectors[..., 0], np.where(count >= 6, spreads[..., 0], np.inf), spreads[..., 1]


def pose_by_pose_noise(first: Floats, second: Floats) -> Floats:
    """For (..., frame, joint, 2): the deviation if the cameras may differ in every frame."""
    noises = affine_constraint(first, second)[1]
    return masked_median(noises, np.isfinite(noises))
