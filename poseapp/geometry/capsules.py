"""Capsules, the volumes that a sphere sweeps along a segment (thesis, section 3.2)."""

from functools import cache

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, unit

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


def segment_distance(first: Floats, second: Floats) -> Floats:
    """The shortest distances (...) between segments (..., 2, 3), which broadcast; NaN if unknown.

    The nearest points are those of the two infinite lines, or else one of them is an end.
    """
    start, other_start = first[..., 0, :], second[..., 0, :]
    along, other_along = first[..., 1, :] - start, second[..., 1, :] - other_start
    normal = np.cross(along, other_along)
    # For parallel lines this is arbitrary, but as a point of the segment it is never too near.
    share = _share(np.vecdot(np.cross(other_start - start, other_along), normal), normal)
    candidates = [
        _distance_to(start + share * along, second),
        *(_distance_to(first[..., end, :], second) for end in (0, 1)),
        *(_distance_to(second[..., end, :], first) for end in (0, 1)),
    ]
    return np.asarray(np.min(candidates, axis=0))


def capsules_intersect(
    first: Floats, first_radii: Floats | float, second: Floats, second_radii: Floats | float
) -> Bools:
    """Whether capsules overlap (algorithm 1). Segments (..., 2, 3) and radii (...) broadcast."""
    return np.asarray(segment_distance(first, second) < first_radii + second_radii)


def capsules_roughly_intersect(
    first: Floats,
    first_radii: Floats | float,
    second: Floats,
    second_radii: Floats | float,
    spheres: int,
) -> Bools:
    """As `capsules_intersect`, with each capsule a row of `spheres` (algorithm 2's S + 1).

    It can miss an overlap between the spheres, and never finds one that is not there.
    """
    if spheres < 2:
        raise ValueError(f"expected at least 2 spheres, one for each end, found {spheres}")
    centres, others = (np.linspace(s[..., 0, :], s[..., 1, :], spheres) for s in (first, second))
    others = np.moveaxis(others, 0, -2)
    nearest = [np.linalg.norm(at[..., None, :] - others, axis=-1).min(axis=-1) for at in centres]
    return np.asarray(np.min(nearest, axis=0) < first_radii + second_radii)


def _share(product: Floats, vectors: Floats) -> Floats:
    """(..., 1): the product over the vectors' squared length, held to 0..1; 0 for no length."""
    squared = np.vecdot(vectors, vectors)
    return np.asarray(np.clip(product, 0, squared) / np.where(squared > 0, squared, 1))[..., None]


def _distance_to(points: Floats, segments: Floats) -> Floats:
    offset, along = points - segments[..., 0, :], segments[..., 1, :] - segments[..., 0, :]
    nearest = _share(np.vecdot(offset, along), along) * along
    return np.asarray(np.linalg.norm(offset - nearest, axis=-1))
