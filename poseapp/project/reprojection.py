"""The solved motion as each camera sees it, at that camera's own instants."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.fitting.sightings import SIMULTANEOUS
from poseapp.project.model import Motion, Project

EVERYONE = slice(None)


def points_at(
    project: Project, motion: Motion, times: Floats, subjects: slice = EVERYONE
) -> Floats:
    """(subject, time, joint, 3), interpolated between the project's frames."""
    count = min(motion.points.shape[1], project.frames)
    solved, reach = project.times[:count], 0.501 * project.views[0].interval
    position = np.interp(times, solved, np.arange(count))
    nearest = np.rint(position).astype(int)
    share = np.where(np.abs(position - nearest) > SIMULTANEOUS, position - nearest, 0.0)
    points, between = motion.points[subjects, nearest].astype(float), np.flatnonzero(share)
    beside = motion.points[subjects, (nearest + np.sign(share).astype(int))[between]]
    steps = np.nan_to_num(beside - points[:, between])
    points[:, between] += np.abs(share[between])[:, None, None] * steps
    points[:, (times < solved[0] - reach) | (times > solved[-1] + reach)] = np.nan
    return np.asarray(points)


def reproject(
    project: Project, motion: Motion, camera: int, frames: Ints, subjects: slice = EVERYONE
) -> Floats:
    """Pixels (subject, frame, joint, 2) in a calibrated camera's own frames."""
    view = project.views[camera]
    points = points_at(project, motion, view.times[frames] + view.offset, subjects)
    return project.calibrated[camera].during(frames).project(points.swapaxes(0, 1)).swapaxes(0, 1)
