"""The terms of eq. 8, as errors of points on the body and their slopes in space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.tracking.shaping.views import View, image_slopes

EDGE_DEVIATION = 0.006  # Of the subject's size.
REACH = 4.0  # In scales of the loss. A farther edge says nothing.
COLOUR_DEVIATION = 12.0  # Of 255.


class Errors(NamedTuple):
    """frames, vertices: (n,), whose they are. slopes: (n, 3), by the place in the world.

    weights: (n,), with those of the robust loss.
    """

    frames: Ints
    vertices: Ints
    values: Floats
    slopes: Floats
    weights: Floats


def joined(errors: Sequence[Errors]) -> Errors:
    return Errors(*(np.concatenate(each) for each in zip(*errors, strict=True)))


def contour_errors(
    view: View, frame: int, rim: Ints, outward: Floats, points: Floats, scale: float
) -> Errors:
    """Eq. 9 and 10, under a Cauchy loss of that scale in sizes. points: (vertex, 3)."""
    pixels, slopes = image_slopes(view.shot.projection, points[rim])
    edges = view.chamfer.nearest(pixels, outward)
    off, normals = (pixels - edges[:, :2]) / view.shot.size, edges[:, 2:]
    far = np.einsum("ni,ni->n", off, off) / scale**2
    # Across the edge only: along it, the nearest of its pixels is a matter of rounding.
    values = np.einsum("ni,ni->n", off, normals) / EDGE_DEVIATION
    slopes = np.einsum("ni,nij->nj", normals, slopes) / (view.shot.size * EDGE_DEVIATION)
    return Errors(np.full(len(rim), frame), rim, values, slopes, (far < REACH**2) / (1 + far))


def texture_errors(seen: Sequence[tuple[View, int, Ints]], points: Floats) -> Errors:
    """Eq. 12 and 13: each colour of a vertex from its mean over the pictures that show it.

    seen: each view with its frame and the vertices. points: (frame, vertex, 3).
    """
    looked, bends = [], []
    for view, frame, face in seen:
        pixels, slopes = image_slopes(view.shot.projection, points[frame, face])
        looked.append(_bilinear(view.texture, pixels))
        bends.append(slopes)
    found, counts = np.concatenate(looked, axis=1), [len(face) for *_, face in seen]
    frames = np.repeat([frame for _, frame, _ in seen], counts)
    cameras = np.repeat([view.shot.camera for view, *_ in seen], counts)
    vertices = np.concatenate([face for *_, face in seen])
    # Cameras differ in exposure and white balance.
    off = _centred(_centred(found[0], vertices), cameras) / COLOUR_DEVIATION
    slopes = found[1:].transpose(1, 2, 0) @ np.concatenate(bends) / COLOUR_DEVIATION
    weights = (np.bincount(vertices)[vertices] > 1) / (1 + np.einsum("nc,nc->n", off, off) / 3)
    return Errors(
        frames.repeat(3), vertices.repeat(3), off.ravel(), slopes.reshape(-1, 3), weights.repeat(3)
    )


def _centred(colours: Floats, groups: Ints) -> Floats:
    sums = np.column_stack([np.bincount(groups, each) for each in colours.T])
    return np.asarray(colours - sums[groups] / np.bincount(groups)[groups, None])


def _bilinear(layers: Floats, pixels: Floats) -> Floats:
    """(layer, n, colour) of layers (layer, row, column, colour)."""
    height, width = layers.shape[1:3]
    pixels = pixels.clip(0, (width - 1.001, height - 1.001))
    corner = pixels.astype(int)
    (x, y), first = (pixels - corner).T[..., None], corner[:, 1] * width + corner[:, 0]
    a, b, c, d = (
        layers.reshape(len(layers), -1, 3).take(first + step, axis=1)
        for step in (0, 1, width, width + 1)
    )
    return np.asarray((a + x * (b - a)) * (1 - y) + (c + x * (d - c)) * y)
