"""The path of a subject over the ground, and its speed."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.building import sided
from poseapp.project.model import Project

STEADYING = 0.15  # Seconds, which takes out the sway of each step.


class Travel(NamedTuple):
    """At the project frames that have a pose: times in seconds, places (frame, 2) and speeds."""

    frames: Ints
    times: Floats
    places: Floats
    speeds: Floats

    @property
    def mean_speed(self) -> float:
        return float(self.speeds.mean())


def travel_of(project: Project, subject: int) -> Travel | None:
    """Of the hips in any motion, in its units; None with under two poses."""
    if project.motion is None or subject >= len(project.motion.points):
        return None
    points = project.motion.points[subject, : project.frames]
    hips = list(sided(project.skeleton, "hip")) or np.flatnonzero(known(points).any(axis=0))
    if not len(hips):
        return None
    places = points[:, hips, :2].mean(axis=1)
    if len(frames := np.flatnonzero(known(places))) < 2:
        return None
    times, places = project.times[frames], places[frames]
    velocities = np.gradient(places, times, axis=0)
    velocities = gaussian_filter1d(velocities, STEADYING / project.views[0].interval, axis=0)
    return Travel(frames, times, places, np.linalg.norm(velocities, axis=1))
