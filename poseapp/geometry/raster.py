"""Drawing triangles into a small picture, nearest first."""

import math
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.geometry.camera import Camera
from poseapp.geometry.kernel import Kernel

_CUBE = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0


class Drawn(NamedTuple):
    """(row, column): the nearest triangle's owner, or -1; and its depth, or infinity."""

    owners: Ints
    depths: Floats


def projection_near(camera: Camera, middle: Floats, size: float, cut: Floats) -> Floats:
    """(4, 4), from the world to a cut of the picture: x w, y w, w, and the depth.

    cut: (2, 3), from the picture to the cut. The lens's distortion is taken as it is within `size`
    of `middle`, to first order.
    """
    to_pixels = camera.matrix
    if camera.distorts:
        points = middle + size / 2 * _CUBE
        seen = points @ camera.ideal_projection[:, :3].T + camera.ideal_projection[:, 3]
        there = known(pixels := camera.project(points))
        if there.sum() >= 8:
            ideal, (x, y) = seen[there] / seen[there, 2:], pixels[there].T[..., None]
            none = np.zeros(ideal.shape)
            rows = np.block([[ideal, none, -x * ideal[:, :2]], [none, ideal, -y * ideal[:, :2]]])
            to_pixels = np.append(np.linalg.lstsq(rows, np.r_[x, y][:, 0])[0], 1).reshape(3, 3)
    to_cut = np.vstack([cut, [0, 0, 1]]) @ to_pixels @ camera.ideal_projection
    return np.vstack([to_cut, np.append(camera.rotation[2], camera.translation[2])])


def projected(projection: Floats, points: Floats) -> Floats:
    """(..., 3): x, y and the depth of points (..., 3); NaN behind the camera."""
    seen = points @ projection[:, :3].T + projection[:, 3]
    seen[..., :2] /= np.where(seen[..., 2:3] > 0, seen[..., 2:3], np.nan)
    return np.asarray(seen[..., [0, 1, 3]])


def _draw(vertices: Floats, triangles: Ints, owners: Ints, drawn: Ints, depths: Floats) -> None:
    height, width = drawn.shape
    for k in range(len(triangles)):
        a, b, c = triangles[k, 0], triangles[k, 1], triangles[k, 2]
        ax, ay, az = vertices[a, 0], vertices[a, 1], vertices[a, 2]
        bx, by, bz = vertices[b, 0] - ax, vertices[b, 1] - ay, vertices[b, 2] - az
        cx, cy, cz = vertices[c, 0] - ax, vertices[c, 1] - ay, vertices[c, 2] - az
        area = bx * cy - by * cx
        # With y down, a triangle that faces the camera goes round the other way. NaN fails too.
        if not -1e12 < area < 0:
            continue
        left = math.ceil(min(max(ax + min(0.0, bx, cx), 0.0), width))
        right = math.floor(max(min(ax + max(0.0, bx, cx), width - 1.0), -1.0))
        top = math.ceil(min(max(ay + min(0.0, by, cy), 0.0), height))
        bottom = math.floor(max(min(ay + max(0.0, by, cy), height - 1.0), -1.0))
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                x, y = column - ax, row - ay
                u, v = (x * cy - y * cx) / area, (bx * y - by * x) / area
                if u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9:
                    depth = az + u * bz + v * cz
                    if depth < depths[row, column]:
                        depths[row, column], drawn[row, column] = depth, owners[k]


DRAW = Kernel(_draw, "void(f8[:, ::1], i4[:, ::1], i4[::1], i4[:, ::1], f4[:, ::1])")


def rasterize(vertices: Floats, triangles: Ints, owners: Ints, size: tuple[int, int]) -> Drawn:
    """Of closed surfaces. vertices: (n, 3), as from `projected`. owners: (triangle,)."""
    drawn = Drawn(np.full(size[::-1], -1, np.int32), np.full(size[::-1], np.inf, np.float32))
    numbers = (np.require(each, np.int32, ["C", "W"]) for each in (triangles, owners))
    DRAW(np.ascontiguousarray(vertices, float), *numbers, *drawn)
    return drawn
