"""Changes of a pose; and `Body.pose` and `Surface.placings`, compiled.

NumPy's suit whole takes. A tracker asks for one pose thousands of times, or for a few hundred, and
would spend as long on them as on the pictures.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.body.tree import Body, Motion
from poseapp.geometry.kernel import Kernel

_Vector = tuple[float, float, float]


def _chain(own: Floats, parents: Ints, rests: Floats, lengths: Floats, frames: Floats) -> None:
    """own: (pose, link, 4), the swing, the twist and the reach.

    frames: (pose, link + 1, 3, 4), each link's axes and its start. The last is the root's, given.
    """
    for pose in range(len(own)):
        for link in range(len(parents)):
            x, y, twist = own[pose, link, 0], own[pose, link, 1], own[pose, link, 2]
            angle = math.sqrt(x * x + y * y + 1e-24)
            x, y, sin, cos = x / angle, y / angle, math.sin(angle), math.cos(angle)
            turn_sin, turn_cos, parent = math.sin(twist), math.cos(twist), parents[link]
            reach = own[pose, parent, 3] if parent >= 0 else 0.0
            for row in range(3):
                a, b = frames[pose, parent, row, 0], frames[pose, parent, row, 1]
                c, start = frames[pose, parent, row, 2], frames[pose, parent, row, 3]
                u = a * rests[link, 0, 0] + b * rests[link, 1, 0] + c * rests[link, 2, 0]
                v = a * rests[link, 0, 1] + b * rests[link, 1, 1] + c * rests[link, 2, 1]
                w = a * rests[link, 0, 2] + b * rests[link, 1, 2] + c * rests[link, 2, 2]
                # Rodrigues's formula, about (x, y, 0).
                along = (1 - cos) * (u * x + v * y)
                frames[pose, link, row, 2] = cos * w + sin * (u * y - v * x)
                u, v = cos * u + along * x - sin * w * y, cos * v + along * y + sin * w * x
                frames[pose, link, row, 0] = turn_cos * u + turn_sin * v
                frames[pose, link, row, 1] = turn_cos * v - turn_sin * u
                frames[pose, link, row, 3] = start + reach * c
        for link in range(len(parents)):
            if lengths[link] > 0:
                for row in range(3):
                    frames[pose, link, row, 2] *= abs(own[pose, link, 3]) / lengths[link]


CHAIN = Kernel(_chain, "void(f8[:, :, ::1], i8[::1], f8[:, :, ::1], f8[::1], f8[:, :, :, ::1])")


def _axis(x: float, y: float, z: float, k: int) -> _Vector:
    """Column k of `left_jacobian`, for the rotation vector (x, y, z)."""
    angle = math.sqrt(max(x * x + y * y + z * z, 1e-12))
    first, second = 2 * (math.sin(angle / 2) / angle) ** 2, (angle - math.sin(angle)) / angle**3
    return _series(x, y, z, first, second, (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)))


def _series(x: float, y: float, z: float, first: float, second: float, point: _Vector) -> _Vector:
    """(I + first K + second K^2) point, where K is the cross matrix of (x, y, z)."""
    u, v, w = point
    a, b, c = y * w - z * v, z * u - x * w, x * v - y * u
    return (
        u + first * a + second * (y * c - z * b),
        v + first * b + second * (z * a - x * c),
        w + first * c + second * (x * b - y * a),
    )


def _twist(
    own: Floats,
    parents: Ints,
    rests: Floats,
    frames: Floats,
    freedoms: Ints,
    turn: Floats,
    size: float,
    twists: Floats,
) -> None:
    """own, frames: of one pose, as for `_chain`. freedoms: (unknown, 2), its link and Motion."""
    for n in range(len(freedoms)):
        link, motion = freedoms[n, 0], freedoms[n, 1]
        if link < 0 and n < 3:
            twists[n, n] = size
            continue
        x, y, z = frames[link, 0, 2], frames[link, 1, 2], frames[link, 2, 2]
        if link < 0:
            x, y, z = _axis(turn[0], turn[1], turn[2], motion)
        elif motion == _STRETCH:
            twists[n, 0], twists[n, 1], twists[n, 2] = size * x, size * y, size * z
            continue
        elif motion != _TWIST:
            a, b, c = _axis(own[link, 0], own[link, 1], 0.0, motion)
            x = y = z = 0.0
            for k in range(3):
                along = rests[link, k, 0] * a + rests[link, k, 1] * b + rests[link, k, 2] * c
                x += frames[parents[link], 0, k] * along
                y += frames[parents[link], 1, k] * along
                z += frames[parents[link], 2, k] * along
        a, b, c = frames[link, 0, 3], frames[link, 1, 3], frames[link, 2, 3]
        twists[n, 0], twists[n, 1], twists[n, 2] = b * z - c * y, c * x - a * z, a * y - b * x
        twists[n, 3], twists[n, 4], twists[n, 5] = x, y, z


_TWIST, _STRETCH = int(Motion.TWIST), int(Motion.STRETCH)
TWIST = Kernel(
    _twist,
    "void(f8[:, ::1], i8[::1], f8[:, :, ::1], f8[:, :, ::1], i8[:, ::1], f8[::1], f8, f8[:, ::1])",
    (_series, _axis),
)


class _Tables(NamedTuple):
    """A body as the kernels take it. The root's shift and turn are freedoms of link -1."""

    parents: Ints
    rests: Floats
    lengths: Floats
    freedoms: Ints


@lru_cache(maxsize=8)
def _tables(body: Body) -> _Tables:
    parents = np.array([link.parent for link in body.links], np.int64)
    rests, lengths = (np.require(each, float, ["C", "W"]) for each in (body.rests, body.lengths))
    freedoms = [*((-1, k % 3) for k in range(6)), *zip(body.owners, body.motions, strict=True)]
    return _Tables(parents, rests, lengths, np.array(freedoms, np.int64))


def _chained(body: Body, poses: Poses, stretched: bool) -> tuple[Floats, Floats]:
    """The `own` and `frames` of `_chain`."""
    count, (parents, rests, lengths, _) = len(poses.origins), _tables(body)
    own = np.zeros((count, len(parents), len(Motion)))
    own[:, body.owners, body.motions] = poses.coordinates
    own[..., _STRETCH] = lengths + body.size * own[..., _STRETCH]
    frames = np.empty((count, len(parents) + 1, 3, 4))
    frames[:, -1, :, :3], frames[:, -1, :, 3] = poses.rotations, poses.origins
    CHAIN(own, parents, rests, stretched * lengths, frames)
    return own, frames


def placings_of(surface: Surface, poses: Poses) -> Floats:
    """(pose, part, 3, 4)."""
    return _chained(surface.body, poses, stretched=True)[1].take(surface.links, axis=1)


def links_of(body: Body, pose: Poses, turn: Floats) -> tuple[Floats, Floats, Floats]:
    """One pose's ends (link, 3), frames (link, 3, 3) and twists (6 + coordinate, 6).

    The first twists are of the root's shift in sizes, and of the rotation vector `turn` (3,) that
    has brought the root to its rotation.
    """
    (own,), (frames,) = _chained(body, pose, stretched=False)
    parents, rests, _, freedoms = _tables(body)
    twists = np.zeros((len(freedoms), 6))
    TWIST(own, parents, rests, frames, freedoms, np.array(turn, float), body.size, twists)
    ends = frames[:-1, :, 3] + own[:, _STRETCH:] * frames[:-1, :, 2]
    return ends, frames[:-1, :, :3].copy(), twists


def _turn(rotation: Floats, vectors: Floats, found: Floats) -> None:
    for n in range(len(vectors)):
        x, y, z = vectors[n, 0], vectors[n, 1], vectors[n, 2]
        angle = math.sqrt(max(x * x + y * y + z * z, 1e-12))
        first, second = math.sin(angle) / angle, 2 * (math.sin(angle / 2) / angle) ** 2
        for k in range(3):
            column = rotation[0, k], rotation[1, k], rotation[2, k]
            found[n, 0, k], found[n, 1, k], found[n, 2, k] = _series(x, y, z, first, second, column)


TURN = Kernel(_turn, "void(f8[:, ::1], f8[:, ::1], f8[:, :, ::1])", (_series,))


def turned(rotation: Floats, vectors: Floats) -> Floats:
    """`rotation_of(vectors) @ rotation`, (n, 3, 3)."""
    found = np.empty((len(vectors), 3, 3))
    TURN(np.array(rotation, float, order="C"), np.array(vectors, float, order="C"), found)
    return found


def change(start: Poses, end: Poses) -> Floats:
    """The root's shift and turn, and the change of the coordinates, in a row."""
    turn = cv2.Rodrigues(end.rotations[0] @ start.rotations[0].T)[0][:, 0]
    shift, own = end.origins - start.origins, end.coordinates - start.coordinates
    return np.concatenate([shift[0], turn, own[0]])


def changed(pose: Poses, by: Floats) -> Poses:
    rotations = turned(pose.rotations[0], by[None, 3:6])
    return Poses(pose.origins + by[:3], rotations, pose.coordinates + by[6:])
