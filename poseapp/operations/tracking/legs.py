"""The stretches of a gap that its runs have tracked, as poses that heed the user's labels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.operations.tracking.keys import Keys
from poseapp.tracking.clicks import through
from poseapp.tracking.doubts import lost
from poseapp.tracking.following import Course, joints_of
from poseapp.tracking.meeting import met


class Leg(NamedTuple):
    """Frames that were tracked without a break. wanted: those of them to propose for.

    frames: those that were looked at, with the key frames at its ends.
    poses, points (frame, joint, 3), doubts (frame, joint): of these.
    """

    subject: int
    surface: Surface
    wanted: range
    frames: Ints
    poses: list[Poses]
    points: Floats
    doubts: Floats


def legs_of(keys: Keys, surface: Surface, courses: list[Course], wanted: range) -> Iterator[Leg]:
    body, starts = surface.body, dict[int, Poses]()
    for course in courses:
        starts.update(zip(course.frames.tolist(), course.poses, strict=True))
    starts |= {int(course.frames[0]): course.poses[0] for course in courses}
    frames = np.arange(min(starts), max(starts) + 1)
    points, doubts = met(courses, frames, keys.project.times, body.size)
    for stretch in stretches(frames[~lost(doubts[:, body.link_of >= 0])]):
        if not len(looked := np.intersect1d(list(starts), stretch)):
            continue
        if own := range(max(looked[0], wanted.start), min(looked[-1] + 1, wanted.stop)):
            rows = looked - frames[0]
            poses = [
                through(body, starts[frame], points[row], doubts[row], keys.clicks(frame))
                for frame, row in zip(looked.tolist(), rows, strict=True)
            ]
            joints = np.array([joints_of(body, pose) for pose in poses])
            yield Leg(keys.subject, surface, own, looked, poses, joints, doubts[rows])


def stretches(frames: Ints) -> list[range]:
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1)
    return [range(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]
