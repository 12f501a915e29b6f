"""Uniform B-splines, as the weights of their coefficients at given times."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.scipy_parts import interpolate, sparse


@dataclass(frozen=True, eq=False)
class Basis:
    """At each time, coefficients `first` onward count with the weights (time, order)."""

    first: Ints
    weights: Floats
    count: int

    @staticmethod
    def separate(count: int) -> "Basis":
        """Each time has a coefficient of its own."""
        return Basis(np.arange(count), np.ones((count, 1)), count)

    def values(self, coefficients: Floats) -> Floats:
        """(time, n) from coefficients (count, n)."""
        rows, order = self.weights.shape
        columns = (self.first[:, None] + np.arange(order)).ravel()
        parts = self.weights.ravel(), columns, order * np.arange(rows + 1)
        return np.asarray(sparse.csr_array(parts, shape=(rows, self.count)) @ coefficients)


@dataclass(frozen=True)
class Knots:
    """Those of a cubic spline with `spans` pieces, the first of which begins at `start`."""

    start: float
    spacing: float
    spans: int

    @staticmethod
    def covering(first: float, last: float, spacing: float) -> "Knots":
        return Knots(first, spacing, max(int(np.ceil((last - first) / spacing - 1e-6)), 1))

    @property
    def centres(self) -> Floats:
        """The time at which each coefficient counts most."""
        return self.start + self.spacing * (np.arange(self.spans + 3) - 1.0)

    def basis(self, times: Floats) -> Basis:
        position = np.clip((times - self.start) / self.spacing, 0, self.spans)
        design = interpolate.BSpline.design_matrix(position, np.arange(-3.0, self.spans + 4), 3)
        return Basis(design.indices[::4].astype(int), design.data.reshape(-1, 4), self.spans + 3)
