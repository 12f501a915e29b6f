"""The 3D result as an export wants it: at its frame rate, in its units, with its up axis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, nearest_in
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.kinds import Wishes, motion_of
from poseapp.geometry.ellipsoids import radius95
from poseapp.geometry.worlds import UNITS, to_theirs
from poseapp.project.model import Motion, Project

MOST_POINTS = 200_000_000
BLOCK = 512
ON_A_FRAME = 0.02  # Of a frame's interval. Timestamps are rounded.


@dataclass(frozen=True, eq=False)
class Sampled:
    """times: (frame,), the project's seconds, evenly spaced. subjects: their numbers.

    points: (subject, frame, joint, 3), NaN where unknown. radii: `radius95`, in the same units.
    """

    fps: float
    times: Floats
    subjects: tuple[int, ...]
    points: Floats
    radii: Floats
    units: str
    up: str


def filled_at(project: Project, motion: Motion, times: Floats) -> Bools:
    """(subject, time, joint): where the motion library decided, in the nearest frames."""
    if motion.filled is None:
        return np.zeros((len(motion.points), len(times), motion.points.shape[2]), dtype=bool)
    return motion.filled[:, np.minimum(project.frames_near(times), motion.filled.shape[1] - 1)]


def resampled(values: Floats, times: Floats, wanted: Floats) -> Floats:
    """Values (frame, joint, n) at other times, by cubic splines that never cross a gap."""
    from scipy.interpolate import CubicSpline

    nearest = nearest_in(times, wanted)
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    exact = np.abs(times[nearest] - wanted) <= ON_A_FRAME * step
    found = np.where(exact[:, None, None], values[nearest], np.nan)
    for joint in range(values.shape[1]) if not exact.all() else ():
        edges = np.flatnonzero(np.diff(known(values[:, joint]), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            rows = np.arange(*np.searchsorted(wanted, times[[start, stop - 1]]))
            if len(rows := rows[~exact[rows]]):
                spline = CubicSpline(times[start:stop], values[start:stop, joint])
                found[rows, joint] = spline(wanted[rows])
    return found


def sampled(project: Project, wishes: Wishes, units: str = "m", up: str = "z") -> Sampled:
    """units, up: the format's own, unless the user has asked for others."""
    motion, units, up = motion_of(project), wishes.units or units, wishes.up or up
    fps, times = (
        wishes.fps or 1 / project.views[0].interval,
        project.times[: motion.points.shape[1]],
    )
    span = times[
        slice(None) if wishes.frames is None else slice(wishes.frames.start, wishes.frames.stop)
    ]
    subjects = [
        n
        for n in range(min(len(motion.points), len(project.subjects)))
        if wishes.subject in (None, n)
    ]
    if not (len(span) and (subjects := [n for n in subjects if known(motion.points[n]).any()])):
        raise PoseappError("the 3D result has nothing of that subject or those frames; solve again")
    count = int((span[-1] - span[0]) * fps + ON_A_FRAME) + 1
    if count * len(subjects) * motion.points.shape[2] > MOST_POINTS:
        raise PoseappError(f"{count:,} frames are too many to export; give a lower --fps")
    wanted = span[0] + np.arange(count) / fps
    points = np.array([resampled(motion.points[n], times, wanted) for n in subjects])
    radii = np.full(points.shape[:3], np.nan)
    if motion.covariances is not None:
        radii = radius95(motion.covariances[subjects][:, nearest_in(times, wanted)]) / UNITS[units]
    radii[~known(points)] = np.nan
    return Sampled(fps, wanted, tuple(subjects), to_theirs(points, units, up), radii, units, up)


def framewise(project: Project, wishes: Wishes) -> tuple[Ints, Sampled]:
    """For formats that list each frame's time: the frames' numbers, and the 3D in them.

    Unless a rate is wished for, these are the project's own frames, however they are spaced.
    """
    if wishes.fps is not None:
        found = sampled(project, wishes)
        return frame_numbers(found), found
    motion, units, up = motion_of(project), wishes.units or "m", wishes.up or "z"
    frames = np.arange(min(motion.points.shape[1], project.frames))
    if wishes.frames is not None:
        frames = frames[wishes.frames.start : wishes.frames.stop]
    count = min(len(motion.points), len(project.subjects))
    subjects = [n for n in range(count) if wishes.subject in (None, n)]
    owners = np.array(subjects, dtype=int)[:, None]
    points = motion.points[owners, frames]
    if (wishes.subject, wishes.frames) != (None, None) and not known(points).any():
        raise PoseappError("the 3D result has nothing of that subject or those frames; solve again")
    radii = np.full(points.shape[:3], np.nan)
    if motion.covariances is not None:
        for start in range(0, len(frames), BLOCK):
            rows = slice(start, start + BLOCK)
            radii[:, rows] = radius95(motion.covariances[owners, frames[rows]])
    radii = np.where(known(points), radii / UNITS[units], np.nan)
    fps, points = 1 / project.views[0].interval, to_theirs(points, units, up)
    return frames, Sampled(fps, project.times[frames], tuple(subjects), points, radii, units, up)


def frame_numbers(found: Sampled) -> Ints:
    """Counted at its rate from the project's time zero."""
    return round(float(found.times[0]) * found.fps) + np.arange(len(found.times))


def blocks(
    frames: int, progress: Progress, text: str = "Writing", size: int = BLOCK
) -> Iterator[slice]:
    """The frames to write at a time, between reports of progress."""
    for start in range(0, frames, size):
        progress.report(start / frames, text)
        yield slice(start, min(start + size, frames))
