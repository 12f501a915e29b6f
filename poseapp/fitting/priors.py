"""Terms that say where unknowns usually lie."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.fitting.normal import NormalEquations


@dataclass(frozen=True, eq=False)
class SharedPrior:
    """Independent Gaussians on the shared unknowns; an infinite deviation says nothing."""

    means: Floats
    deviations: Floats

    def cost(self, x: Floats) -> float:
        return float(np.sum((self._misses(x) / self.deviations) ** 2))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        normal.corner += np.diag(self.deviations**-2.0)
        normal.shared_gradient += self._misses(x) / self.deviations**2

    def _misses(self, x: Floats) -> Floats:
        return x[len(x) - len(self.means) :] - self.means


@dataclass(frozen=True, eq=False)
class Prior:
    """The same on all the unknowns."""

    means: Floats
    deviations: Floats

    def cost(self, x: Floats) -> float:
        return float(np.sum(((x - self.means) / self.deviations) ** 2))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        local, shared = normal.layout.split(self.deviations**-2.0)
        np.einsum("kii->ki", normal.band[:, :, 0])[...] += local
        normal.corner += np.diag(shared)
        normal.gradient += (x - self.means) / self.deviations**2
