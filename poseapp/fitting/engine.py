"""Levenberg-Marquardt with bounds, over any sum of terms (thesis, section 4.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.fitting.normal import Layout, NormalEquations

LEAST_DAMPING, MOST_DAMPING = 1e-9, 1e6


class Term(Protocol):
    """A part of the cost, in squared standard deviations."""

    def cost(self, x: Floats) -> float: ...

    def add(self, x: Floats, normal: NormalEquations) -> None:
        """Add J'WJ and J'Wr at x, where W holds the weights of the term's robust loss."""


@dataclass(frozen=True, eq=False)
class Problem:
    """lower, upper: bounds on each unknown, or on all. Equal bounds fix it."""

    layout: Layout
    terms: Sequence[Term]
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf

    def cost(self, x: Floats) -> float:
        return sum(term.cost(x) for term in self.terms)

    def normal(self, x: Floats) -> NormalEquations:
        normal = NormalEquations(self.layout)
        for term in self.terms:
            term.add(x, normal)
        return normal


def cauchy(squared: Floats, scale: float) -> tuple[Floats, Floats]:
    """The loss of squared errors, and their weights: its slope. Both start out as if plain."""
    ratio = squared / scale**2
    return scale**2 * np.log1p(ratio), 1 / (1 + ratio)


def minimize(
    problem: Problem,
    start: Floats,
    progress: Progress,
    steps: int = 50,
    tolerance: float = 1e-4,
    damping: float = 1e-4,
) -> Floats:
    """Descend until a step gains less than `tolerance` of the cost, or `steps` are used up."""
    x = np.clip(start, problem.lower, problem.upper)
    cost = problem.cost(x)
    for done in range(steps):
        normal = problem.normal(x)
        pushed_down = (x <= problem.lower) & (normal.gradient >= 0)
        frozen = pushed_down | ((x >= problem.upper) & (normal.gradient <= 0))
        while True:
            progress.report(done / steps)
            try:
                trial = np.clip(x + normal.step(damping, frozen), problem.lower, problem.upper)
                if (gain := cost - problem.cost(trial)) >= 0:
                    break
            except np.linalg.LinAlgError:
                pass
            damping *= 10
            if damping > MOST_DAMPING:
                return x
        x, cost, damping = trial, cost - gain, max(damping / 5, LEAST_DAMPING)
        if gain <= tolerance * cost:
            break
    return x
