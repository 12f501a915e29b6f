"""The two searches of the refinement: among whole cycles, and among the timings of one."""

from collections.abc import Callable

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress

PARTICLES, LEARNING = 96, 0.2
HURRY = 0.15  # The cost of doubling or halving the pace, against what a frame can score.


def least(
    costs: Callable[[Floats], Floats], unknowns: int, rounds: int, progress: Progress
) -> Floats:
    """The minimum near zero, by particles whose cloud takes the shape of the best of them.

    costs: of (particle, unknown), in which one is about as far as the minimum may be.
    """
    random, middle, spread = np.random.default_rng(0), np.zeros(unknowns), np.eye(unknowns)
    weights = np.log(PARTICLES / 4 + 0.5) - np.log(np.arange(PARTICLES // 4) + 1)
    weights /= weights.sum()
    for number in range(rounds):
        progress.report(number / rounds, "Refining the motion")
        steps = random.standard_normal((PARTICLES // 2, unknowns)) @ np.linalg.cholesky(spread).T
        steps = np.vstack([steps, -steps])
        best = steps[np.argsort(costs(middle + steps))[: len(weights)]]
        middle = middle + weights @ best
        spread = 0.95 * ((1 - LEARNING) * spread + LEARNING * (best.T * weights) @ best)
    return middle


def timed(scores: Floats, paces: Floats) -> Ints:
    """(frame,): the best way through scores (frame, phase) that never goes back.

    paces: (frame - 1,), the phases that are expected to pass between the frames.
    """
    phases = np.arange(scores.shape[1])
    passed, totals, came = phases[:, None] - phases, scores[0], []
    for own, pace in zip(scores[1:], paces, strict=True):
        hurry = HURRY * np.log2((passed.clip(0) + 1) / (pace + 1)) ** 2
        offers = np.where(passed >= 0, totals - hurry, -np.inf)
        came.append(offers.argmax(axis=1))
        totals = offers.max(axis=1) + own
    way = [int(totals.argmax())]
    for each in reversed(came):
        way.append(int(each[way[-1]]))
    return np.array(way[::-1])
