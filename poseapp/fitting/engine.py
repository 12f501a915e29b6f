"""Levenberg-Marquardt with bounds, over any sum of terms (thesis, section 4.3)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.base.progress import Progress
from poseapp.fitting.normal import Factor, Layout, NormalEquations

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


def cauchy(squared: Floats, scale: Floats | float) -> tuple[Floats, Floats]:
    """The loss of squared errors, and their weights: its slope. Both start out as if plain."""
    ratio = squared / scale**2
    return scale**2 * np.log1p(ratio), 1 / (1 + ratio)


class Step(NamedTuple):
    """gain: the share of the cost that it saved. factor: of the equations that it solved."""

    x: Floats
    gain: float
    damping: float
    factor: Factor | None


def _frozen(problem: Problem, x: Floats, normal: NormalEquations) -> Bools:
    pushed_down = (x <= problem.lower) & (normal.gradient >= 0)
    return np.asarray(pushed_down | ((x >= problem.upper) & (normal.gradient <= 0)))


def descend(problem: Problem, x: Floats, damping: float) -> Step:
    """One step that lowers the cost, with as little damping as does; none at the optimum."""
    cost, normal = problem.cost(x), problem.normal(x)
    frozen = _frozen(problem, x, normal)
    while damping <= MOST_DAMPING:
        with suppress(np.linalg.LinAlgError):
            factor = normal.damped(damping, frozen)
            step = np.where(frozen, 0.0, factor.solve(-normal.gradient))
            # A shorter step is far cheaper to try than another factor.
            for share in (1.0, 0.4):
                trial = np.clip(x + share * step, problem.lower, problem.upper)
                if (gain := cost - problem.cost(trial)) >= 0:
                    damping = max(damping / 5, LEAST_DAMPING) if share == 1 else 2 * damping
                    return Step(trial, gain / max(cost, 1e-300), damping, factor)
        damping *= 20
    return Step(x, 0.0, 1.0, None)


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
    for done in range(steps):
        progress.report(done / steps)
        x, gain, damping, _ = descend(problem, x, damping)
        if gain <= tolerance:
            break
    return x


def follow_valley(
    problem: Problem, x: Floats, progress: Progress, steps: int, tolerance: float
) -> Floats:
    """From near the floor of a narrow, curved valley, where damped steps only creep.

    An undamped step leaps along it and lands on its side; damped ones slide back to the floor.
    """
    share, cost = 1.0, problem.cost(x)
    for done in range(steps):
        progress.report(done / steps)
        normal = problem.normal(x)
        try:
            leap = normal.damped(1e-12, _frozen(problem, x, normal)).solve(-normal.gradient)
        except np.linalg.LinAlgError:
            break
        trial = minimize(problem, x + share * leap, progress.silent(), 3, 0.02, 1e-4)
        if (gain := cost - problem.cost(trial)) <= 0:
            share /= 3
            continue
        x, cost, share = trial, cost - gain, min(2 * share, 1.0)
        if gain <= tolerance * cost:
            break
    return x
