"""The solved motion as each camera sees it, at that camera's own instants."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.fitting.sightings import SIMULTANEOUS
from poseapp.project.model import Motion, Project


def points_at(project: Project, motion: Motion, times: Floats) -> Floats:
    """(subject, time, joint, 3), interpolated between the project's frames."""
    count = min(motion.points.shape[1], project.frames)
    solved, reach = project.times[:count], 0.501 * project.views[0].interval
    position = np.interp(times, solved, np.arange(count))
    nearest = np.rint(position).astype(int)
    share = np.where(np.abs(position - nearest) > SIMULTANEOUS, position - nearest, 0.0)
    here, beside = motion.points[:, nearest], motion.points[:, nearest + np.sign(share).astype(int)]
    points = here + np.abs(share)[:, None, None] * np.nan_to_num(beside - here)
    points[:, (times < solved[0] - reach) | (times > solved[-1] + reach)] = np.nan
    return np.asarray(points)


def reproject(project: Project, motion: Motion, camera: int, frames: Ints) -> Floats:
    """Pixels (subject, frame, joint, 2) in a calibrated camera's own frames."""
    view = project.views[camera]
    points = points_at(project, motion, view.times[frames] + view.offset)
    return project.calibrated[camera].during(frames).project(points.swapaxes(0, 1)).swapaxes(0, 1)
