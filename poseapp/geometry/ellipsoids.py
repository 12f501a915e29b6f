"""Covariances of 3D points: storing them, and the regions that hold the point 95 times in 100."""

import numpy as np

from poseapp.base.arrays import Floats

UPPER = np.triu_indices(3)
SQUARE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
ELLIPSOID_95 = np.sqrt(7.815)  # The 95th percentile of chi with three degrees of freedom.


def packed(covariances: Floats) -> Floats:
    """(..., 6): xx, xy, xz, yy, yz, zz of (..., 3, 3)."""
    return covariances[..., UPPER[0], UPPER[1]]


def radius95(covariances: Floats) -> Floats:
    """The radius of the sphere, for packed covariances (..., 6), to within 2%.

    The squared distance is taken for a scaled chi-square of the same mean and variance, whose
    percentile comes from Wilson and Hilferty's cube.
    """
    full = covariances.astype(float)[..., SQUARE]
    mean = np.trace(full, axis1=-2, axis2=-1)
    ninth = 2 / 9 * (full**2).sum(axis=(-2, -1)) / np.maximum(mean**2, np.finfo(float).tiny)
    return np.asarray(np.sqrt(mean * (1 - ninth + 1.645 * np.sqrt(ninth)) ** 3))


def semi_axes(covariances: Floats) -> Floats:
    """(n, 3, 3), whose columns span the ellipsoids of finite packed covariances (n, 6)."""
    variances, axes = np.linalg.eigh(covariances.astype(float)[..., SQUARE])
    return np.asarray(ELLIPSOID_95 * axes * np.sqrt(np.maximum(variances, 0))[..., None, :])
