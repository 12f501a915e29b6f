"""The outlines of silhouettes, and which points of two outlines correspond."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.geometry.kernel import Kernel
from poseapp.tracking.renderings import sampled

SPACING = 0.016  # Between an outline's points, in the subject's sizes.
SHORTEST = 0.08  # A closed outline that is shorter is noise.
TURNED = 0.06  # The distance that counts as much as a radian between two normals.


class Outline(NamedTuple):
    """pixels: (n, 2), the outermost of the region. normals: (n, 2), outward.

    strengths: (n,), from 0 to 1: how surely the region ends there.
    """

    pixels: Ints
    normals: Floats
    strengths: Floats


def _walk(loop: Ints, step: int, width: int, height: int, found: Floats) -> None:
    """found: (point, 4), the pixel and the normal of every so many; NaN at the picture's edge."""
    for n in range(len(found)):
        at = n * step
        ahead, behind = (at + step) % len(loop), (at - step) % len(loop)
        x, y = loop[at, 0], loop[at, 1]
        u, v = loop[behind, 1] - loop[ahead, 1], loop[ahead, 0] - loop[behind, 0]
        length = max(math.sqrt(u * u + v * v), 1.0)
        found[n, 0] = x if 0 < x < width - 1 and 0 < y < height - 1 else np.nan
        found[n, 1], found[n, 2], found[n, 3] = y, u / length, v / length


WALK = Kernel(_walk, "void(i4[:, ::1], i8, i8, i8, f8[:, ::1])")


def outline_of(region: Bools, size: float) -> Outline:
    """size: the subject's, in pixels. Where the picture's edge cuts the region there is none."""
    loops, _ = cv2.findContours(region.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    step, found = max(round(SPACING * size), 2), [np.zeros((0, 4))]
    for loop in loops:
        if len(loop) >= SHORTEST * size:
            found.append(np.empty((math.ceil(len(loop) / step), 4)))
            WALK(loop.reshape(-1, 2), step, *region.shape[::-1], found[-1])
    points = np.concatenate(found)
    points = points.compress(points[:, 0] > 0, axis=0)
    return Outline(points[:, :2].astype(int), points[:, 2:], np.ones(len(points)))


def seen_outline(foreground: Floats, size: float) -> Outline:
    pixels, normals, _ = outline_of(foreground > 0.55, size)
    within, beyond = (sampled(foreground, pixels + reach * normals) for reach in (-1.0, 2.5))
    strengths = (2 * np.minimum(within - 0.5, 0.5 - beyond)).clip(0, 1)
    sure = strengths > 0.05
    return Outline(pixels[sure], normals[sure], np.sqrt(strengths[sure]))


def _pair(one: Floats, other: Floats, reach: float, pairs: Ints) -> None:
    """one, other: (4, n). pairs: (2, n + m), for each point of both; left as is beyond reach."""
    count = one.shape[1]
    least, apart = np.full(other.shape[1], reach**2, np.float32), np.empty_like(other[0])
    for i in range(count):
        a, b, c, d, nearest = one[0, i], one[1, i], one[2, i], one[3, i], reach**2
        for j in range(len(apart)):
            x, y, u, v = other[0, j] - a, other[1, j] - b, other[2, j] - c, other[3, j] - d
            apart[j] = x * x + y * y + u * u + v * v
        for j in range(len(apart)):
            if apart[j] < nearest:
                nearest, pairs[0, i], pairs[1, i] = apart[j], i, j
            if apart[j] < least[j]:
                least[j], pairs[0, count + j], pairs[1, count + j] = apart[j], i, j


PAIR = Kernel(_pair, "void(f4[:, ::1], f4[:, ::1], f8, i8[:, ::1])")


def paired(model: Outline, seen: Outline, size: float, reach: float) -> tuple[Ints, Ints]:
    """Each point of either with the nearest of the other that faces its way, within reach sizes.

    Only the pairs that start from the picture can fetch a limb that the model has left behind.
    """
    one, other = (
        np.concatenate([each.pixels / size, TURNED * each.normals], 1).T.astype(np.float32, "C")
        for each in (model, seen)
    )
    pairs = np.full((2, len(model.pixels) + len(seen.pixels)), -1, np.int64)
    PAIR(one, other, reach, pairs)
    ours, theirs = pairs.compress(pairs[0] >= 0, axis=1)
    return ours, theirs
