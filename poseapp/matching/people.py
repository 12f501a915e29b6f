"""What matching is given, and how it measures a pose."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.geometry.camera import CameraPath

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Poses:
    """People in one camera, a row for each in each frame, in the order of the frames.

    frames: (row,), the camera's own. pixels: (row, joint, 2), NaN where missing.
    """

    frames: Ints
    pixels: Floats


@dataclass(frozen=True, eq=False)
class Footage:
    """One camera.

    times: (frame,) on the common clock, in seconds. interval: the usual time between them.
    size: (width, height). path: None if it is not calibrated.
    detected: those to be matched; there may be none.
    labelled: the poses whose subject is known, and subjects (row,): whose they are.
    """

    times: Floats
    interval: float
    size: tuple[int, int]
    path: CameraPath | None
    detected: Poses
    labelled: Poses
    subjects: Ints


@dataclass(frozen=True, eq=False)
class Anatomy:
    """twins: (joint,), each joint's on the other side, or itself. limbs: (limb, 2) joints."""

    twins: Ints
    limbs: Ints


def sizes_of(points: Floats) -> Floats:
    """The diagonal of the box round each pose (..., joint, coordinate). Distances count in it."""
    extent = np.fmax.reduce(points, axis=-2) - np.fmin.reduce(points, axis=-2)
    return np.asarray(np.fmax(np.linalg.norm(extent, axis=-1), 1e-9))


def mean_of(values: Floats, axis: int) -> Floats:
    """Of those that are there; NaN where none is."""
    there = np.isfinite(values)
    count = there.sum(axis=axis)
    return np.asarray(np.where(there, values, 0).sum(axis=axis) / np.where(count, count, np.nan))


def apart(first: Floats, second: Floats, twins: Ints) -> Floats:
    """The mean distance between two poses' joints, whichever way round their sides are."""
    straight, crossed = (
        mean_of(np.linalg.norm(first - other, axis=-1), -1)
        for other in (second, second[..., twins, :])
    )
    return np.asarray(np.fmin(straight, crossed))


def joints_seen(pixels: Floats) -> Ints:
    return np.asarray(known(pixels).sum(axis=-1))


def rows_at(frames: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Every pair of a position in `wanted` and a row of the ascending `frames` that equals it."""
    starts = np.searchsorted(frames, wanted)
    counts = np.searchsorted(frames, wanted, side="right") - starts
    asked = np.repeat(np.arange(len(wanted)), counts)
    return asked, np.arange(len(asked)) + (starts - counts.cumsum() + counts)[asked]


def rows_by(keys: Ints) -> dict[int, Ints]:
    """For each value, its positions in order."""
    order = np.argsort(keys, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return {int(keys[rows[0]]): rows for rows in parts if len(rows)}
