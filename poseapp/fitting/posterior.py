"""How the errors of a fitted motion's joints go together, across joints and over time."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.fitting.engine import Problem
from poseapp.fitting.motion_terms import Rig
from poseapp.geometry.rotations import cross


@dataclass(frozen=True, eq=False)
class Posterior:
    """The problem at its solution x, and a rig that poses the body at the result's times."""

    problem: Problem
    x: Floats
    rig: Rig

    def variances(self) -> Floats:
        """(frame, unknown of a pose), given the lengths."""
        inverse = self.problem.normal(self.x).damped(0.0).band_of_inverse()
        diagonals, basis = np.einsum("kidi->dki", inverse), self.rig.basis
        found = np.zeros((len(basis.first), self.rig.layout.size))
        for one, other in zip(*np.triu_indices(basis.weights.shape[1]), strict=True):
            weights = (1 + (other > one)) * basis.weights[:, one] * basis.weights[:, other]
            found += weights[:, None] * diagonals[other - one, basis.first + one]
        return found

    def covariances_with(self, frames: Ints, joints: Ints) -> Floats:
        """(frame, joint, 3, chosen, 3): of every joint with each chosen one, given the lengths."""
        rig, size, count = self.rig, self.rig.layout.size, len(frames)
        points, twists = rig.pose(self.x, twists=True)
        moved = (rig.chains[:, :, None] == np.arange(size)).any(axis=1)
        along, about = twists[:, None, :size, :3], twists[:, None, :size, 3:]
        slopes = (along + cross(about, np.nan_to_num(points)[:, :, None])) * moved[..., None]
        right = np.zeros((rig.layout.blocks, size, count, 3))
        for step, weights in enumerate(rig.basis.weights[frames].T):
            own = weights[:, None, None] * slopes[frames, joints]
            right[rig.basis.first[frames] + step, :, np.arange(count)] = own
        factor = self.problem.normal(self.x).damped(0.0)
        solved = factor.solve_band(right.reshape(-1, 3 * count)).reshape(len(right), -1)
        responses = rig.basis.values(solved).reshape(len(points), size, -1)
        found = slopes.mT.reshape(len(points), -1, size) @ responses
        return np.asarray(found.reshape(*points.shape, count, 3))
