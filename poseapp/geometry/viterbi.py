"""The cheapest path through a row of choices, by Viterbi's algorithm."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel


def _viterbi(stays: Floats, moves: Floats, path: Ints) -> None:
    steps, states = stays.shape
    totals, came = stays.copy(), np.zeros((steps, states), np.int64)
    for step in range(1, steps):
        for state in range(states):
            best = np.inf
            for earlier in range(states):
                total = totals[step - 1, earlier] + moves[step - 1, earlier, state]
                if total < best:
                    best, came[step, state] = total, earlier
            totals[step, state] += best
    path[-1] = np.argmin(totals[-1])
    for step in range(steps - 1, 0, -1):
        path[step - 1] = came[step, path[step]]


VITERBI = Kernel(_viterbi, "void(f8[:, ::1], f8[:, :, ::1], i8[::1])")


def cheapest_path(stays: Floats, moves: Floats) -> Ints:
    """The state at each step, for costs stays (step, state) and moves (step - 1, from, to)."""
    path = np.zeros(len(stays), np.int64)
    costs = (np.array(each, float, order="C") for each in (stays, moves))
    VITERBI.run(*costs, path, small=moves.size < 2000)
    return path
