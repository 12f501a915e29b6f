"""Histograms of colours, by which a subject or a part of it is told from the rest."""

import numpy as np

from poseapp.base.arrays import Image, Ints

LEVELS = 16  # Of each of red, green and blue.
BINS = LEVELS**3


def bins_of(picture: Image) -> Ints:
    """(row, column), int32."""
    levels = (picture // (256 // LEVELS)).astype(np.int32)
    return np.asarray((levels[..., 0] * LEVELS + levels[..., 1]) * LEVELS + levels[..., 2])
