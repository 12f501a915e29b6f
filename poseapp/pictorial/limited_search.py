"""Algorithm 11: parts keep their shape, and turn only within the limits of their joints.

No pose scores more with limits than without. So algorithm 10's max-marginals bound what each cell
can give as a part's origin, and only the most promising cells are searched, with all rotations.
Once the pose found scores as much as any cell left out could, it is the optimum.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.geometry.kernel import Kernel
from poseapp.pictorial.free_search import FreeSearch, Hooked, State
from poseapp.pictorial.max_product import max_product
from poseapp.pictorial.parts import Part
from poseapp.pictorial.placings import STATES_AT_ONCE, Placings
from poseapp.pictorial.rotations import Rotations

FIRST_CELLS, GROWTH = 48, 6
# A power of two times this has a different top six bits for each power.
DE_BRUIJN = 0x03F79D71B4CB0A89
BIT_OF = np.argsort([(DE_BRUIJN << bit) % 2**64 >> 58 for bit in range(64)])


def _claim(scores: Floats, order: Ints, parents: Ints, waiting: Ints, out: Floats) -> None:
    """For each cell and rotation of the parent, the best of the child's rotations that it allows.

    From the best down, each of the child's rotations claims the parents that are still waiting,
    64 at a time. scores, out: (cell, rotation). order: sorts the scores, ascending.
    parents: (rotation, word), the bits of the parents that allow it.
    """
    count = scores.shape[1]
    for cell in range(len(scores)):
        left = count
        for word in range(len(waiting)):
            waiting[word] = ~np.uint64(0)
        for rank in range(count - 1, -1, -1):
            score, allowing = scores[cell, order[cell, rank]], parents[order[cell, rank]]
            if left == 0 or score == -np.inf:
                break
            some = np.uint64(0)
            for word in range(len(waiting)):
                some |= waiting[word] & allowing[word]
            for word in range(len(waiting) if some else 0):
                bits = waiting[word] & allowing[word]
                waiting[word] ^= bits
                while bits:
                    lowest = bits & (~bits + np.uint64(1))
                    bit = BIT_OF[lowest * np.uint64(DE_BRUIJN) >> np.uint64(58)]
                    out[cell, 64 * word + bit] = score
                    bits ^= lowest
                    left -= 1


def _add_message(cells: Ints, shifts: Ints, rows: Ints, table: Floats, out: Floats) -> None:
    """Add to `out` (cell, rotation) the table's entry at the cell that each shifts the hook to."""
    for first in range(0, len(shifts), 64):  # This many columns of the table stay in the cache.
        for i in range(len(cells)):
            for k in range(first, min(first + 64, len(shifts))):
                out[i, k] += table[rows[cells[i] + shifts[k]], k]


CLAIM = Kernel(_claim, "void(f4[:, ::1], i8[:, ::1], u8[:, ::1], u8[::1], f4[:, ::1])")
ADD_MESSAGE = Kernel(_add_message, "void(i8[::1], i8[::1], i4[::1], f4[:, ::1], f4[:, ::1])")


class Limits(NamedTuple):
    """turns: the local rotations allowed. parents: as `_claim` takes them."""

    turns: Ints
    parents: Ints


def limits_of(part: Part, rotations: Rotations) -> Limits:
    return _limits(tuple(part.turns(rotations).tolist()), rotations)


@lru_cache(maxsize=12)
def _limits(allowed_turns: tuple[int, ...], rotations: Rotations) -> Limits:
    """Cached, since the limits are the same for every subject."""
    count, turns = len(rotations), np.array(allowed_turns)
    bits = np.zeros((count, -(-count // 64) * 8), np.uint8)
    for first in range(0, count, 64):
        children = rotations.composition[first : first + 64].take(turns, axis=1).astype(int)
        allowed = np.zeros((count, 64), bool)
        allowed.ravel()[64 * children + np.arange(len(children))[:, None]] = True
        bits[:, first // 8 : first // 8 + 8] = np.packbits(allowed, 1, bitorder="little")
    return Limits(turns, bits.view("<u8"))


class _Table(NamedTuple):
    """A message. scores: (row, parent's rotation). rows: (n, n, n), the last if left out."""

    hook: int
    rows: Ints
    scores: Floats


_Message = _Table | Hooked


class _Round:
    """A search in which each of some parts has its origin among given cells (cell, 3).

    The other parts turn freely, and their messages are the free search's.
    """

    def __init__(
        self,
        free: FreeSearch,
        rotations: Rotations,
        limits: Mapping[int, Limits],
        cells: Mapping[int, Ints],
    ) -> None:
        self.free, self.rotations, self.limits, self.cells = free, rotations, limits, cells
        self.size = max(STATES_AT_ONCE // len(rotations), 1)

    def _beliefs(self, node: int, inbox: Sequence[_Message]) -> "_Beliefs":
        placings = self.free.placings(node, _hooked(inbox))
        return _Beliefs(placings, [each for each in inbox if isinstance(each, _Table)])

    def send(self, node: int, inbox: Sequence[_Message], progress: Progress) -> _Message:
        if node not in self.cells:
            return self.free.sent[node]
        cells, beliefs, limits = self.cells[node], self._beliefs(node, inbox), self.limits[node]
        table = np.full((len(cells) + 1, len(self.rotations)), -np.inf, np.float32)

        def work(first: int, last: int) -> None:
            scores, waiting = beliefs.at(cells[first:last]), np.empty_like(limits.parents[0])
            # Sorting is slow where most are minus infinity, and needless.
            order = np.zeros(scores.shape, int)
            for row, sorter in zip(scores, order, strict=True):
                allowed = np.flatnonzero(row > -np.inf)
                sorter[: len(row) - len(allowed)] = row.argmin()
                sorter[len(row) - len(allowed) :] = allowed[row[allowed].argsort()]
            CLAIM(scores, order, limits.parents, waiting, table[first:last])

        self.free.crew.share(work, 0, len(cells), self.size, progress)
        rows = np.full(self.free.volumes.shape[1:], len(cells), np.int32)
        rows[tuple(cells.T)] = np.arange(len(cells))
        return _Table(self.free.parts[node].hook, rows, table)

    def top(self, node: int, inbox: Sequence[_Message], progress: Progress) -> tuple[State, float]:
        if node not in self.cells:
            return self.free.top(node, _hooked(inbox), progress)
        cells, beliefs = self.cells[node], self._beliefs(node, inbox)
        best = np.empty(len(cells), np.float32)

        def work(first: int, last: int) -> None:
            best[first:last] = beliefs.at(cells[first:last]).max(axis=1)

        self.free.crew.share(work, 0, len(cells), self.size, progress)
        cell = cells[best.argmax()]
        return self.free.state(node, cell, int(beliefs.at(cell[None]).argmax())), float(best.max())

    def choose(self, node: int, inbox: Sequence[_Message], parent: State) -> State:
        if node not in self.cells:
            return self.free.choose(node, _hooked(inbox), parent)
        cell = parent.cells[self.free.parts[node].hook]
        allowed = self.rotations.composition[parent.rotation, self.limits[node].turns]
        scores = self._beliefs(node, inbox).at(cell[None])[0, allowed]
        return self.free.state(node, cell, int(allowed[scores.argmax()]))


def _hooked(inbox: Sequence[_Message]) -> list[Hooked]:
    return [each for each in inbox if isinstance(each, Hooked)]


class _Beliefs:
    def __init__(self, placings: Placings, tables: Sequence[_Table]) -> None:
        self.placings, shifts = placings, placings.shifts
        self.messages = [
            (
                shifts[placings.shapes.of_rotation, hook],
                placings.padded(rows, len(table) - 1),
                table,
            )
            for hook, rows, table in tables
        ]

    def at(self, cells: Ints) -> Floats:
        """(cell, rotation): the best score of the part and all below it."""
        scores = self.placings.at(cells).take(self.placings.shapes.of_rotation, axis=1)
        for message in self.messages:
            ADD_MESSAGE(self.placings.flat(cells), *message, scores)
        return scores


class Found(NamedTuple):
    """certain: no pose on the grid is better."""

    states: list[State | None]
    score: float
    certain: bool


def search_within_limits(
    free: FreeSearch,
    rotations: Rotations,
    limits: Mapping[int, Limits],
    most_cells: int,
    progress: Progress,
) -> Found:
    """limits: by part. Those parts hang from part 0 or from each other."""
    relaxed, bound = max_product(free.parents, free, progress.part(0, 0.1))
    if bound == -np.inf:
        return Found(relaxed, bound, True)
    marginals = free.marginals([0, *sorted(limits)], progress.part(0.1, 0.2))
    elsewhere = bound - float(marginals[0].max())  # What the forest's other trees add.
    everywhere = np.argwhere(np.ones(free.volumes.shape[1:], bool))
    ranked, bounds, nearest = {}, {}, {}
    for node, marginal in marginals.items():
        state = relaxed[node]
        assert state is not None
        away = ((everywhere - state.cells[0]) ** 2).sum(axis=1)
        order = np.lexsort((away, -marginal.ravel()))
        ranked[node], bounds[node] = order, marginal.ravel()[order].astype(float) + elsewhere
        nearest[node] = np.argsort(away, kind="stable")

    sizes = [most_cells]
    while sizes[0] >= 2 * FIRST_CELLS:
        sizes.insert(0, max(sizes[0] // GROWTH, FIRST_CELLS))
    found, edges = Found(relaxed, -np.inf, False), 0.2 + 0.8 * np.cumsum([0, *sizes]) / sum(sizes)
    for turn, size in enumerate(sizes):
        cells, left_out = {}, -np.inf
        for node, order in ranked.items():
            worthy = int((bounds[node] > max(found.score - _rounding(found.score), -np.inf)).sum())
            kept = order[: min(worthy, size)]
            if worthy > size:
                # The best cells of neighbouring parts need not fit together. Those about the free
                # optimum do, so that there is some answer.
                share = size // 4 if found.score == -np.inf else 0
                kept = np.union1d(order[: size - share], nearest[node][:share])
                left_out = max(left_out, bounds[node][size - share])
            cells[node] = everywhere[np.sort(kept)]
        step = progress.part(edges[turn], edges[turn + 1])
        states, score = max_product(free.parents, _Round(free, rotations, limits, cells), step)
        if score >= found.score:
            found = Found(states, score, False)
        if found.score + _rounding(found.score) >= left_out:
            return found._replace(certain=True)
    return found


def _rounding(score: float) -> float:
    """By how much float32 sums of the same scores may differ."""
    return 2e-6 * (abs(score) + 1) if score > -np.inf else 0.0
