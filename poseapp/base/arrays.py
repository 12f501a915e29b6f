"""Array types. Axes always come in the order camera, frame, joint, coordinate."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Image: TypeAlias = NDArray[np.uint8]


def known(coordinates: Floats) -> Bools:
    """Which points of (..., coordinate) are there; a missing one is NaN."""
    return np.asarray(np.isfinite(coordinates).all(axis=-1))


def in_picture(pixels: Floats, size: tuple[int, ...]) -> Bools:
    """Which pixels (..., 2) lie within the outermost pixels' centres. size: (width, height)."""
    return np.asarray(((pixels >= 0) & (pixels <= np.subtract(size, 1))).all(axis=-1))


def unit(vectors: Floats) -> Floats:
    """Vectors (..., n) scaled to length one; a zero vector stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, np.finfo(float).tiny))


def nearest_in(ascending: Floats, values: Floats) -> Ints:
    """For each value, the position of the nearest among `ascending`."""
    return np.rint(np.interp(values, ascending, np.arange(len(ascending)))).astype(int)


def spread_evenly(items: Ints, most: int) -> Ints:
    """At most `most` of the items, from the first to the last."""
    if len(items) <= most:
        return items
    return np.asarray(items[np.linspace(0, len(items) - 1, most).round().astype(int)])
