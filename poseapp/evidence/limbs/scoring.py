"""Evidence from the HOG of each limb's rectangle, by logistic regression.

After Burenius 2013, section 9.6, with colour added. Twins share a detector, so this evidence does
not tell left from right.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import expit

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.learning.stored import Arrays, require, stored, within
from poseapp.evidence.limbs.rectangles import (
    CELL,
    DIRECTIONS,
    HEADINGS,
    LENGTHS,
    SIDE,
    SPAN,
    Rectangles,
    describe,
)
from poseapp.evidence.limbs.training import PICTURES, WEIGHTS, kinds_of, train_detectors
from poseapp.evidence.scores import Example, LimbScores, Look, Scores, score_of
from poseapp.media.source import Frame

VERSION = 1  # Of the features' meaning and the arrays' form.
_MOST_BYTES = 10e6  # Of a table; a skeleton of many bones gets a coarser one.
_STRIDES = (2, 3, 4, 6, 8)


class Limbs:
    """One detector for each bone, or pair of twins, that is rigid or has a radius."""

    def __init__(self, skeleton: Skeleton, longest: Floats, weights: Floats) -> None:
        self._skeleton, self._longest, self._weights = skeleton, longest, weights
        self._detectors = [
            (kind, Rectangles.of(float(length), kind.radius), own)
            for kind, length, own in zip(kinds_of(skeleton), longest, weights, strict=True)
            if length > 0
        ]
        self._bones = tuple(sorted(bone for kind, *_ in self._detectors for bone in kind.bones))
        finest = 4 * len(self._bones) * DIRECTIONS * LENGTHS * SIDE**2
        self._stride = next((s for s in _STRIDES if finest / s**2 <= _MOST_BYTES), _STRIDES[-1])

    @classmethod
    def train(
        cls,
        skeleton: Skeleton,
        examples: Sequence[Example],
        progress: Progress,
        pictures: int = PICTURES,
    ) -> Self:
        """From that many variants of the examples. Bones that none shows whole are left out."""
        with serial_blas():
            return cls(skeleton, *train_detectors(skeleton, examples, pictures, progress))

    def scores(self, frame: Frame, look: Look) -> Scores:
        cells, stride = describe(look.crop(frame, SIDE * CELL, SPAN)), self._stride
        side = SIDE // stride
        table = np.empty((len(self._bones), DIRECTIONS, LENGTHS, side, side), np.float32)
        lengths = np.empty((len(self._bones), LENGTHS))
        maps = np.zeros((len(self._skeleton.joints), side, side), np.float32)
        for kind, shapes, weights in self._detectors:
            with serial_blas():
                own = score_of(expit(shapes.correlate(cells, weights[:-1], stride) + weights[-1]))
            at_ends = _best_at_ends(own, shapes.lengths / stride)
            for bone, (start, end) in zip(kind.bones, kind.ends, strict=True):
                row, backwards = self._bones.index(bone), self._skeleton.bones[bone].start != start
                table[row] = np.roll(own, DIRECTIONS // 2, axis=0) if backwards else own
                lengths[row] = shapes.lengths / stride
                maps[[start, end]] = np.maximum(maps[[start, end]], at_ends)
        matrix = look.matrix(SIDE, SPAN) / stride
        return Scores(maps, matrix, LimbScores(self._bones, table, lengths, matrix))

    def arrays(self) -> Arrays:
        version = np.array(VERSION, np.int32)
        return {"version": version, "longest": self._longest, "weights": self._weights}

    @classmethod
    def from_arrays(cls, skeleton: Skeleton, arrays: Arrays) -> Self:
        """Raises PoseappError unless they are detectors for a skeleton of this form."""
        count = len(kinds_of(skeleton))
        require(stored(arrays, "version", np.int32) == VERSION, f"version {VERSION}")
        longest = stored(arrays, "longest", np.float32, count)
        weights = stored(arrays, "weights", np.float32, count, WEIGHTS)
        require(within(longest, 0, SIDE) and longest.any(), f"lengths of up to {SIDE} cells")
        require(within(weights, -1e4, 1e4), "weights of a moderate size")
        return cls(skeleton, longest, weights)


def _best_at_ends(table: Floats, lengths: Floats) -> Floats:
    """(2, row, column) for start and end, from (direction, length, row, column) at the middle."""
    side, margin = table.shape[-1], int(lengths[-1] / 2) + 1
    best = np.zeros((2, side + 2 * margin, side + 2 * margin), np.float32)
    halves = (HEADINGS[:, None] * lengths[:, None] / 2).round().astype(int).reshape(-1, 2)
    for scores, (x, y) in zip(table.reshape(-1, side, side), halves.tolist(), strict=True):
        for end, sign in enumerate((-1, 1)):
            left, top = margin + sign * x, margin + sign * y
            window = best[end, top : top + side, left : left + side]
            np.maximum(window, scores, out=window)
    return best[:, margin:-margin, margin:-margin]
