"""The cube of translations that is searched (thesis, section 9.4)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """`count` cells along each axis, `step` apart. Cell (i, j, k) is at `corner + step (i, j, k)`.

    A volume is a float32 array (count, count, count) of scores; minus infinity forbids a cell.
    """

    corner: Floats
    step: float
    count: int

    @staticmethod
    def around(middle: Floats, side: float, count: int) -> "Grid":
        return Grid(middle - side / 2 * (1 - 1 / count), side / count, count)

    @cached_property
    def points(self) -> Floats:
        """(count, count, count, 3)."""
        cells = np.moveaxis(np.indices((self.count,) * 3, dtype=float), 0, -1)
        return np.asarray(self.corner + self.step * cells)


class Answer(NamedTuple):
    """points: (joint, 3) or (joint, 2), NaN for a joint that the model lacks. score: their sum."""

    points: Floats
    score: float
