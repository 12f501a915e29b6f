"""Where the joints were and will be, for trails and onion skins."""

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.survey import sightings
from poseapp.project.labels import pixels_of
from poseapp.project.model import Project

SECONDS, LEAST_FRAMES, MOST_FRAMES = 0.5, 6, 40  # On each side.


def frames_around(project: Project, frame: int) -> Ints:
    reach = int(np.clip(SECONDS / project.views[0].interval, LEAST_FRAMES, MOST_FRAMES))
    return np.arange(max(frame - reach, 0), min(frame + reach + 1, project.frames))


def points_during(project: Project, subject: int, frames: Ints, noise: float) -> Floats:
    """(frame, joint, 3): the body's motion, or without one what the labels give."""
    motion = project.body_motion
    if motion is not None and subject < len(motion.points) and frames[-1] < motion.points.shape[1]:
        return np.asarray(motion.points[subject, frames])
    return triangulate(*sightings(project, subject, frames), noise)


def pixels_during(
    project: Project, subject: int, camera: int, frames: Ints, noise: float, now: int | None = None
) -> Floats:
    """(frame, joint, 2): a camera's labels, and the images of the 3D where it has none.

    now: its own frame in whose picture they are to be shown, if it moves.
    """
    own, path = project.timing.nearest[camera, frames], project.path(camera)
    pixels = pixels_of(project.labels.top(subject, camera, own))
    moving = path is not None and not path.static and now is not None
    if path is None or (known(pixels).all() and not moving):
        return pixels
    points = points_during(project, subject, frames, noise)
    if moving and now is not None:
        return path.at(now).project(points)
    return np.where(np.isnan(pixels), path.during(own).project(points), pixels)
