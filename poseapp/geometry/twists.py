"""Rigid motions as twists (v, w), after Pons-Moll and Rosenhahn, section 9.1.4.

w is the rotation vector, in radians; v is in the unit of length. The tests check the kinematic
tree against these exponentials.
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.rotations import cross_matrix, left_jacobian, rotation_of, vector_of


def exponential(twists: Floats) -> Floats:
    """Transforms (..., 4, 4) of twists (..., 6): eq. 9.18, in a form that needs no unit axis."""
    v, w = twists[..., :3], twists[..., 3:]
    transforms = np.zeros((*twists.shape[:-1], 4, 4))
    transforms[..., :3, :3] = rotation_of(w)
    transforms[..., :3, 3:] = left_jacobian(w) @ v[..., None]
    transforms[..., 3, 3] = 1
    return transforms


def logarithm(transforms: Floats) -> Floats:
    """Twists (..., 6) of transforms (..., 4, 4), turning by at most pi (eq. 9.22).

    A half turn has two twists, and either may come back. An unknown (NaN) transform gives NaN.
    """
    twists = np.full((*transforms.shape[:-2], 6), np.nan)
    finite = np.isfinite(transforms).all(axis=(-2, -1))
    if finite.any():
        # Eq. 9.20 divides by zero at 0 and pi; scipy goes by way of quaternions.
        w = vector_of(transforms[finite][:, :3, :3])
        v = np.linalg.solve(left_jacobian(w), transforms[finite][:, :3, 3:])[..., 0]
        twists[finite] = np.concatenate([v, w], axis=-1)
    return twists


def adjoint(transform: Floats) -> Floats:
    """(..., 6, 6) that takes twists into the frame that (..., 4, 4) takes points to (eq. 9.23)."""
    rotation = transform[..., :3, :3]
    matrices = np.zeros((*transform.shape[:-2], 6, 6))
    matrices[..., :3, :3] = matrices[..., 3:, 3:] = rotation
    matrices[..., :3, 3:] = cross_matrix(transform[..., :3, 3]) @ rotation
    return matrices
