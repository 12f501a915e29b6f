"""Rotations of whole arrays at once, and their derivatives, which scipy lacks."""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.scipy_parts import transform


def cross(a: Floats, b: Floats) -> Floats:
    """As numpy's, for (..., 3), at a fraction of its overhead."""
    (ax, ay, az), (bx, by, bz) = (
        (a[..., 0], a[..., 1], a[..., 2]),
        (b[..., 0], b[..., 1], b[..., 2]),
    )
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def cross_matrix(vectors: Floats) -> Floats:
    """(..., 3, 3) with `cross_matrix(a) @ b == cross(a, b)` (thesis, eq. 2.23)."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]] = vectors
    matrices[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return matrices


def _series(vectors: Floats, first: Floats, second: Floats) -> Floats:
    """I + first K + second K^2, where K is the vectors' cross matrix."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    xx, yy, zz = second * x * x, second * y * y, second * z * z
    xy, xz, yz = second * x * y, second * x * z, second * y * z
    x, y, z = first * x, first * y, first * z
    rows = [1 - yy - zz, xy - z, xz + y, xy + z, 1 - xx - zz, yz - x, xz - y, yz + x, 1 - xx - yy]
    return np.stack(rows, axis=-1).reshape(*vectors.shape, 3)


def _angles(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(np.einsum("...i,...i", vectors, vectors), 1e-12)))


def rotation_of(vectors: Floats) -> Floats:
    """Matrices (..., 3, 3) of rotation vectors (..., 3), by Rodrigues's formula."""
    angle = _angles(vectors)
    return _series(vectors, np.sin(angle) / angle, 2 * (np.sin(angle / 2) / angle) ** 2)


def vector_of(rotations: Floats, exact: bool = False) -> Floats:
    """The inverse of `rotation_of`. exact: they need not first be made orthogonal."""
    return transform.Rotation.from_matrix(rotations, assume_valid=exact).as_rotvec()


def left_jacobian(vectors: Floats) -> Floats:
    """(..., 3, 3): the small turn, in outer coordinates, per change of a rotation vector."""
    angle = _angles(vectors)
    return _series(
        vectors, 2 * (np.sin(angle / 2) / angle) ** 2, (angle - np.sin(angle)) / angle**3
    )


def nearest_rotation(matrices: Floats) -> Floats:
    """The rotations (..., 3, 3) nearest the matrices; for `sum(a b')`, those taking b to a."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return np.asarray(u @ vt)
