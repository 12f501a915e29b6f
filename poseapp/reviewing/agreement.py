"""Several annotators' labels of the same joints: how well they agree, and what to keep."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known


class Consensus(NamedTuple):
    """chosen: (label,), whose label leads. pixels: (label, 2), the mean of those that agree.

    dissent: (annotator, label), those that do not.
    """

    chosen: Ints
    pixels: Floats
    dissent: Bools


def distances(pixels: Floats) -> Floats:
    """(annotator, annotator, label) of pixels (annotator, label, 2)."""
    return np.asarray(np.linalg.norm(pixels[:, None] - pixels, axis=-1))


def without_copies(pixels: Floats) -> Floats:
    """A label that is the same to the last digit was there before the project was copied."""
    earlier = np.tri(len(pixels), k=-1, dtype=bool)[..., None]
    return np.where(((distances(pixels) == 0) & earlier).any(axis=1)[..., None], np.nan, pixels)


def consensus(pixels: Floats, tolerance: float, expected: Floats) -> Consensus:
    """The label that most others agree with; of equals, the nearest to what is expected.

    pixels: (annotator, label, 2), NaN where one has none. expected: (label, 2), may be NaN.
    """
    close, there = distances(pixels) <= tolerance, known(pixels)
    away = np.nan_to_num(np.linalg.norm(pixels - expected, axis=-1))
    chosen = np.where(there, close.sum(axis=1) + 0.5 / (1 + away), -1).argmax(axis=0)
    agreeing = close[chosen, :, np.arange(len(chosen))].T
    total = (np.nan_to_num(pixels) * agreeing[..., None]).sum(axis=0)
    means = total / np.where(there.any(axis=0), agreeing.sum(axis=0), np.nan)[:, None]
    return Consensus(chosen, means, there & ~agreeing)
