"""What one picture shows of a posed surface: its rim, its face, and how well it overlaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, unit
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.raster import projected, rasterize
from poseapp.tracking.shaping.chamfer import Chamfer

OUTSIDE = 1.6  # Pixels beyond a vertex of the rim, where no other part may be.
FACING = 0.45  # The cosine below which a colour is too near the rim to be the vertex's own.
BEHIND = 0.015  # Of the body's size: a vertex deeper than this under the nearest face is hidden.
TEXTURE_BLUR = 0.007  # Of the subject's size.
NEAR = 0.12  # Of the subject's size. Foreground farther than this from the body is another's.
UNDECIDED = 0.02


@dataclass(frozen=True, eq=False)
class View:
    shot: Shot

    @cached_property
    def chamfer(self) -> Chamfer:
        return Chamfer(self.shot)

    @cached_property
    def texture(self) -> Floats:
        """(3, row, column, colour): the smoothed picture, and its slopes along x and y."""
        smooth = cv2.GaussianBlur(
            self.shot.picture.astype(np.float32), (0, 0), TEXTURE_BLUR * self.shot.size
        )
        return np.array([smooth, *np.gradient(smooth, axis=(1, 0))])

    @cached_property
    def _eye(self) -> Floats:
        """Homogeneous, so that an affine camera's is a direction; with the sign that faces it."""
        eye = np.linalg.svd(self.shot.projection[:3])[2][-1]
        forward = self.shot.projection[3]
        return np.asarray(eye * np.sign(eye[3] * (1 - forward[3]) - forward[:3] @ eye[:3]))

    def sampled(self, surface: Surface, vertices: Floats, normals: Floats) -> "Sampled":
        """vertices, normals: (part, vertex, 3) of one pose, in the world."""
        projection, (height, width) = self.shot.projection, self.shot.foreground.shape
        points, normals = vertices.reshape(-1, 3), normals.reshape(-1, 3)
        seen = projected(projection, points)
        drawn = rasterize(seen, surface.triangles, surface.owners, (width, height))
        x, y, depth = seen.T
        within = (x > 2) & (y > 2) & (x < width - 3) & (y < height - 3)
        towards = self._eye[:3] - self._eye[3] * points
        facing = np.einsum("ni,ni->n", normals, towards)
        facing /= np.sqrt(np.einsum("ni,ni->n", towards, towards))

        rim = np.flatnonzero(_turning(facing.reshape(-1, surface.rings, surface.around)) & within)
        outward = unit(np.vecdot(image_slopes(projection, points[rim])[1], normals[rim, None]))
        columns, rows = np.rint(seen[rim, :2] + OUTSIDE * outward).astype(int).T
        outer = drawn.owners[rows, columns] < 0

        face = np.flatnonzero((facing > FACING) & within)
        columns, rows = np.rint(seen[face, :2]).astype(int).T
        shown = depth[face] < drawn.depths[rows, columns] + BEHIND * surface.body.size
        return Sampled(rim[outer], outward[outer], face[shown])


class Sampled(NamedTuple):
    """Vertices, counted through all parts. rim: on the outline, with outward normals (n, 2).

    face: those in plain view.
    """

    rim: Ints
    outward: Floats
    face: Ints


def image_slopes(projection: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The pixels (n, 2) of points (n, 3), and their derivatives (n, 2, 3)."""
    seen = points @ projection[:3, :3].T + projection[:3, 3]
    pixels = seen[:, :2] / seen[:, 2:]
    return pixels, (projection[:2, :3] - pixels[..., None] * projection[2, :3]) / seen[:, 2:, None]


def _turning(facing: Floats) -> Bools:
    """Of two neighbours (part, ring, around) between which the surface turns away, the nearer."""
    rim, level = np.zeros(facing.shape, bool), np.abs(facing)
    for shift in (1, -1):
        other = np.roll(facing, shift, axis=2)
        rim |= (facing * other < 0) & (level <= np.abs(other))
    crossed, lower = facing[:, 1:] * facing[:, :-1] < 0, level[:, :-1] < level[:, 1:]
    rim[:, :-1] |= crossed & lower
    rim[:, 1:] |= crossed & ~lower
    rim[:, [0, -1], 1:] = False  # A pole is one point.
    return rim.ravel()


def placed(surface: Surface, poses: Poses) -> tuple[Floats, Floats]:
    """Vertices and their normals, each (pose, part, vertex, 3)."""
    grid = surface.local.reshape(-1, surface.rings, surface.around, 3)
    sideways = np.roll(grid, -1, axis=2) - np.roll(grid, 1, axis=2)
    normals = unit(np.cross(sideways, np.gradient(grid, axis=1)))
    normals[:, 0], normals[:, -1] = (0, 0, -1), (0, 0, 1)
    placings = surface.placings(poses)
    turns = placings[..., :3].mT
    vertices = surface.local @ turns + placings[:, :, None, :, 3]
    return vertices, normals.reshape(surface.local.shape) @ unit(turns)


def overlaps(bodies: Sequence[tuple[Surface, Poses]], views: Sequence[Sequence[View]]) -> Floats:
    """(body, frame): the intersection over the union with the silhouettes, of a frame's views.

    Only pixels near one of the bodies count, and only where the silhouette tells anything.
    """
    both, either = np.zeros((2, len(bodies), len(views)))
    posed = [(surface, surface.posed(poses)) for surface, poses in bodies]
    for frame, own in enumerate(views):
        for shot in (view.shot for view in own):
            where = shot.projection, (shot.foreground.shape[1], shot.foreground.shape[0])
            drawn = np.array([each.drawn(at[frame], *where).owners >= 0 for each, at in posed])
            far = cv2.distanceTransform(np.asarray(~drawn.any(axis=0), np.uint8), cv2.DIST_L2, 3)
            counted = (far < NEAR * shot.size) & (np.abs(shot.foreground - 0.5) > UNDECIDED)
            covered, inside = drawn[:, counted], shot.foreground[counted] > 0.5
            both[:, frame] += (covered & inside).sum(axis=1)
            either[:, frame] += (covered | inside).sum(axis=1)
    return np.asarray(both / np.maximum(either, 1))
