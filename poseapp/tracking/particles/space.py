"""Poses near a guess as plain vectors, and how far a body may stray from that guess."""

import math

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.body.tree import Body
from poseapp.geometry.kernel import Kernel
from poseapp.tracking.kinematics import change, turned

ROOT = 6  # A shift in sizes and a turn, both along the world's axes. The coordinates follow.
ROOT_SPREAD = np.repeat([0.07, 0.25], 3)
# How many of its spreads a coordinate strays from the guess: at once, each second, and at most.
AT_ONCE, PER_SECOND, MOST = 0.15, 5.0, 1.0
HABIT = 0.25  # The weight of the usual pose beside that of the guess.


def _penalize(states: Floats, table: Floats, costs: Floats) -> None:
    """table: (4, entry): the guess, the usual pose, and the weights of the squares from each."""
    for n in range(len(states)):
        product, squares = 1.0, 0.0
        for k in range(states.shape[1]):
            product *= 1 + table[2, k] * (states[n, k] - table[0, k]) ** 2
            squares += table[3, k] * (states[n, k] - table[1, k]) ** 2
            # One logarithm for many factors, but before they overflow.
            if product > 1e100:
                product, squares = 1.0, squares + math.log(product)
        costs[n] = math.log(product) + squares


PENALIZE = Kernel(_penalize, "void(f8[:, ::1], f8[:, ::1], f8[::1])")


class Space:
    """States (particle, ROOT + coordinate). seconds: since the pose was last known."""

    def __init__(self, body: Body, guess: Poses, seconds: float) -> None:
        self._body, self._guess = body, guess
        lower, upper, usual, spread = body.ranges
        self.limits = np.hstack([np.full((2, ROOT), np.inf) * [[-1], [1]], [lower, upper]])
        self.guess = np.append(np.zeros(ROOT), guess.coordinates[0]).clip(*self.limits)
        share = min(AT_ONCE + PER_SECOND * abs(seconds), MOST)
        self.deviations = share * np.r_[ROOT_SPREAD, spread]
        self._table = np.zeros((4, len(self.guess)))
        self._table[0], self._table[2] = self.guess, self.deviations**-2 / 2
        self._table[1, ROOT:], self._table[3, ROOT:] = usual, HABIT / 2 / spread**2

    def state(self, pose: Poses) -> Floats:
        shift, turn, _ = np.split(change(self._guess, pose), [3, ROOT])
        return np.concatenate([shift / self._body.size, turn, pose.coordinates[0]])

    def poses(self, states: Floats) -> Poses:
        origins = self._guess.origins + self._body.size * states[:, :3]
        return Poses(origins, turned(self._guess.rotations[0], states[:, 3:ROOT]), states[:, ROOT:])

    def costs(self, states: Floats, straying: bool = True) -> Floats:
        """(particle,): of an odd posture, and of straying so far from the guess.

        The first holds what the pictures leave open, such as a twist. The second has heavy tails,
        for a limb may fly out.
        """
        costs, table = np.empty(len(states)), self._table * [[1], [1], [straying], [1]]
        PENALIZE(np.ascontiguousarray(states), table, costs)
        return costs


def partitions(surface: Surface) -> list[Ints]:
    """Sets of a state's entries that can be searched one after another, from the root outward.

    The first is the root with the links that fork, and each other one a chain that hangs from it.
    """
    body = surface.body
    fleshed = body.moves[:, surface.links].any(axis=1)
    parents = np.array([link.parent for link in body.links])
    tips = np.setdiff1d(np.flatnonzero(fleshed), parents[fleshed])
    forks = body.moves[:, tips].sum(axis=1) > 1
    chains = [np.flatnonzero((body.moves[:, tip] & ~forks)[body.owners]) for tip in tips]
    trunk = np.r_[np.arange(ROOT), ROOT + np.flatnonzero(forks[body.owners])]
    return [trunk, *(ROOT + chain for chain in chains if len(chain))]
