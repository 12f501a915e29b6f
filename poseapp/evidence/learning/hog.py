"""Describing a picture cell by cell: histograms of oriented gradients, and colour."""

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image
from poseapp.geometry.kernel import Kernel

DIRECTIONS = 12  # Of a gradient, all the way round.
COLOURS = 3
# Sharp and blurred colour, the gradients' strength, their directions, and those without sign.
CHANNELS = 2 * COLOURS + 1 + DIRECTIONS + DIRECTIONS // 2
_FAINT = 6.0  # Gradients weaker than this, of 255, are mostly noise and are not amplified.


def _add_gradients(strength: Floats, angle: Floats, cell: int, histograms: Floats) -> None:
    rows, columns, count = histograms.shape
    for y in range(rows * cell):
        row = histograms[y // cell]
        for column in range(columns):
            for x in range(column * cell, (column + 1) * cell):
                place = angle[y, x] * (count / (2 * np.pi))
                below = min(int(place), count - 1)
                above = below + 1 if below + 1 < count else 0
                row[column, below] += strength[y, x] * (below + 1 - place)
                row[column, above] += strength[y, x] * (place - below)


_ADD_GRADIENTS = Kernel(_add_gradients, "void(f4[:, ::1], f4[:, ::1], i8, f4[:, :, ::1])")


def perceived(picture: Image) -> Floats:
    """RGB as (row, column, 3): lightness, which gives dark tones more room, and two of hue."""
    roots = cv2.LUT(picture, (255 * (np.arange(256) / 255) ** 0.6).astype(np.float32))
    mixing = np.array([[0.3, 0.55, 0.15, 0], [2, -2, 0, 128], [0.75, 0.75, -1.5, 128]])
    return np.asarray(cv2.transform(roots, mixing))


def histograms(lightness: Floats, cell: int, directions: int) -> tuple[Floats, Floats]:
    """For cells of `cell` pixels, the gradients by direction and their strength.

    Returns (row, column, direction) and (row, column). Direction k points `2 pi k / directions`
    from +x towards +y, to the lighter side. Histograms are divided by the strength around them.
    """
    along_x, along_y = (cv2.Sobel(lightness, cv2.CV_32F, x, 1 - x, ksize=1) for x in (1, 0))
    strength, angle = cv2.cartToPolar(along_x, along_y)
    rows, columns = lightness.shape[0] // cell, lightness.shape[1] // cell
    sums = np.zeros((rows, columns, directions), np.float32)
    _ADD_GRADIENTS(strength, angle, cell, sums)
    mean = cv2.resize(strength, (columns, rows), interpolation=cv2.INTER_AREA)
    sums /= (cell * cell * (cv2.GaussianBlur(mean, (0, 0), 2.0) + _FAINT))[..., None]
    return sums, np.asarray(mean, np.float32)


def describe(picture: Image, cell: int) -> Image:
    """(row, column, CHANNELS) bytes for the cells of an RGB picture."""
    colours = perceived(picture)
    signed, strength = histograms(np.ascontiguousarray(colours[..., 0]), cell, DIRECTIONS)
    signed = np.asarray(cv2.GaussianBlur(signed, (5, 5), 1.0), np.float32)
    unsigned = signed[..., : DIRECTIONS // 2] + signed[..., DIRECTIONS // 2 :]
    sharp = cv2.resize(colours, strength.shape[::-1], interpolation=cv2.INTER_AREA)
    blurred = cv2.GaussianBlur(sharp, (0, 0), 1.5)
    parts = [sharp, blurred, 2 * strength[..., None], 300 * signed, 250 * unsigned]
    return np.asarray(np.concatenate(parts, axis=-1).clip(0, 255), np.uint8)
