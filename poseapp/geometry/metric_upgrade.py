"""From an affine reconstruction to one with true angles (thesis, "De-skewing", section 4.1).

The skew B turns cameras M into M B and points X into inv(B) X. Rotation, scale and the mirror
image stay open. Three cameras fix B, since the rows of each must be orthogonal and equally long.
Two leave a family of depths, as do three of which two face each other; limbs that keep their
length decide among those.
"""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints, unit
from poseapp.base.scipy_parts import optimize

UPPER = np.triu_indices(3)
CAMERA_SLACK = 0.02  # How far perspective takes a distant camera from scaled orthographic.
LIMB_SLACK = 0.03  # The least share by which a clicked limb's length varies.
SAME_DIRECTION = 0.25  # Radians.
INDEPENDENT_LIMBS = 80  # Neighbouring frames repeat each other's errors, so more add nothing.


@dataclass(frozen=True, eq=False)
class Upgrade:
    """skew: B, (3, 3).

    doubt: the standard deviation of the least certain stretch, as a share of length.
    """

    skew: Floats
    doubt: float


def linear_upgrade(matrices: Floats) -> Floats | None:
    """B from cameras (camera, 2, 3) by eq. 4.31-4.33; None if Omega is not positive definite."""
    m1, m2 = (matrices / np.linalg.norm(matrices, axis=(1, 2), keepdims=True)).swapaxes(0, 1)

    def coefficients(a: Floats, b: Floats) -> Floats:
        outer = a[:, :, None] * b[:, None, :]
        return np.asarray((outer + outer.mT - outer * np.eye(3))[:, UPPER[0], UPPER[1]])

    system = np.vstack([coefficients(m1, m1) - coefficients(m2, m2), 2 * coefficients(m1, m2)])
    omega = np.zeros((3, 3))
    omega[UPPER] = omega.T[UPPER] = np.linalg.svd(system)[2][-1]
    try:
        return np.linalg.cholesky(omega / np.trace(omega))
    except np.linalg.LinAlgError:
        return None


def camera_residuals(matrices: Floats) -> Floats:
    """The two terms of eq. 4.34 for each camera, (camera, 2), as shares of the camera's scale.

    Without that division the fit would shrink the cameras rather than de-skew them.
    """
    gram = matrices @ matrices.mT
    terms = np.column_stack([gram[:, 0, 0] - gram[:, 1, 1], 2 * gram[:, 0, 1]])
    return np.asarray(terms / (gram[:, 0, 0] + gram[:, 1, 1])[:, None])


def metric_upgrade(matrices: Floats, limbs: Floats, groups: Ints) -> Upgrade:
    """Find B for cameras (camera, 2, 3).

    limbs: (limb, 3), vectors of the affine reconstruction. Those with the same number in `groups`
        have the same true length.
    """
    # The linear solution can fail under noise, and is arbitrary for two cameras. The non-linear
    # fit then starts from the frame in which the cameras look evenly in all directions.
    rows = (matrices / np.linalg.norm(matrices, axis=(1, 2), keepdims=True)).reshape(-1, 3)
    even = np.linalg.cholesky(np.linalg.inv(rows.T @ rows))
    problem, starts = _Problem(matrices, limbs, groups, even), [linear_upgrade(matrices), even]
    fits = [problem.fit(start, LIMB_SLACK) for start in starts if start is not None]
    skew = min(fits, key=lambda fit: fit[1])[0]

    spread = 1.4826 * np.median(np.abs(problem.limb_residuals(skew))) if problem.count else 0.0
    slack = max(float(spread), LIMB_SLACK)
    skew, _ = problem.fit(skew, slack)
    return Upgrade(skew, problem.doubt(skew, slack))


def _stretch(parameters: Floats) -> Floats:
    """The symmetric matrix of determinant one whose logarithm has these five coordinates."""
    a, b, c, d, e = parameters
    b = b / np.sqrt(3)
    values, axes = np.linalg.eigh([[b + a, c, d], [c, b - a, e], [d, e, -2 * b]])
    return np.asarray(axes * np.exp(values / 2) @ axes.T)


class _Problem:
    def __init__(self, matrices: Floats, limbs: Floats, groups: Ints, rough: Floats) -> None:
        real = np.linalg.norm(limbs, axis=1) > 0
        _, self._groups, self._sizes = np.unique(
            groups[real], return_inverse=True, return_counts=True
        )
        self._matrices, self._limbs = matrices, limbs[real]
        self.count = len(self._limbs) - len(self._sizes)
        # A pose that is held for many frames tells no more than one frame of it.
        directions = np.rint(unit(self._limbs @ np.linalg.inv(rough).T) / SAME_DIRECTION)
        distinct = len(np.unique(np.column_stack([self._groups, directions]), axis=0))
        independent = min(distinct - len(self._sizes), INDEPENDENT_LIMBS)
        self._share = np.sqrt(independent / max(self.count, 1))

    def limb_residuals(self, skew: Floats) -> Floats:
        """The logarithm of each limb's length, less its group's mean."""
        lengths = np.log(np.linalg.norm(self._limbs @ np.linalg.inv(skew).T, axis=1))
        means = np.bincount(self._groups, lengths) / self._sizes
        return np.asarray((lengths - means[self._groups])[self._sizes[self._groups] > 1])

    def _residuals(self, parameters: Floats, start: Floats, slack: float) -> Floats:
        skew = start @ _stretch(parameters)
        cameras = camera_residuals(self._matrices @ skew).ravel() / CAMERA_SLACK
        limbs = self.limb_residuals(skew) / slack
        # The root of a Cauchy loss, as a wrong label makes a limb of any length.
        limbs = np.sign(limbs) * 2.5 * np.sqrt(np.log1p((limbs / 2.5) ** 2))
        # The last terms only keep an undecided stretch finite.
        return np.concatenate([cameras, self._share * limbs, 0.1 * parameters])

    def fit(self, start: Floats, slack: float) -> tuple[Floats, float]:
        found = optimize.least_squares(
            self._residuals, np.zeros(5), bounds=(-6, 6), args=(start, slack)
        )
        return start @ _stretch(found.x), float(found.cost)

    def doubt(self, skew: Floats, slack: float) -> float:
        steps = 1e-4 * np.eye(5)
        changes = [
            self._residuals(s, skew, slack) - self._residuals(-s, skew, slack) for s in steps
        ]
        return float(1 / np.linalg.svd(np.array(changes) / 2e-4, compute_uv=False)[-1])
