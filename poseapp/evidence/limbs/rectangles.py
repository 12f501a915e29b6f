"""The HOG of a limb's rectangle, warped to a canonical grid.

The picture's histograms are made once. A rectangle reads them on a grid that turns and stretches
with it, and counts the gradients' directions from its own, which spares warping the picture.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints
from poseapp.evidence.learning import hog
from poseapp.geometry.kernel import Kernel

SIDE = 96  # Cells.
CELL = 2  # Pixels.
SPAN = 1.8  # Sizes.
DIRECTIONS = 16
LENGTHS = 4
CHANNELS = DIRECTIONS + 10
_ALONG = np.array([-0.8, -0.5, -0.17, 0.17, 0.5, 0.8])  # Lengths from the middle.
_ACROSS = np.arange(-2, 3)  # Radii from the axis.
SPOTS = len(_ALONG) * len(_ACROSS)
_ANGLES = 2 * np.pi * np.arange(DIRECTIONS) / DIRECTIONS
HEADINGS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# (direction, channel): the picture's channel that a rectangle of that direction sees as each.
_TURNED = np.array(
    [np.r_[np.roll(np.arange(DIRECTIONS), -k), DIRECTIONS:CHANNELS] for k in range(DIRECTIONS)]
)


def describe(picture: Image) -> Floats:
    """(SIDE, SIDE, CHANNELS). Products of the colours let a linear model prefer a middle tone."""
    colours = hog.perceived(picture)
    gradients, strength = hog.histograms(np.ascontiguousarray(colours[..., 0]), CELL, DIRECTIONS)
    small = cv2.resize(colours, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    tones = np.tanh((small - 128) / 80)
    one, other = np.triu_indices(hog.COLOURS)
    parts = [4 * gradients, strength[..., None] / 60, tones, tones[..., one] * tones[..., other]]
    cells = np.concatenate(parts, axis=-1, dtype=np.float32)
    return np.asarray(cv2.GaussianBlur(cells, (5, 5), 0.9), np.float32)


@dataclass(frozen=True, eq=False)
class Rectangles:
    """The shapes in which one kind of limb can appear.

    lengths: (LENGTHS,) in cells. offsets: (direction, length, spot, 2), cells from the middle.
    """

    lengths: Floats
    offsets: Ints

    @classmethod
    def of(cls, longest: float, radius: float) -> Self:
        lengths = longest * np.linspace(0.35, 1, LENGTHS)
        along = np.repeat(lengths[:, None] * _ALONG, len(_ACROSS), axis=1)
        across = np.tile(radius * _ACROSS, len(_ALONG))
        offsets = (along + 1j * across) * np.exp(1j * _ANGLES)[:, None, None]
        return cls(lengths, np.stack([offsets.real, offsets.imag], axis=-1).round().astype(int))

    def nearest(self, ends: Floats) -> Ints:
        """Poses (n, 4) as direction, length, x and y, from ends (n, 2, 2) in cells."""
        ways = ends[:, 1] - ends[:, 0]
        length = np.abs(np.linalg.norm(ways, axis=1)[:, None] - self.lengths).argmin(axis=1)
        middle = ends.mean(axis=1).round().astype(int)
        return np.column_stack([(ways @ HEADINGS.T).argmax(axis=1), length, middle])

    def ends(self, poses: Ints) -> Floats:
        half = HEADINGS[poses[:, 0]] * self.lengths[poses[:, 1], None] / 2
        return np.stack([poses[:, 2:] - half, poses[:, 2:] + half], axis=1)

    def features(self, cells: Floats, poses: Ints) -> Floats:
        """(n, SPOTS * CHANNELS). Past the picture's edge its border repeats."""
        spots = (poses[:, None, 2:] + self.offsets[poses[:, 0], poses[:, 1]]).clip(0, SIDE - 1)
        read = cells[spots[..., 1, None], spots[..., 0, None], _TURNED[poses[:, 0], None]]
        return np.asarray(read.reshape(len(poses), SPOTS * CHANNELS))

    def correlate(self, cells: Floats, weights: Floats, stride: int) -> Floats:
        """`features @ weights` for every pose at each `stride`th cell from the first.

        Returns (direction, length, row, column).
        """
        side = SIDE // stride
        sums = np.zeros((DIRECTIONS, LENGTHS, side, side), np.float32)
        flat, own = cells.reshape(-1, CHANNELS).T, np.empty((SPOTS, CHANNELS), np.float32)
        for direction, offsets in enumerate(self.offsets):
            own[:, _TURNED[direction]] = weights.reshape(SPOTS, CHANNELS)
            _ADD_SHIFTED((own @ flat).reshape(SPOTS, SIDE, SIDE), offsets, stride, sums[direction])
        return sums


def _add_shifted(responses: Floats, offsets: Ints, stride: int, sums: Floats) -> None:
    last, side = responses.shape[1] - 1, sums.shape[1]
    columns = np.empty(side, np.uint32)
    for length in range(len(offsets)):
        for spot in range(len(responses)):
            for x in range(side):
                columns[x] = min(max(stride * x + offsets[length, spot, 0], 0), last)
            for y in range(side):
                row = min(max(stride * y + offsets[length, spot, 1], 0), last)
                for x in range(side):
                    sums[length, y, x] += responses[spot, row, columns[x]]


_ADD_SHIFTED = Kernel(_add_shifted, "void(f4[:, :, ::1], i8[:, :, ::1], i8, f4[:, :, ::1])")
