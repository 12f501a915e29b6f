"""Meshes of triangles."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, unit

WELD = 1e-6  # Of the mesh's extent.


class Mesh(NamedTuple):
    """vertices: (vertex, 3). triangles: (triangle, 3), anticlockwise from outside."""

    vertices: Floats
    triangles: Ints

    def spans(self) -> Floats:
        """(triangle, 3): along each one's normal, and as long as twice its area."""
        a, b, c = (self.vertices[corner] for corner in self.triangles.T)
        return np.asarray(np.cross(b - a, c - a))

    def normals(self) -> Floats:
        corners, spans = self.triangles.ravel(), self.spans().repeat(3, axis=0)
        return unit(np.column_stack([np.bincount(corners, s, len(self.vertices)) for s in spans.T]))

    def samples(self, count: int) -> Floats:
        """Points spread by area, however coarse or uneven the triangles are."""
        areas = np.linalg.norm(self.spans(), axis=1).cumsum()
        chosen = np.searchsorted(areas, (np.arange(count) + 0.5) / count * areas[-1])
        shares = np.random.default_rng(0).dirichlet(np.ones(3), count)
        return np.asarray(np.vecmat(shares, self.vertices[self.triangles[chosen]]))


def tidied(mesh: Mesh) -> Mesh:
    """With seams welded, without unused vertices, and turned outside out if it was not."""
    used, corners = np.unique(mesh.triangles, return_inverse=True)
    vertices = mesh.vertices[used]
    first, groups = _cells(vertices, WELD * (np.ptp(vertices, axis=0).max() or 1), 0)
    vertices, triangles = vertices[first], _whole(groups[corners.reshape(-1, 3)])
    outward = vertices[triangles[:, 0]] - vertices.mean(axis=0)
    volume = np.vecdot(outward, Mesh(vertices, triangles).spans()).sum()
    return Mesh(vertices, triangles[:, ::-1].copy() if volume < 0 else triangles)


def coarsened(mesh: Mesh, most: int, kinds: Ints) -> tuple[Ints, Ints, Ints]:
    """At most about `most` vertices, by clustering on a grid; never two of different kinds.

    Returns the vertices kept, the number among those of each vertex, and the triangles among them.
    """
    vertices, cell = mesh.vertices, np.sqrt(np.linalg.norm(mesh.spans(), axis=1).sum() / most / 2)
    first: Ints = np.arange(len(vertices))
    groups = first
    if len(vertices) <= most:
        return first, groups, mesh.triangles
    while len(first) > max(most, 8 * (kinds.max() + 1)):
        first, groups = _cells(vertices, cell, kinds)
        cell *= max(np.sqrt(len(first) / most), 1.05)
    sums = np.column_stack([np.bincount(groups, column) for column in vertices.T])
    away = np.linalg.norm(vertices - (sums / np.bincount(groups)[:, None])[groups], axis=1)
    order = np.lexsort((away, groups))
    kept = order[np.searchsorted(groups[order], np.arange(len(first)))]
    return kept, groups, _whole(groups[mesh.triangles])


def _cells(vertices: Floats, side: float, kinds: Ints | int) -> tuple[Ints, Ints]:
    """The first vertex in each cell of a grid, and each vertex's cell."""
    cells = np.rint((vertices - vertices.min(axis=0)) / side).astype(np.int64)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    keys = keys * (np.max(kinds) + 1) + kinds
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    return first, groups


def _whole(triangles: Ints) -> Ints:
    """Those that still have three corners."""
    return np.asarray(triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])
