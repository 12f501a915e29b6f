"""The body as each shot shows it, and the way back from a pixel to its surface."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.kernel import Kernel
from poseapp.geometry.raster import Drawn
from poseapp.tracking.kinematics import placings_of


class Rendering(NamedTuple):
    shot: Shot
    drawn: Drawn

    def surface_at(self, pixels: Ints) -> tuple[Ints, Floats]:
        """The parts (n,) and the points (n, 3) at pixels (n, 2) that the body covers."""
        x, y = pixels.T
        points, _ = rays(self.shot.projection, pixels.astype(float), self.drawn.depths[y, x])
        return self.drawn.owners[y, x], points

    def covered(self, step: int) -> Ints:
        """The body's pixels (n, 2) on a grid."""
        return step * np.argwhere(self.drawn.owners[::step, ::step] >= 0)[:, ::-1]


def rendered(surface: Surface, pose: Poses, shots: Sequence[Shot]) -> list[Rendering]:
    (placings,) = placings_of(surface, pose)
    vertices = surface.local @ placings[..., :3].mT + placings[:, None, :, 3]
    return [
        Rendering(shot, surface.drawn(vertices, shot.projection, shot.foreground.shape[::-1]))
        for shot in shots
    ]


def _cast(projection: Floats, pixels: Floats, depths: Floats, points: Floats, ways: Floats) -> None:
    """Each point is where three planes meet: those of its column, its row and its depth."""
    a, b, c = np.empty(4), np.empty(4), projection[3]
    for n in range(len(pixels)):
        for k in range(4):
            a[k] = projection[0, k] - pixels[n, 0] * projection[2, k]
            b[k] = projection[1, k] - pixels[n, 1] * projection[2, k]
        volume = square = 0.0
        for k, i, j in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            way = ways[n, k] = a[i] * b[j] - a[j] * b[i]
            across = (b[3] * a[i] - a[3] * b[i]) * c[j] - (b[3] * a[j] - a[3] * b[j]) * c[i]
            points[n, k] = across + (depths[n] - c[3]) * way
            volume, square = volume + way * c[k], square + way * way
        for k in range(3):
            points[n, k] /= volume
            ways[n, k] /= math.sqrt(square)


CAST = Kernel(_cast, "void(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1])")


def rays(projection: Floats, pixels: Floats, depths: Floats) -> tuple[Floats, Floats]:
    """Of the pixels (n, 2): the points (n, 3) at those depths, and their rays' directions."""
    points, ways = np.empty((2, len(pixels), 3))
    CAST(*(np.array(each, float, order="C") for each in (projection, pixels, depths)), points, ways)
    return points, ways


def sampled(image: Floats, pixels: Floats) -> Floats:
    """The image at the pixels (n, 2), from the nearest within it."""
    x, y = np.rint(pixels).clip(0, np.subtract(image.shape[1::-1], 1)).astype(int).T
    return np.asarray(image[y, x])
