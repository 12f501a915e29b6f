"""The one interface to evidence: a picture and a rough place in, a score map for each joint out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats, Image
from poseapp.media.source import Frame

CHANCE = 0.02  # A probability below this says next to nothing.
TOP_SCORE = float(np.log1p(1 / CHANCE))


class Look(NamedTuple):
    """About where the subject is in a picture.

    x, y: the pixel of its middle, halfway between its extremes.
    size: how many pixels tall it would stand there, whatever its posture.
    angle: radians clockwise from the picture's up to the world's.
    """

    x: float
    y: float
    size: float
    angle: float = 0.0

    def matrix(self, side: int, span: float) -> Floats:
        """(2, 3), from the picture to an upright square of `side` pixels and `span` sizes."""
        cos, sin = side / (span * self.size) * np.array([np.cos(self.angle), np.sin(self.angle)])
        linear = np.array([[cos, sin], [-sin, cos]])
        return np.column_stack([linear, (side - 1) / 2 - linear @ (self.x, self.y)])

    def crop(self, frame: Frame, side: int, span: float) -> Image:
        """That square, as RGB."""
        warped = frame.warped(self.matrix(side, span), (side, side), "average")
        return np.asarray(cv2.cvtColor(warped, cv2.COLOR_BGRA2RGB), np.uint8)


class Example(NamedTuple):
    """A labelled picture, or a generous cut of one. pixels: (joint, 2), NaN where unlabelled."""

    frame: Frame
    look: Look
    pixels: Floats


@dataclass(frozen=True, eq=False)
class LimbScores:
    """Scores of whole bones, by where their ends lie.

    bones: their numbers in the skeleton.
    table: (bone, direction, length, row, column), float32, at the bone's middle. Direction k is
        `2 pi k / count` from +x towards +y, from the bone's start to its end.
    lengths: (bone, length), evenly spaced, in cells. matrix: (2, 3), from the picture to cells.
    """

    bones: tuple[int, ...]
    table: Floats
    lengths: Floats
    matrix: Floats


@dataclass(frozen=True, eq=False)
class Scores:
    """Logarithms of likelihood ratios, from zero up to about TOP_SCORE.

    Zero says nothing, and is what holds outside the maps. So a view in which a joint is hidden, or
    that has found someone else, cannot veto what the other views agree on.

    maps: (joint, row, column), float32. matrix: (2, 3), from the picture to (column, row).
    limbs: from evidence that scores whole bones; its maps are then the best at each end.
    """

    maps: Floats
    matrix: Floats
    limbs: LimbScores | None = None

    @property
    def nbytes(self) -> int:
        return self.maps.nbytes + (0 if self.limbs is None else self.limbs.table.nbytes)


def score_of(probabilities: Floats) -> Floats:
    return np.asarray(np.log1p(probabilities / CHANCE), dtype=np.float32)


class Evidence(Protocol):
    """Any thread may call it."""

    def scores(self, frame: Frame, look: Look) -> Scores: ...


class Learned(Evidence, Protocol):
    def arrays(self) -> Mapping[str, NDArray[Any]]:
        """All that it has learned, as plain numbers."""
