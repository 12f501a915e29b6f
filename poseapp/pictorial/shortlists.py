"""Algorithm 14 on the few cells that can be in the best pose. It is exact, or gives no answer.

No pose scores more than the sum of the joints' own maxima. So once some pose is known that falls
short of that sum by a slack, a cell that lies further below its joint's maximum is in none better.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.geometry.kernel import Kernel
from poseapp.pictorial.max_product import max_product
from poseapp.pictorial.shells import Shell

FIRST_LINES = 40  # Along x. The first shortlists reach down to the peaks of the best so many.
# A list may be that short, or that share of a plane. Beyond both, whole volumes are quicker.
SHORT, MOST_SHARE = 600, 0.6
ROUNDING = 1e-5  # Of the scores' size, as their sums are float32.


class _Shortlist(NamedTuple):
    """cells: (3, cell). scores: (cell,)."""

    cells: Ints
    scores: Floats


def _first_within(parents: Ints, children: Ints, least: int, most: int, found: Ints) -> None:
    """parents, children: (3, cell). found: (parent,), left as is where its shell holds none."""
    for i in range(parents.shape[1]):
        x, y, z = parents[0, i], parents[1, i], parents[2, i]
        for j in range(children.shape[1]):
            squared = (children[0, j] - x) ** 2 + (children[1, j] - y) ** 2
            squared += (children[2, j] - z) ** 2
            if (least <= squared) & (squared <= most):
                found[i] = j
                break


FIRST_WITHIN = Kernel(_first_within, "void(i8[:, ::1], i8[:, ::1], i8, i8, i8[::1])")


class _Search:
    """A state is a place in the node's shortlist."""

    def __init__(
        self, parents: Sequence[int], shells: Mapping[int, Shell], lists: Sequence[_Shortlist]
    ) -> None:
        self.parents, self.shells, self.lists = parents, shells, lists
        self.chosen: dict[int, Ints] = {}

    def _belief(self, node: int, inbox: Sequence[Floats]) -> Floats:
        return sum(inbox, self.lists[node].scores)

    def send(self, node: int, inbox: Sequence[Floats], progress: Progress) -> Floats:
        belief, shell = self._belief(node, inbox), self.shells[node]
        # Stable, so that of equal cells it takes the one that the whole volumes' search does.
        order = np.argsort(-belief, kind="stable")[: np.count_nonzero(belief > -np.inf)]
        above = self.lists[self.parents[node]].cells
        found = np.full(above.shape[1], -1, np.int64)
        FIRST_WITHIN(above, self.lists[node].cells.take(order, 1), shell.least, shell.most, found)
        self.chosen[node] = np.append(order, -1)[found]
        return np.append(belief, np.float32(-np.inf))[self.chosen[node]]

    def top(self, node: int, inbox: Sequence[Floats], progress: Progress) -> tuple[int, float]:
        belief = self._belief(node, inbox)
        return int(belief.argmax()), float(belief.max())

    def choose(self, node: int, inbox: Sequence[Floats], parent: int) -> int:
        return int(self.chosen[node][parent])


def _at_least(
    volume: Floats, corner: Ints, peaks: Floats, floor: float, most: int
) -> _Shortlist | None:
    """peaks: (y, z), the maxima along x. None if there are too many such cells."""
    y, z = np.nonzero((peaks >= floor) & (peaks > -np.inf))
    if len(y) > most:
        return None
    scores = volume[:, y, z]
    x, line = np.nonzero((scores >= floor) & (scores > -np.inf))
    if len(x) > most:
        return None
    return _Shortlist(np.array([x, y[line], z[line]], np.int64) + corner[:, None], scores[x, line])


def best_of_few(
    parents: Sequence[int],
    shells: Mapping[int, Shell],
    volumes: Sequence[Floats],
    corners: Sequence[Ints],
) -> tuple[list[Ints | None], float] | None:
    """Each node's best cell and the score, as `max_product` gives them.

    volumes: by node, the box of the grid that it can be in, which starts at its corner.
    None where the scores are too even, or their peaks too far from any pose.
    """
    if not all(volume.size for volume in volumes):
        return None
    peaks = [volume.max(axis=0) for volume in volumes]
    tops = np.array([each.max() for each in peaks], float)
    if not np.isfinite(tops).all():
        return None
    most = max(int(np.mean([each.size for each in peaks]) * MOST_SHARE), SHORT)
    floors = np.array([np.sort(each, axis=None)[-FIRST_LINES:][0] for each in peaks], float)
    while True:  # Twice at most, as longer lists can only lessen the slack.
        lists = []
        for row in zip(volumes, corners, peaks, floors, strict=True):
            if (own := _at_least(*row, most)) is None:
                return None
            lists.append(own)
        states, score = max_product(parents, _Search(parents, shells, lists))
        if score == -np.inf:
            return None
        needed = tops - (1 + ROUNDING) * (tops.sum() - score) - ROUNDING * np.abs(tops).sum()
        if (floors <= needed).all():
            return [own.cells[:, state] for own, state in zip(lists, states, strict=True)], score
        floors = np.minimum(floors, needed)
