"""Scores of whole bones, looked up by the cells at their ends (thesis, section 9.6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.evidence.scores import LimbScores
from poseapp.pictorial.grid import Grid

FINE = 4  # A bone's ends are rounded to a quarter of a table's cell.
UNSEEN = 1 << 24  # An end here puts the bone's middle outside every table.
OVERLONG = 1.5  # A bone this many times the table's longest is not what the table scored.


@dataclass(frozen=True, eq=False)
class BoneScores:
    """For each view its scores, and the pixels (n, n, n, 2) of the cells, NaN behind the camera.

    A bone scores the table's entry nearest to its direction, length and middle. It scores zero if
    an end is behind the camera, its middle is outside the table, or it is far too long.
    """

    limbs: Sequence[LimbScores]
    pixels: Sequence[Floats]

    def check(self, grid: Grid) -> None:
        shape = (grid.count, grid.count, grid.count, 2)
        if len(self.limbs) != len(self.pixels) or any(p.shape != shape for p in self.pixels):
            raise ValueError(f"expected pixels of shape {shape} for {len(self.limbs)} views")

    @cached_property
    def places(self) -> Ints:
        """(view, 2, n, n, n): the column and row of each cell in the tables, times FINE."""
        places = []
        for limbs, pixels in zip(self.limbs, self.pixels, strict=True):
            with np.errstate(invalid="ignore"):
                fine = np.rint(FINE * (pixels @ limbs.matrix[:, :2].T + limbs.matrix[:, 2]))
            seen = (np.abs(fine) < UNSEEN // 4).all(axis=-1, keepdims=True)
            places.append(np.moveaxis(np.where(seen, fine, UNSEEN), -1, 0))
        return np.array(places, np.int32)


class Lookups(NamedTuple):
    """The tables for one part, laid end to end for the kernels.

    terms: (term, 8), for a bone in a view: the view, the part's points at the start and end, the
        tables' rows and columns, the reach and start of its square in `slices`, and its table's
        start in `tables`.
    slices: by the step from start to end, where its direction and length begin in the table.
    Each table is followed by a slice of zeros, for the steps that are too long.
    """

    terms: Ints
    slices: Ints
    tables: Floats


@lru_cache(maxsize=8)
def _polar(reach: int) -> tuple[Floats, Floats]:
    """For steps of up to `reach` in y and x, the direction in turns and the length in cells."""
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    return np.arctan2(y, x) / (2 * np.pi), np.hypot(x, y) / FINE


def lookups_for(scores: BoneScores | None, bones: Sequence[tuple[int, int, int]]) -> Lookups:
    """bones: each with the points at its start and end."""
    terms, slices = [], [np.zeros(0, np.uint32)]
    tables: list[Floats] = [np.zeros(0, np.float32)]
    for view, limbs in enumerate(scores.limbs if scores else ()):
        for bone, start, end in (each for each in bones if each[0] in limbs.bones):
            table, lengths = (a[limbs.bones.index(bone)] for a in (limbs.table, limbs.lengths))
            directions, count, rows, columns = table.shape
            reach = int(FINE * OVERLONG * lengths[-1] / 16 + 1) * 16
            turns, length = _polar(reach)
            direction = np.rint(turns * directions).astype(np.int32) % directions
            nearest = np.searchsorted((lengths[1:] + lengths[:-1]) / 2, length)
            begins = (direction * count + nearest) * (rows * columns)
            starts = (sum(map(len, slices)), sum(map(len, tables)))
            terms.append((view, start, end, rows, columns, reach, *starts))
            fits = length <= OVERLONG * lengths[-1]
            slices.append(np.where(fits, begins, table.size).astype(np.uint32).ravel())
            tables += [np.ravel(table), np.zeros(rows * columns, np.float32)]
    return Lookups(
        np.array(terms, int).reshape(-1, 8),
        np.concatenate(slices),
        np.concatenate(tables, dtype=np.float32),
    )


def add_bone(
    scores: Floats,
    ends: tuple[Ints, Ints, Ints, Ints],
    term: Ints,
    slices: Ints,
    tables: Floats,
    work: Ints,
) -> None:
    """For kernels: add one term to `scores`, for bones from (ax, ay) to (bx, by).

    The first loop is vectorized and the second has no branch. work: (2, score).
    """
    ax, ay, bx, by = ends
    rows, columns, reach = np.uint32(term[3]), np.uint32(term[4]), np.int32(term[5])
    side, square, table = np.uint32(2 * reach + 1), slices[term[6] :], tables[term[7] :]
    steps, middles = work[0], work[1]
    for i in range(len(scores)):
        # As unsigned numbers, what is below zero is too large as well.
        dx, dy = np.uint32(bx[i] - ax[i] + reach), np.uint32(by[i] - ay[i] + reach)
        column = np.uint32(np.uint32(ax[i] + bx[i] + FINE) // np.uint32(2 * FINE))
        row = np.uint32(np.uint32(ay[i] + by[i] + FINE) // np.uint32(2 * FINE))
        inside = (dx < side) & (dy < side) & (column < columns) & (row < rows)
        # The square's corner is too long a step, and so leads to the zeros.
        steps[i] = np.uint32(dy * side + dx) if inside else np.uint32(0)
        middles[i] = np.uint32(row * columns + column) if inside else np.uint32(0)
    for i in range(len(scores)):
        scores[i] += table[square[steps[i]] + middles[i]]
