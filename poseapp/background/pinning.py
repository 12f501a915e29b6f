"""Least squares for the clicked frames of a sweep, and the points clicked in them."""

from dataclasses import dataclass

import numpy as np

from poseapp.background.similarity import Complexes
from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.scipy_parts import sparse

CLICK_DEVIATION = 0.5
# Pixels: the deviations of a shift and a twist of which nothing is known. Where the clicks leave
# the choice, the camera has more likely panned.
_FREE_SHIFT, _FREE_TWIST = 1000.0, 100.0
_FIRM = 1e-3
_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Pins:
    """Each (click,). points, poses: numbered from 0. offsets: from the picture's centre."""

    points: Ints
    poses: Ints
    offsets: Complexes

    def spanning(self) -> Ints:
        """For each gap between poses, how many points are clicked on both sides of it."""
        first = np.full(self.points.max() + 1, self.poses.max())
        last = np.zeros_like(first)
        np.minimum.at(first, self.points, self.poses)
        np.maximum.at(last, self.points, self.poses)
        count = self.poses.max() + 1
        return np.cumsum(np.bincount(first, None, count) - np.bincount(last, None, count))[:-1]


def pin(
    shifts: Complexes, twists: Complexes, variances: Floats, pins: Pins, radius: float
) -> tuple[Complexes, Complexes]:
    """Move all poses but the first so that the points stand still.

    variances: (pose - 1,), in square pixels, of the measured motion from each pose to the next.
    A motion that the clicks contradict by far is taken to be as uncertain as it is wrong, so that
    they prevail over a measurement that followed the wrong thing.
    """
    count = len(shifts)
    steps, turns = np.diff(shifts) * np.exp(-twists[:-1]), np.diff(twists)
    places = np.zeros(pins.points.max() + 1, complex)
    places[pins.points] = shifts[pins.poses] + np.exp(twists[pins.poses]) * pins.offsets
    unknowns = np.concatenate([shifts, twists, places])
    free = np.flatnonzero(~np.isin(np.arange(len(unknowns)), [0, count]))
    spanning = pins.spanning()
    doubts = np.full((2, count - 1), np.inf)
    for attempt in range(_ROUNDS):
        deviations = np.concatenate(
            [
                _deviations(variances + doubts[0], spanning >= 1, _FREE_SHIFT),
                _deviations(variances + doubts[1], spanning >= 2, _FREE_TWIST) / radius,
                np.full(len(pins.points), CLICK_DEVIATION),
            ]
        )
        errors, jacobian = _linearized(unknowns, steps, turns, pins, deviations)
        design = jacobian[:, free]
        adjoint = design.conj().T
        change = np.zeros_like(unknowns)
        change[free] = sparse.linalg.spsolve(
            sparse.csc_array(adjoint @ design), -(adjoint @ errors)
        )
        # The exponential of a twist is far from linear over more than this.
        twisting = np.abs(change[count : 2 * count]).max()
        unknowns += change / max(1.0, twisting / 0.5)
        if twisting < 0.01:
            left = ((errors + jacobian @ change) * deviations)[: 2 * (count - 1)].reshape(2, -1)
            doubts = np.abs(left * [[1.0], [radius]]) ** 2 / 4
        if max(np.abs(change[:count]).max(), radius * twisting) < 0.01 and attempt > 1:
            break
    return unknowns[:count], unknowns[count : 2 * count]


def _deviations(variances: Floats, decided: Bools, most: float) -> Floats:
    return np.where(decided, np.sqrt(variances).clip(_FIRM, most), _FIRM)


def _linearized(
    unknowns: Complexes, steps: Complexes, turns: Complexes, pins: Pins, deviations: Floats
) -> tuple[Complexes, "sparse.csc_array"]:
    """The errors of the steps, turns and clicks over their deviations, and their derivatives.

    Steps and clicks are compared in the picture: in the panorama, shrinking it would help.
    """
    count = len(steps) + 1
    gaps = np.arange(count - 1)
    # A step sees the next pose's centre just as a click sees its point.
    rows = np.r_[gaps, 2 * len(gaps) + np.arange(len(pins.points))]
    poses, targets = np.r_[gaps, pins.poses], np.r_[gaps + 1, 2 * count + pins.points]
    factors = np.exp(-unknowns[count + poses])
    seen = (unknowns[targets] - unknowns[poses]) * factors
    errors = np.empty(len(deviations), complex)
    errors[rows] = seen - np.r_[steps, pins.offsets]
    errors[len(gaps) + gaps] = np.diff(unknowns[count : 2 * count]) - turns
    row = np.r_[rows, rows, rows, len(gaps) + gaps, len(gaps) + gaps]
    column = np.r_[targets, poses, count + poses, count + gaps + 1, count + gaps]
    values = np.r_[factors, -factors, -seen, np.ones(len(gaps)), -np.ones(len(gaps))]
    shape = len(errors), len(unknowns)
    errors /= deviations
    return errors, sparse.csc_array((values / deviations[row], (row, column)), shape)
