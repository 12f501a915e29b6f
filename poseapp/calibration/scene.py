"""What calibration works from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import Camera
from poseapp.geometry.sweeps import centre_of


class Undecided(PoseappError):
    """The labels do not fix the cameras. The message names the cause and what to click next."""


class TooFew(Undecided):
    """There are hardly any labels to calibrate from."""


@dataclass(frozen=True, eq=False)
class Moving:
    """What the background says of a moving camera; None in both if it says nothing.

    sweep: (frame, 4), as in `geometry.sweeps`.
    slips: (frame,), the deviation in pixels of each step from the frame before; inf if lost.
    """

    sweep: Floats | None = None
    slips: Floats | None = None

    @property
    def unbroken(self) -> bool:
        return self.slips is not None and bool(np.isfinite(self.slips).all())


@dataclass(frozen=True, eq=False)
class Scene:
    """Labels at instants that all cameras share. The poses of all subjects lie along one axis.

    pixels: (camera, frame, joint, 2), NaN where unlabelled. weights: (camera, frame, joint).
    subjects, frames, times: (frame,), whose pose it is, its project frame and its time.
    heights: of each subject in metres, where known.
    velocities: of the labels in pixels a second, if the cameras' delays are to be found.
    lenses, moving: by camera, known intrinsics, and the motion of those that move.
    """

    names: Sequence[str]
    sizes: Sequence[tuple[int, int]]
    skeleton: Skeleton
    pixels: Floats
    weights: Floats
    subjects: Ints
    heights: Sequence[float | None]
    frames: Ints
    times: Floats
    velocities: Floats | None = None
    lenses: Mapping[int, Camera] = field(default_factory=dict)
    moving: Mapping[int, Moving] = field(default_factory=dict)

    @cached_property
    def offsets(self) -> Floats:
        """The pixels from the middle of the picture; for a known lens, as a pinhole sees them."""
        offsets = self.pixels - np.array([centre_of(size) for size in self.sizes])[:, None, None]
        for camera, lens in self.lenses.items():
            offsets[camera] = focal_of(lens) * lens.to_ideal(self.pixels[camera])
        return np.where((self.weights > 0)[..., None], offsets, np.nan)

    @cached_property
    def seen(self) -> Bools:
        return known(self.offsets)

    @cached_property
    def limbs(self) -> tuple[Ints, Ints]:
        """The rigid bones' ends (limb, 2), and numbers (frame, limb) shared by equal lengths."""
        groups = self.skeleton.length_groups
        numbers = np.unique(np.array(list(groups.values()), dtype=int), return_inverse=True)[1]
        count = len(set(groups.values()))
        return self.skeleton.bone_ends[list(groups)], numbers + count * self.subjects[:, None]

    def anchored(self, camera: int) -> bool:
        """Whether it is known where the camera looks in every frame, apart from the labels."""
        return camera not in self.moving or self.moving[camera].unbroken


def focal_of(camera: Camera) -> float:
    return float(np.sqrt(camera.matrix[0, 0] * camera.matrix[1, 1]))
