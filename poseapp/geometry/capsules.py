"""Capsules, the volumes that a sphere sweeps along a segment (thesis, section 3.2)."""

from functools import cache

import numpy as np

from poseapp.base.arrays import Floats, Ints, unit

AROUND, RINGS_PER_CAP = 12, 4


@cache
def _template() -> tuple[Floats, Ints, Ints]:
    """A unit sphere cut at its equator: normals, the end that each belongs to, triangles."""
    cap = np.linspace(0, np.pi / 2, RINGS_PER_CAP)
    latitude = np.concatenate([-cap[::-1], cap])[:, None]
    longitude = np.linspace(0, 2 * np.pi, AROUND, endpoint=False)
    parts = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    normals = np.stack(np.broadcast_arrays(*parts, np.sin(latitude)), axis=-1).reshape(-1, 3)
    here = np.arange(len(normals)).reshape(-1, AROUND)[:-1]
    beside = np.roll(here, -1, axis=1)
    corners = [here, beside, beside + AROUND, here, beside + AROUND, here + AROUND]
    triangles = np.stack(corners, axis=-1).reshape(-1, 3)
    return normals, np.repeat([0, 1], RINGS_PER_CAP * AROUND), triangles


def capsule_mesh(segments: Floats, radii: Floats) -> tuple[Floats, Floats, Ints]:
    """The surfaces of capsules with segments (capsule, 2, 3) and radii (capsule,).

    Returns vertices and normals (capsule, vertex, 3), and one capsule's triangles (triangle, 3).
    """
    template, ends, triangles = _template()
    axis = unit(segments[:, 1] - segments[:, 0])
    axis[~axis.any(axis=1)] = 0, 0, 1
    side = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)]))
    normals = template @ np.stack([side, np.cross(axis, side), axis], axis=1)
    return segments[:, ends] + radii[:, None, None] * normals, normals, triangles
