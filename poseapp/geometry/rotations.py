"""What scipy's rotations lack: derivatives."""

import numpy as np

from poseapp.base.arrays import Floats


def cross_matrix(vectors: Floats) -> Floats:
    """(..., 3, 3) with `cross_matrix(a) @ b == cross(a, b)` (thesis, eq. 2.23)."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]] = vectors
    matrices[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return matrices


def left_jacobian(vectors: Floats) -> Floats:
    """(..., 3, 3): the small turn, in outer coordinates, per change of a rotation vector."""
    angle = np.maximum(np.linalg.norm(vectors, axis=-1), 1e-4)[..., None, None]
    cross = cross_matrix(vectors)
    first, second = 2 * (np.sin(angle / 2) / angle) ** 2, (angle - np.sin(angle)) / angle**3
    return np.asarray(np.eye(3) + first * cross + second * cross @ cross)
