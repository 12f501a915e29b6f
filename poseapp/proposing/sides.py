"""The latent variable that says which views have left and right exchanged (thesis, section 10.7).

The thesis tries all 4^C states. Here it is branch and bound: a view whose state is still open
lends each joint the better of its own and its twin's scores, which no state can beat. Mostly the
first pose under that bound already names the best state, whatever the number of views.
"""

import heapq
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.pictorial.grid import Answer, Grid

OPEN = -1


class Sided(NamedTuple):
    """volumes: summed over the views, in that state. flips: (view, group). exact: it is proven."""

    answer: Answer
    volumes: Floats
    flips: Bools
    exact: bool


def exchanged(twins: Ints, groups: Sequence[Ints], flips: Bools) -> Ints:
    """For each joint, the one whose scores it takes in a view with these flips (group,)."""
    order = np.arange(len(twins))
    for group, flipped in zip(groups, flips, strict=True):
        if flipped:
            order[group] = twins[group]
    return order


class Sides:
    """views: each one's scores (joint, n, n, n). base: what does not depend on sides.

    cost: of a flip, shared among the group's joints.
    """

    def __init__(
        self,
        grid: Grid,
        base: Floats,
        views: Sequence[Floats],
        twins: Ints,
        groups: Sequence[Ints],
        cost: float,
    ) -> None:
        self._grid, self._base, self._views = grid, base, views
        self._twins, self._groups, self._cost = twins, groups, cost

    def volumes(self, states: Ints) -> Floats:
        """states: (view, group), 0 as it is, 1 flipped, or OPEN."""
        total = self._base.copy()
        for view, own in zip(self._views, states, strict=True):
            chosen = np.zeros(len(total), int)
            for group, state in zip(self._groups, own, strict=True):
                chosen[group] = state
            for joint, (twin, state) in enumerate(zip(self._twins, chosen, strict=True)):
                if state == 0:
                    total[joint] += view[joint]
                else:
                    other = view[twin] - np.float32(self._share(joint))
                    total[joint] += (
                        np.maximum(other, view[joint], out=other) if state == OPEN else other
                    )
        return total

    def _share(self, joint: int) -> float:
        return self._cost / next(len(group) for group in self._groups if joint in group)

    def _at(self, answer: Answer) -> Floats:
        """(3, view, group): the pose's score as it is, flipped, and under the bound."""
        there, grid = known(answer.points), self._grid
        cells = np.rint((np.nan_to_num(answer.points) - grid.corner) / grid.step)
        x, y, z = cells.clip(0, grid.count - 1).astype(int).T
        found = np.zeros((3, len(self._views), len(self._groups)))
        for number, view in enumerate(self._views):
            own, other = (
                view[joints, x, y, z] * there for joints in (np.arange(len(x)), self._twins)
            )
            for index, group in enumerate(self._groups):
                both = own[group], other[group] - self._cost / len(group)
                found[:, number, index] = np.sum([*both, np.maximum(*both)], axis=1)
        return found

    def best(self, solve: Callable[[Floats], Answer], most: float = np.inf) -> Sided:
        """The best pose and state, or the best that `most` searches of the grid have found."""
        order, best = count(), None
        waiting = [(-np.inf, next(order), np.full((len(self._views), len(self._groups)), OPEN))]
        tried: set[bytes] = set()
        searches = 0
        while waiting and (
            best is None or (searches < most and -waiting[0][0] > best.answer.score + 1e-3)
        ):
            states = heapq.heappop(waiting)[2]
            bound, searches = solve(volumes := self.volumes(states)), searches + 1
            if best is not None and bound.score <= best.answer.score:
                continue
            plain, flipped, either = self._at(bound)
            flips = np.where(states == OPEN, flipped > plain, states)
            slack = np.where(states == OPEN, either - np.maximum(plain, flipped), 0.0)
            if flips.tobytes() not in tried:
                tried.add(flips.tobytes())
                volumes = self.volumes(flips) if (states == OPEN).any() else volumes
                tight = slack.sum() < 1e-4
                answer, searches = bound if tight else solve(volumes), searches + (not tight)
                if best is None or answer.score > best.answer.score:
                    best = Sided(answer, volumes, flips.astype(bool), False)
            if slack.sum() >= 1e-4:
                for state in (0, 1):
                    child = states.copy()
                    child.flat[slack.argmax()] = flips.flat[slack.argmax()] ^ state
                    heapq.heappush(waiting, (-bound.score, next(order), child))
        assert best is not None
        return best._replace(exact=not waiting or -waiting[0][0] <= best.answer.score + 1e-3)
