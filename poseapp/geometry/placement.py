"""Moving, turning and scaling a whole world."""

from dataclasses import dataclass, field

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.geometry.camera import DISTORTION, MATRIX, MODEL, POSE, CameraPath, Model
from poseapp.geometry.rotations import nearest_rotation


@dataclass(frozen=True, eq=False)
class Placement:
    """Takes X to `scale * rotation @ (X - origin)`."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    scale: float = 1.0
    origin: Floats = field(default_factory=lambda: np.zeros(3))

    @staticmethod
    def onto(points: Floats, targets: Floats) -> "Placement":
        """The one that takes points (..., 3) nearest to their targets, heeding few wild ones."""
        both = known(points) & known(targets)
        points, targets, weights = points[both], targets[both], np.ones(both.sum())
        for _ in range(4):
            start, end = (np.average(each, axis=0, weights=weights) for each in (points, targets))
            a, b = points - start, targets - end
            rotation = nearest_rotation((weights * b.T) @ a)
            scale = float(np.sqrt(weights @ (b**2).sum(axis=1) / (weights @ (a**2).sum(axis=1))))
            found = Placement(rotation, scale, start - end @ rotation / scale)
            misses = ((found.points(points) - targets) ** 2).sum(axis=1)
            weights = 1 / (1 + misses / (4 * np.median(misses) + 1e-30))
        return found

    @staticmethod
    def unpack(numbers: tuple[float, ...]) -> "Placement":
        return Placement(np.reshape(numbers[:9], (3, 3)), numbers[9], np.array(numbers[10:]))

    def pack(self) -> tuple[float, ...]:
        return tuple(np.r_[self.rotation.ravel(), self.scale, self.origin].tolist())

    @property
    def inverse(self) -> "Placement":
        return Placement(self.rotation.T, 1 / self.scale, self.points(np.zeros(3)))

    def then(self, other: "Placement") -> "Placement":
        origin = self.origin + other.origin @ self.rotation / self.scale
        return Placement(other.rotation @ self.rotation, self.scale * other.scale, origin)

    def points(self, points: Floats) -> Floats:
        return self.scale * (points - self.origin) @ self.rotation.T

    def path(self, path: CameraPath) -> CameraPath:
        """The camera that sees the placed world as `path` saw the old.

        For a moving camera the origin may differ from frame to frame, (frame, 3).
        """
        rows = path.rows.astype(float)
        poses = path.poses
        shifts = self.scale * (poses[..., 3:] + poses[..., :3] @ self.origin[..., None])
        placed = np.concatenate([poses[..., :3] @ self.rotation.T, shifts], axis=-1)
        rows[:, POSE:DISTORTION] = placed.reshape(-1, 12)
        if rows[0, MODEL] == Model.AFFINE:
            rows[:, MATRIX + np.array([0, 1, 4])] /= self.scale
        return CameraPath(rows)
