"""How badly two views' poses agree with being one person, in sizes; NaN if they cannot tell."""

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.geometry.two_views import masked_median
from poseapp.matching.people import mean_of, sizes_of
from poseapp.matching.pieces import DIRECTIONS, ORIGINS, PIXELS

FEWEST_RAYS, FEWEST_POINTS = 3, 8
FAR = 1.0


def by_rays(first: Floats, second: Floats, twins: Ints) -> Floats:
    """For marks (pair, joint, 8): the median error of reprojection, taken at the joints' depth."""
    return np.asarray(np.fmin(_missing(first, second), _missing(first, second[:, twins])))


def by_shape(first: Floats, second: Floats, twins: Ints) -> Floats:
    """The distance from the epipolar lines of two affine cameras fitted to this pose alone.

    So the cameras need not be known, and may move (thesis, section 4.2).
    """
    a, b = first[..., PIXELS], second[..., PIXELS]
    return np.asarray(np.fmin(_off_lines(a, b), _off_lines(a, b[:, twins])))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", first, second))


def _missing(first: Floats, second: Floats) -> Floats:
    both = known(first) & known(second)
    u, v = first[..., DIRECTIONS], second[..., DIRECTIONS]
    between = second[..., ORIGINS] - first[..., ORIGINS]
    cosine, along_u, along_v = _dot(u, v), _dot(between, u), _dot(between, v)
    sine = np.maximum(1 - cosine**2, 1e-9)
    depths = (along_u - cosine * along_v) / sine, (cosine * along_u - along_v) / sine
    gaps = np.linalg.norm(depths[0][..., None] * u - depths[1][..., None] * v - between, axis=-1)
    sizes, behind = [], np.zeros(len(first), bool)
    for marks, each in zip((first, second), depths, strict=True):
        depth = np.nan_to_num(masked_median(each, both), posinf=0.0)
        sizes.append(sizes_of(marks[..., ORIGINS] + depth[:, None, None] * marks[..., DIRECTIONS]))
        # An affine camera's rays start side by side, at no particular depth.
        behind |= (depth < 0) & (sizes_of(marks[..., ORIGINS]) < 1e-6 * sizes[-1])
    errors = np.where(behind, FAR, masked_median(gaps, both) / np.maximum(*sizes))
    return np.where(both.sum(axis=1) >= FEWEST_RAYS, np.minimum(errors, FAR), np.nan)


def _off_lines(first: Floats, second: Floats) -> Floats:
    both = known(first) & known(second)
    joined = np.concatenate([each / sizes_of(each)[:, None, None] for each in (first, second)], -1)
    joined[~both] = np.nan
    joined = np.nan_to_num(joined - mean_of(joined, 1)[:, None])
    scatter = joined.mT @ joined + 1e-9 * np.eye(4)
    # Each picture is asked in turn, or a figure that is thin in one would fit anyone in the other.
    inverse = np.linalg.inv(scatter)
    firmest = np.minimum(*(_largest(inverse[:, at : at + 2, at : at + 2]) for at in (0, 2)))
    count = both.sum(axis=1)
    return np.where(count >= FEWEST_POINTS, (firmest * np.maximum(count - 4, 1)) ** -0.5, np.nan)


def _largest(matrices: Floats) -> Floats:
    """The larger eigenvalue of symmetric (..., 2, 2)."""
    a, b, c = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
    return np.asarray((a + c) / 2 + np.hypot((a - c) / 2, b))
