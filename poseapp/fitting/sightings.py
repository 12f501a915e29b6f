"""Labels as the solver takes them: each at its own camera's instant, with its own ray."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import label_matrices

SIMULTANEOUS = 0.05  # Of a frame: more than the rounding of timestamps.


class Recorded(NamedTuple):
    """One camera's labels in a run of its frames.

    times: (frame,) in project time. pixels: (frame, joint, 2). weights: (frame, joint).
    """

    path: CameraPath
    times: Floats
    pixels: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Sightings:
    """One entry a label. instant: its place in `times`. frame: its place in its Recorded.

    matrices: (label, 3, 4), such that `(M @ X)[:2] / (M @ X)[2]` is its error in pixels.
    """

    times: Floats
    instant: Ints
    camera: Ints
    frame: Ints
    joint: Ints
    weights: Floats
    matrices: Floats

    def only(self, wanted: Bools) -> "Sightings":
        return Sightings(self.times, *(getattr(self, f.name)[wanted] for f in fields(self)[1:]))


def gather(recordings: Sequence[Recorded], interval: float) -> Sightings:
    """Cameras that run in step share their instants, so the body is posed once for all of them."""
    parts = []
    for camera, (path, times, pixels, weights) in enumerate(recordings):
        frame, joint = np.nonzero((weights > 0) & known(pixels))
        matrices = label_matrices(path, frame, pixels[frame, joint])
        own = (
            times[frame],
            np.full(len(frame), camera),
            frame,
            joint,
            weights[frame, joint],
            matrices,
        )
        parts.append([each[known(matrices[:, 0])] for each in own])
    when, *rest = (np.concatenate(part) for part in zip(*parts, strict=True))
    distinct, inverse = np.unique(when, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > SIMULTANEOUS * interval
    return Sightings(distinct[new], (np.cumsum(new) - 1)[inverse], *rest)
