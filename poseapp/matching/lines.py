"""The epipolar geometry that two uncalibrated cameras share for all people, if they stand still.

People who move alike fit each other pose by pose. Only the true pairs also fit one geometry.
"""

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, spread_evenly
from poseapp.geometry.two_views import masked_median
from poseapp.matching.people import sizes_of

SEEDS = 24
ROUNDS = (3.0, 2.0, 1.5, 1.0, 1.0)  # The tolerance of each, in that of the last.
EXPLAINED = 0.6  # The share of the poses with a likely partner that the geometry must account for.


def shared_geometry(
    first: Floats, second: Floats, rows: Ints, trails: Ints, likely: Ints, tolerance: float
) -> Floats | None:
    """The fundamental matrix, grown from each likely pair of trails in turn; None if none holds.

    first, second: pixels (pair, joint, 2) of every pairing at some instants.
    rows: (pair,), ascending, shared by pairs with the same first pose.
    trails: (pair,), shared by those of the same two trails. likely: some of the pairs.
    tolerance: in sizes.
    """
    if len(likely) < SEEDS / 2:
        return None
    frames = [_frame_of(each) for each in (first, second)]
    a, b = (_homogeneous(each) @ m.T for each, m in zip((first, second), frames, strict=True))
    design = np.nan_to_num(a[..., :, None] * b[..., None, :]).reshape(len(a), -1, 9)
    scatters = (design.mT @ design).reshape(-1, 81)
    _, starts, places = np.unique(rows, return_index=True, return_inverse=True)
    seeds = np.unique(trails[spread_evenly(likely, SEEDS)])
    members = trails == seeds[:, None]
    for widening in ROUNDS:
        vectors = np.linalg.eigh((members @ scatters).reshape(-1, 9, 9))[1]
        matrices = frames[0].T @ vectors[..., 0].reshape(-1, 3, 3) @ frames[1]
        errors = np.array([off_lines(matrix, first, second) for matrix in matrices])
        least = np.minimum.reduceat(errors, starts, axis=1)
        members = (errors == least[:, places]) & (errors < widening * tolerance)
    best = int((1 - least / tolerance).clip(0).sum(axis=1).argmax())
    return matrices[best] if members[best].sum() >= EXPLAINED * len(likely) else None


def off_lines(matrix: Floats, first: Floats, second: Floats) -> Floats:
    """(pair,): the joints' median Sampson distance in sizes, or infinity if none is in both."""
    a, b = _homogeneous(first), _homogeneous(second)
    in_first, in_second = b @ matrix.T, a @ matrix
    slopes = sum(
        (lines[..., 0] ** 2 + lines[..., 1] ** 2) * sizes_of(pixels)[:, None] ** 2
        for lines, pixels in ((in_first, first), (in_second, second))
    )
    errors = np.abs(np.einsum("...i,...i", a, in_first)) / np.sqrt(slopes + 1e-30)
    return masked_median(errors, np.isfinite(errors))


def _homogeneous(pixels: Floats) -> Floats:
    return np.concatenate([pixels, np.ones((*pixels.shape[:-1], 1))], axis=-1)


def _frame_of(pixels: Floats) -> Floats:
    """Hartley's normalization."""
    points = pixels[known(pixels)]
    middle, spread = points.mean(axis=0), max(float(points.std(axis=0).mean()), 1e-9)
    return np.asarray(np.array([[1, 0, -middle[0]], [0, 1, -middle[1]], [0, 0, spread]]) / spread)
