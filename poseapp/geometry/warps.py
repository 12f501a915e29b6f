"""How wrong cameras would bend space, as a few smooth fields of displacement.

An error in a calibration moves neighbouring points alike, so a quadratic field for each independent
error carries its uncertainty to any point, at no cost to the solver. Fields are stored as an array
(field, 3, 4, 4): the displacement along axis i at X is `x' A[i] x`, with x = (X, 1).
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.placement import Placement
from poseapp.geometry.rotations import cross_matrix

MOST_FIELDS = 12
UPPER = np.triu_indices(4)


def fit_warps(points: Floats, shifts: Floats, anchored: bool = False) -> Floats:
    """Fields through shifts (point, 3, error) at points (point, 3), each of one deviation.

    What a mere move, turn or scaling of the world explains is left out, unless it is `anchored`.
    """
    middle = points.mean(axis=0)
    reach = max(float(np.sqrt(np.mean((points - middle) ** 2))), 1e-12)
    near = (points - middle) / reach
    flat = shifts.reshape(3 * len(points), -1)
    if not anchored:
        moves = np.broadcast_to(np.eye(3), (len(near), 3, 3))
        rigid = np.concatenate([moves, cross_matrix(near), near[..., None]], axis=-1).reshape(-1, 7)
        flat = flat - rigid @ (np.linalg.pinv(rigid.T @ rigid) @ (rigid.T @ flat))
    flat = flat @ np.linalg.eigh(flat.T @ flat)[1][:, ::-1][:, :MOST_FIELDS]

    whole = np.column_stack([near, np.ones(len(near))])
    terms = whole[:, UPPER[0]] * whole[:, UPPER[1]]
    # The ridge keeps a field tame across a thin cloud of points.
    normal = terms.T @ terms + 1e-3 * len(terms) * np.eye(10)
    fitted = np.linalg.solve(normal, terms.T @ flat.reshape(len(points), -1))
    fields = np.zeros((flat.shape[1], 3, 4, 4))
    fields[..., UPPER[0], UPPER[1]] = fitted.reshape(10, 3, -1).T
    into = np.vstack([np.column_stack([np.eye(3), -middle]) / reach, [0, 0, 0, 1]])
    return np.asarray(into.T @ fields @ into)


def placed_warps(fields: Floats, placement: Placement) -> Floats:
    back = np.column_stack([placement.rotation.T / placement.scale, placement.origin])
    back = np.vstack([back, [0, 0, 0, 1]])
    turned = np.einsum("ij,fjkl->fikl", placement.scale * placement.rotation, fields)
    return np.asarray(back.T @ turned @ back)


def warp_covariances(fields: Floats, points: Floats) -> Floats:
    """(..., 3, 3) at points (..., 3)."""
    whole = np.concatenate([points, np.ones((*points.shape[:-1], 1))], axis=-1)
    terms = (whole[..., :, None] * whole[..., None, :]).reshape(-1, 16)
    shifts = (terms @ fields.reshape(-1, 16).T).reshape(*points.shape[:-1], len(fields), 3)
    return np.asarray(shifts.mT @ shifts)


def warp_size(fields: Floats, points: Floats) -> float:
    """The root mean square displacement of points (point, 3)."""
    return float(np.sqrt(np.trace(warp_covariances(fields, points).mean(axis=0))))
