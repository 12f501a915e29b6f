"""How smoothly each coordinate moves: a prior on its spline, and learning that from the fit.

The prior charges the coefficients' differences of order 0 to 3: distance from the usual value,
speed, acceleration and jerk. That is a stationary Gaussian process, so in a gap the pose returns
towards the usual one and its uncertainty grows to the usual spread.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.geometry.series import blurred

ORDERS = 4
STENCILS = [np.array([(-1) ** (k - i) * comb(k, i) for i in range(k + 1)]) for k in range(ORDERS)]
FREQUENCIES = np.geomspace(1e-3, np.pi, 48)  # Radians a knot.
POWERS = (2 * np.sin(FREQUENCIES / 2)) ** (2 * np.arange(ORDERS)[:, None])
BURST_KNOTS = 2.5  # How long a burst of motion is, as a Gaussian's deviation.
STEADINESS = 0.15  # Degrees of freedom a knot; more makes the prior yield less to a burst.
BELIEF = 0.5  # What the usual weights count for, in degrees of freedom that the labels fix.


def matern_weights(spreads: Floats, rates: Floats) -> Floats:
    """(order, coordinate), per second, for those deviations and rates in radians a second."""
    orders = np.arange(ORDERS)[:, None]
    return np.asarray(
        np.array([[1], [3], [3], [1]]) * 3 / 16 / spreads**2 * rates ** (1.0 - 2 * orders)
    )


def per_knot(spacing: float) -> Floats:
    """(order, 1): what turns weights per second into weights on differences between knots."""
    return spacing ** (1.0 - 2 * np.arange(ORDERS)[:, None])


@dataclass(frozen=True, eq=False)
class Smoothness:
    """weights: (order, coordinate), on differences between knots.

    means: for each coordinate; or (block, coordinate), a path from which to measure instead.
    firmness: (block, coordinate), a factor on the weights that is low during a burst of motion.
    """

    layout: Layout
    weights: Floats
    means: Floats
    firmness: Floats

    @cached_property
    def _orders(self) -> list[tuple[int, slice]]:
        """Those that fit in the layout, each with the blocks on which its differences centre."""
        blocks = self.layout.blocks
        orders = range(min(self.layout.reach + 1, blocks))
        return [(order, slice(order // 2, blocks - order + order // 2)) for order in orders]

    def _squares(self, x: Floats) -> Floats:
        """(order, block, coordinate), of the differences."""
        misses, squares = (
            self.layout.split(x)[0] - self.means,
            np.zeros((ORDERS, *self.firmness.shape)),
        )
        for order, centres in self._orders:
            squares[order, centres], misses = misses**2, np.diff(misses, axis=0)
        return squares

    @cached_property
    def _band(self) -> Floats:
        """(reach + 1, block, coordinate): the diagonals of the prior's precision."""
        band = np.zeros((self.layout.reach + 1, *self.firmness.shape))
        for order, centres in self._orders:
            stencil, weights = STENCILS[order], self.weights[order] * self.firmness[centres]
            for a in range(order + 1):
                products = stencil[a] * stencil[a:, None, None]
                band[: order + 1 - a, a : a + len(weights)] += products * weights
        return band

    def cost(self, x: Floats) -> float:
        return float(np.einsum("oi,oki,ki", self.weights, self._squares(x), self.firmness))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        band, misses = self._band, self.layout.split(x)[0] - self.means
        np.einsum("kidi->dki", normal.band)[...] += band
        normal.local_gradient += band[0] * misses
        for ahead in range(1, len(band)):
            normal.local_gradient[:-ahead] += band[ahead, :-ahead] * misses[ahead:]
            normal.local_gradient[ahead:] += band[ahead, :-ahead] * misses[:-ahead]

    def _spent(self, inverse: Floats) -> Floats:
        """(order, coordinate): the degrees of freedom that each order's weight holds back."""
        diagonals = np.ascontiguousarray(np.einsum("kidi->dki", inverse))
        spent = np.zeros_like(self.weights)
        for order, centres in self._orders:
            stencil, firmness = STENCILS[order], self.firmness[centres]
            for a in range(order + 1):
                products = stencil[a] * stencil[a:] * np.array([1, 2, 2, 2])[: order + 1 - a]
                part = diagonals[: order + 1 - a, a : a + len(firmness)]
                spent[order] += products @ (part * firmness).sum(axis=1)
        return spent * self.weights

    def learned(self, x: Floats, inverse: Floats, usual: Floats) -> tuple[Floats, "Smoothness"]:
        """The share of each coordinate that the labels decide, and weights that suit them better.

        By Fellner and Schall's update, each weight is the degrees of freedom that the labels win
        from its part of the prior, over the squares that they spend there.
        """
        shares = self.weights[..., None] * POWERS[:, None]
        shares = np.trapezoid(shares / shares.sum(axis=0), FREQUENCIES) / np.pi
        spent = self._spent(inverse)
        won = np.maximum(self.layout.blocks * shares - spent, 0)
        squares = (self._squares(x) * self.firmness).sum(axis=1)
        weights = (won + BELIEF) / (squares + BELIEF / np.maximum(usual, 1e-300))
        weights = weights.clip(self.weights / 30, self.weights * 30) * (usual > 0)
        freedom = (1 - spent.sum(axis=0) / self.layout.blocks).clip(0, 1)
        return freedom, replace(self, weights=weights, means=self.layout.split(x)[0].mean(axis=0))

    def yielding(self, x: Floats, freedom: Floats) -> "Smoothness":
        """Softer where the motion spends more than its share, as in a kick among strides."""
        spent = np.einsum("oi,oki->ki", self.weights, self._squares(x))
        spent = blurred(spent, BURST_KNOTS)
        return replace(
            self, firmness=np.minimum((freedom + STEADINESS) / (spent + STEADINESS), 1.0)
        )
