"""The motion that most pairs of points agree on."""

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.background.similarity import Complexes, Similarity, as_pairs
from poseapp.base.arrays import Floats

FEWEST_POINTS = 6
# Pixels of a view.
_TOLERANCE = 1.0
_FINEST = 0.01
_ROUNDS = 4
# Tukey's weight falls to zero at this many times the median miss.
_CUTOFF = 4.0
# Holds the perspective at zero while the shift is too small to show it.
_PRIOR = np.diag([1e-9, 1e-9, 1e-9, 1e-9, 1.0])


class Pairs(NamedTuple):
    """Points of the background, each (point,), in a key frame and in the present view.

    weights: in inverse proportion to their variances. sought: how many were looked for.
    """

    there: Complexes
    here: Complexes
    weights: Floats
    sought: int


@dataclass(frozen=True, eq=False)
class Match:
    """motion: from the present view to the key frame.

    deviation: of each coordinate, in pixels, for a typical point of the picture.
    share: of the points sought, how many agree. spread: see `spread_of`.
    there, here: the pairs that agree.
    """

    motion: Similarity
    deviation: float
    share: float
    spread: float
    there: Complexes
    here: Complexes


def agree(pairs: Pairs, radius: float) -> Match | None:
    """RANSAC, then least squares with robust weights. radius: as `similarity.radius_of`."""
    there, here, weights, sought = pairs
    if len(here) < FEWEST_POINTS:
        return None
    # Near the key frame a caption is only just off; far from it, perspective is not yet fitted.
    tolerance = min(0.25 + 0.01 * float(np.abs(there - here).mean()), _TOLERANCE)
    matrix, _ = cv2.estimateAffinePartial2D(
        as_pairs(here),
        as_pairs(there),
        ransacReprojThreshold=tolerance,
        maxIters=200,
        refineIters=0,
    )
    if matrix is None or not 0.25 < abs(factor := complex(*matrix[:, 0])) < 4:
        return None
    shift = complex(*matrix[:, 2])
    design = _design(pairs, shift, radius)
    target = as_pairs(there).ravel()
    misses = np.abs(shift + factor * here - there)
    cutoff = 1.5 * tolerance
    for _ in range(_ROUNDS):
        near = misses < cutoff
        count = np.count_nonzero(near)
        if count < FEWEST_POINTS:
            return None
        trust = weights * (1 - (misses / cutoff) ** 2) ** 2 * near * (count / (weights @ near))
        weighted = design.T * trust.repeat(2)
        inverse = np.linalg.inv(weighted @ design + _PRIOR)
        solution = inverse @ (weighted @ target)
        misses = np.abs((design @ solution - target).view(complex))
        typical = np.sort(misses[near])[count // 2]
        cutoff = min(_CUTOFF * max(typical, _FINEST), 2 * _TOLERANCE)
    agreed = misses < _TOLERANCE
    if agreed.sum() < FEWEST_POINTS:
        return None
    variance = trust @ misses**2 / max(2 * np.count_nonzero(trust) - len(solution), 1)
    deviation = np.sqrt(variance * np.trace(inverse[:4, :4]) / 2)
    motion = Similarity(complex(*solution[:2]), cmath.log(complex(*solution[2:4]) / radius))
    # Patches overlap and the weights flatter the fit: on footage with a known motion the errors
    # are about twice what independent points would leave.
    return Match(
        motion,
        max(2 * float(deviation), _FINEST / 2),
        int(agreed.sum()) / sought,
        spread_of(here[agreed]) / radius,
        there[agreed],
        here[agreed],
    )


def spread_of(points: Complexes) -> float:
    """The median distance of the points from their middle: small for a logo or a person."""
    middle = len(points) // 2
    centre = complex(np.sort(points.real)[middle], np.sort(points.imag)[middle])
    return float(np.sort(np.abs(points - centre))[middle])


def _design(pairs: Pairs, shift: complex, radius: float) -> Floats:
    """(2 point, 5): a similarity, and the perspective of a camera that turns.

    A turn that moves the centre by d moves the point m by d + m (m . d) / f^2, with m taken
    halfway. Left out, that term would inflate the pan, and pass for zoom and roll wherever the
    background lies to one side.
    """
    here = pairs.here / radius
    halfway = (pairs.there + pairs.here) / (2 * radius)
    perspective = halfway * (halfway * shift.conjugate()).real
    one = np.ones_like(here)
    columns = np.stack([one, 1j * one, here, 1j * here, perspective])
    return columns.view(float).T
