"""Normal equations shaped like an arrow: a band of blocks, and a dense border.

Unknowns that belong to a time, such as a frame's points, only meet their neighbours and make the
band. Those that hold for the whole take, such as cameras, make the border. Solving then takes time
in proportion to the length of the take.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from poseapp.base.arrays import Bools, Floats


@dataclass(frozen=True)
class Layout:
    """The unknowns: `blocks` of `size` each, which meet the next `reach` blocks; then `shared`."""

    blocks: int
    size: int
    reach: int
    shared: int

    def split(self, x: Floats) -> tuple[Floats, Floats]:
        """Views of a vector of all unknowns: (block, size) and (shared,)."""
        local = self.blocks * self.size
        return x[:local].reshape(self.blocks, self.size), x[local:]


class NormalEquations:
    """J'WJ and J'Wr, for terms to add to.

    band: (block, size, reach + 1, size); [k, :, d] couples block k with block k + d.
    border: (block, size, shared). corner: (shared, shared).
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        blocks, size, shared = layout.blocks, layout.size, layout.shared
        # A spare block of zeros lets the rows be read as LAPACK's band, each from its diagonal on.
        self._rows = np.zeros((blocks, size, layout.reach + 2, size))
        self.band = self._rows[:, :, :-1]
        self.border, self.corner = np.zeros((blocks, size, shared)), np.zeros((shared, shared))
        self.gradient = np.zeros(blocks * size + shared)
        self.local_gradient, self.shared_gradient = layout.split(self.gradient)

    def diagonal(self) -> Floats:
        local = np.einsum("kii->ki", self.band[:, :, 0])
        return np.concatenate([local.ravel(), self.corner.diagonal()])

    def factor(self, added: Floats) -> "Factor":
        """Cholesky's factor, with `added` on the diagonal. Raises LinAlgError if there is none."""
        layout, (block, row, _, item) = self.layout, self._rows.strides
        width = (layout.reach + 1) * layout.size
        shape = layout.blocks, layout.size, width
        packed = as_strided(self._rows, shape, (block, row + item, item)).copy().reshape(-1, width)
        packed[:, 0] += added[: len(packed)]
        lower = cholesky_banded(packed.T, overwrite_ab=True, lower=True, check_finite=False)
        coupling = _triangular(lower, self.border.reshape(len(packed), layout.shared), "N")
        corner = self.corner + np.diag(added[len(packed) :]) - coupling.T @ coupling
        return Factor(lower, coupling, cho_factor(corner, check_finite=False))

    def step(self, damping: float, frozen: Bools) -> Floats:
        """The Levenberg-Marquardt step, which leaves the frozen unknowns where they are."""
        diagonal = self.diagonal()
        # The floor holds unknowns that no term speaks of.
        added = damping * diagonal + 1e-14 * diagonal.mean() + 1e-300
        added[frozen] = 1e14 * (diagonal[frozen] + 1)
        return np.where(frozen, 0.0, self.factor(added).solve(-self.gradient))


@dataclass(frozen=True, eq=False)
class Factor:
    """lower: L of the band, in LAPACK's layout. coupling: inv(L) times the border.

    corner: the factor of the shared unknowns' Schur complement.
    """

    lower: Floats
    coupling: Floats
    corner: tuple[Floats, bool]

    def solve(self, right: Floats) -> Floats:
        count = len(self.coupling)
        half = _triangular(self.lower, right[:count, None], "N")[:, 0]
        shared = cho_solve(self.corner, right[count:] - self.coupling.T @ half, check_finite=False)
        local = _triangular(self.lower, (half - self.coupling @ shared)[:, None], "T")[:, 0]
        return np.concatenate([local, shared])


def _triangular(lower: Floats, right: Floats, transposed: str) -> Floats:
    if not right.size:
        return right
    return np.asarray(dtbtrs(lower, right, uplo="L", trans=transposed)[0])
