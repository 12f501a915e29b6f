"""What the checks work on, and what they find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import CameraPath

Kind = Literal["swap", "disagreement", "jump", "length", "crossing", "weak", "conflict"]


class Fault(NamedTuple):
    """frames: places in the checked run. camera: None if it is not one view's.

    harm: about how far off the pose is, in units of the body's size, less where that is unsure.
    amount: what was measured: pixels in one view, or else the world's units, or a confidence.
    usual: what that would be otherwise. places: (frame, 2), where the other views put the joint.
    """

    kind: Kind
    frames: range
    joints: tuple[int, ...]
    camera: int | None
    harm: float
    amount: float = 0.0
    usual: float = 0.0
    places: Floats | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """One subject's labels in consecutive frames. paths: by camera, None if it is unknown.

    pixels: (camera, frame, joint, 2), NaN where the weight (camera, frame, joint) is zero.
    """

    skeleton: Skeleton
    times: Floats
    paths: Sequence[CameraPath | None]
    pixels: Floats
    weights: Floats

    @property
    def calibrated(self) -> list[int]:
        return [number for number, path in enumerate(self.paths) if path is not None]

    @property
    def cameras(self) -> list[CameraPath]:
        return [path for path in self.paths if path is not None]


def runs_in(flags: Bools) -> Iterator[range]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return map(range, edges[::2], edges[1::2])


def harm_of(distances: Floats, deviations: Floats) -> float:
    """Of errors in sizes, with how many deviations each is. Many count for less than their sum."""
    sure = deviations**4 / (deviations**4 + 4.0**4)
    return float(np.nansum((np.minimum(distances, 0.5) * sure) ** 4) ** 0.25)
