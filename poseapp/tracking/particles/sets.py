"""Weighting, resampling and diffusing particles (Pons-Moll and Rosenhahn, section 9.3.2)."""

import math
from collections.abc import Callable

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel

SURVIVAL = 0.15  # Each layer takes the temperature at which this share survives.
DIFFUSION = 0.4  # The covariance that a layer adds, as a share of the weighted particles' own.
_BETAS = np.geomspace(0.05, 200, 25)  # Over the scores' deviation.


def weights_at(scores: Floats, beta: float) -> Floats:
    """The weighting function (eq. 9.57), normalized. scores: (particle,), its logarithms."""
    weights = np.exp(beta * (scores - scores.max()))
    return np.asarray(weights / weights.sum())


def _search(scores: Floats, survival: float, found: Floats) -> None:
    """Between the two of _BETAS that leave more and less than that share, by their logarithms."""
    best, deviation, before = scores.max(), max(np.std(scores), 1e-12), 0.0
    for k in range(len(_BETAS)):
        total = squares = 0.0
        for score in scores:
            # Underflow is slow.
            weight = math.exp(max(_BETAS[k] / deviation * (score - best), -50.0))
            total, squares = total + weight, squares + weight * weight
        excess = math.log(total * total / (squares * len(scores) * survival))
        found[0] = _BETAS[k] / deviation
        if excess <= 0:
            if k:
                found[0] *= (_BETAS[k - 1] / _BETAS[k]) ** (excess / (excess - before))
            return
        before = excess


SEARCH = Kernel(_search, "void(f8[::1], f8, f8[::1])")


def beta_for(scores: Floats, survival: float) -> float:
    """The exponent that leaves that share of the particles as their effective number."""
    SEARCH(np.array(scores, float), survival, found := np.empty(1))
    return float(found[0])


def resampled(weights: Floats, random: np.random.Generator) -> Ints:
    """Systematically: each particle's copies are within one of its due."""
    teeth = (random.random() + np.arange(len(weights))) / len(weights)
    return np.searchsorted(weights.cumsum()[:-1], teeth, side="right")


def diffusion(states: Floats, weights: Floats, random: np.random.Generator) -> Floats:
    """Gaussian steps (particle, n) in proportion to the weighted states' covariance."""
    offsets = states - weights @ states
    covariance = (weights * offsets.T) @ offsets
    # Few survivors in many dimensions show correlations by chance.
    doubt = min(states.shape[1] * float(weights @ weights), 1.0)
    covariance += np.diag(np.diag(covariance) * doubt + 1e-12) - doubt * covariance
    return random.standard_normal(states.shape) @ np.linalg.cholesky(DIFFUSION * covariance).T


def anneal(
    score: Callable[[Floats], Floats],
    states: Floats,
    limits: Floats,
    layers: int,
    random: np.random.Generator,
) -> Floats:
    """Algorithm 1: the mean of the last layer. states: (particle, n). limits: (2, n)."""
    for remaining in reversed(range(layers)):
        states = states.clip(*limits)
        scores = score(states)
        weights = weights_at(scores, beta_for(scores, SURVIVAL))
        if remaining:
            best = states[scores.argmax()]
            states = states[resampled(weights, random)] + diffusion(states, weights, random)
            states[0] = best
    return np.asarray(weights @ states)
