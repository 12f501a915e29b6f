"""Stochastic gradient descent with a step size for each unknown."""

import numpy as np

from poseapp.base.arrays import Floats

META, MEMORY = 0.05, 0.6
FIRST_GAIN, LEAST_GAIN, MOST_GAIN = 0.2, 0.02, 0.6
SETTLING = 0.2  # The share of each new curvature in the running one.


class Descent:
    """Eq. 16 and 17. A step size is a gain over the curvature, so that no unit matters."""

    def __init__(self, longest: Floats) -> None:
        self._longest = longest
        self.gains = np.full(longest.shape, FIRST_GAIN)
        self._trace, self._energy = np.zeros((2, *longest.shape))
        self._curvature: Floats | None = None

    def step(self, gradient: Floats, curvature: Floats) -> Floats:
        """What to add to the unknowns. curvature: the positive diagonal of the Hessian."""
        before = curvature if self._curvature is None else self._curvature
        self._curvature = before + SETTLING * (curvature - before)
        newton = gradient / np.maximum(self._curvature, curvature)
        agreement = newton * self._trace
        self._energy += SETTLING * (np.abs(agreement) - self._energy)
        change = META * agreement / np.maximum(self._energy, np.finfo(float).tiny)
        self.gains = (self.gains * np.exp(change)).clip(LEAST_GAIN, MOST_GAIN)
        self._trace = MEMORY * self._trace + self.gains * (newton - MEMORY * self._trace)
        return np.asarray(-(self.gains * newton).clip(-self._longest, self._longest))
