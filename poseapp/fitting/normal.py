"""Normal equations shaped like an arrow: a band of blocks, and a dense border.

Unknowns that belong to a time, such as a frame's points, only meet their neighbours and make the
band. Those that hold for the whole take, such as cameras, make the border. Solving then takes time
in proportion to the length of the take.
"""

from dataclasses import astuple, dataclass

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.base.scipy_parts import linalg
from poseapp.fitting import band_kernels as kernels
from poseapp.geometry.kernel import Kernel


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
        self.band = np.zeros((blocks, size, layout.reach + 1, size))
        self.border, self.corner = np.zeros((blocks, size, shared)), np.zeros((shared, shared))
        self.gradient = np.zeros(blocks * size + shared)
        self.local_gradient, self.shared_gradient = layout.split(self.gradient)

    def diagonal(self) -> Floats:
        local = np.einsum("kii->ki", self.band[:, :, 0])
        return np.concatenate([local.ravel(), self.corner.diagonal()])

    def factor(self, added: Floats) -> "Factor":
        """Cholesky's factor, with `added` on the diagonal. Raises LinAlgError if there is none."""
        blocks, size, reach, shared = astuple(self.layout)
        roots, rests = np.empty((blocks, size, size)), np.empty((blocks, size, reach * size))
        failed, count = np.zeros(1), blocks * size
        kernels.FACTOR(self.band, added, roots, rests, failed)
        if failed[0]:
            raise np.linalg.LinAlgError("the band is not positive definite")
        coupling = _substitute(kernels.FORWARD, roots, rests, self.border.reshape(count, shared))
        corner = self.corner + np.diag(added[count:]) - coupling.T @ coupling
        return Factor(roots, rests, coupling, linalg.cho_factor(corner, check_finite=False))

    def damped(self, damping: float, frozen: Bools | None = None) -> "Factor":
        """The factor for a Levenberg-Marquardt step that leaves the frozen unknowns alone."""
        diagonal = self.diagonal()
        # The floor holds unknowns that no term speaks of.
        added = damping * diagonal + 1e-14 * diagonal.mean() + 1e-300
        if frozen is not None:
            added[frozen] = 1e14 * (diagonal[frozen] + 1)
        return self.factor(added)


@dataclass(frozen=True, eq=False)
class Factor:
    """roots, rests: U of the band, as `band_kernels` has it. coupling: inv(U') times the border.

    corner: the factor of the shared unknowns' Schur complement.
    """

    roots: Floats
    rests: Floats
    coupling: Floats
    corner: tuple[Floats, bool]

    def solve(self, right: Floats) -> Floats:
        count, rows = len(self.coupling), (self.roots, self.rests)
        half = _substitute(kernels.FORWARD, *rows, right[:count, None])[:, 0]
        shared = linalg.cho_solve(
            self.corner, right[count:] - self.coupling.T @ half, check_finite=False
        )
        local = _substitute(kernels.BACKWARD, *rows, (half - self.coupling @ shared)[:, None])
        return np.concatenate([local[:, 0], shared])

    def solve_band(self, right: Floats) -> Floats:
        """For columns (unknown of the band, n), with the shared unknowns held."""
        half = _substitute(kernels.FORWARD, self.roots, self.rests, right)
        return _substitute(kernels.BACKWARD, self.roots, self.rests, half)

    def responses(self) -> Floats:
        """(unknown of the band, shared): their move with each independent error of the shared."""
        upper = self.corner[0]
        errors = linalg.solve_triangular(upper, np.eye(len(upper)))
        return -_substitute(kernels.BACKWARD, self.roots, self.rests, self.coupling @ errors)

    def band_of_inverse(self) -> Floats:
        """The covariance of the blocks with their neighbours, given the shared unknowns."""
        blocks, size, width = self.rests.shape
        inverse = np.empty((blocks, size, width // size + 1, size))
        kernels.INVERT(self.roots, self.rests, inverse)
        return inverse


def _substitute(kernel: Kernel, roots: Floats, rests: Floats, right: Floats) -> Floats:
    padded = np.concatenate([right, np.zeros((rests.shape[2], right.shape[1]))])
    if right.size:
        kernel(roots, rests, padded)
    return padded[: len(right)]
