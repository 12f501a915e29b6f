"""What calibration works from, and what its steps hand on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.errors import PoseappError
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import Camera


class Undecided(PoseappError):
    """The labels do not fix the cameras. The message says what to click next."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Labels of static cameras. The poses of all subjects lie along the frame axis.

    pixels: (camera, frame, joint, 2), NaN where unlabelled. weights: (camera, frame, joint).
    subjects: (frame,), whose pose it is. heights: of each subject in metres, where known.
    frames: (frame,), the project frame of each pose, for advice.
    """

    names: Sequence[str]
    sizes: Sequence[tuple[int, int]]
    skeleton: Skeleton
    pixels: Floats
    weights: Floats
    subjects: Ints
    heights: Sequence[float | None]
    frames: Ints | None = None

    @cached_property
    def limbs(self) -> tuple[Ints, Ints]:
        """The rigid bones' ends (limb, 2), and numbers (frame, limb) shared by equal lengths."""
        groups = self.skeleton.length_groups
        numbers = np.unique(np.array(list(groups.values()), dtype=int), return_inverse=True)[1]
        count = len(set(groups.values()))
        return self.skeleton.bone_ends[list(groups)], numbers + count * self.subjects[:, None]


@dataclass(frozen=True, eq=False)
class Estimate:
    """cameras: by number, those that the labels fix. points: (frame, joint, 3), NaN if unknown.

    noise: a good label's deviation per axis, in pixels.
    """

    cameras: dict[int, Camera]
    points: Floats
    noise: float

    def in_world(self, rotation: Floats, scale: float, origin: Floats) -> "Estimate":
        """The same in the world whose points are `scale * rotation @ (X - origin)`."""
        cameras = {
            number: replace(
                camera, translation=camera.translation + camera.rotation @ origin
            ).in_world(rotation, scale)
            for number, camera in self.cameras.items()
        }
        return Estimate(cameras, scale * (self.points - origin) @ rotation.T, self.noise)
