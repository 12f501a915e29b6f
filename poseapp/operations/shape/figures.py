"""A subject as a body with flesh."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.body.shape import Shape, Surface, suited
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.body.visibility import capsule_radii
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.motion.body_fit import SAMPLED_FRAMES, measurements_of
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.project.model import Motion, Project, Subject
from poseapp.project.observations import views_per_frame
from poseapp.solving.habits import Habits
from poseapp.solving.sizing import size_body

FIRM = 0.85  # Of a limb's radius. The rest gives way when limbs press together.


class Glimpse(NamedTuple):
    """What a job has so far, for the window to show. points: (joint, 3) at that project frame."""

    subject: int
    frame: int
    points: Floats
    surface: Surface


@lru_cache(maxsize=8)
def _solved_body(motion: Motion, skeleton: Skeleton, stated: Subject, subject: int) -> Body | None:
    tables = [each for each in motion.windows if each["subject"] == subject]
    return Habits.from_table(tables[-1], skeleton, stated.build).body if tables else None


def body_of(project: Project, subject: int) -> Body:
    """The smooth motion's, or else one sized from the labels."""
    skeleton, stated = project.skeleton, project.subjects[subject]
    if project.body_motion and (
        body := _solved_body(project.body_motion, skeleton, stated, subject)
    ):
        return body
    frames = spread_evenly(np.flatnonzero(views_per_frame(project, subject) >= 2), SAMPLED_FRAMES)
    if len(project.calibrated) < 2 or not len(frames):
        raise PoseappError(f"{stated.name} has no 3D yet; label a pose in two calibrated views")
    points = triangulate(*sightings(project, subject, frames), USUAL_NOISE)
    return size_body(skeleton, points, measurements_of(stated))[0]


@lru_cache(maxsize=8)
def _surface(shape: Shape | None, skeleton: Skeleton, body: Body) -> Surface:
    return Surface(suited(shape, skeleton, body), body)


def surface_of(project: Project, subject: int) -> Surface:
    """With the fitted shape, or else the generic one."""
    return _surface(project.shapes.get(subject), project.skeleton, body_of(project, subject))


def fitted_surface(project: Project, subject: int) -> Surface | None:
    """None without a fitted shape that suits the skeleton, or without a body to put it on."""
    if (shape := project.shapes.get(subject)) is None:
        return None
    try:
        surface = surface_of(project, subject)
    except PoseappError:
        return None
    return surface if surface.shape == shape else None


def firm_radii(project: Project, subject: int) -> Floats | None:
    """(bone,), in sizes: of the fitted body's capsules, which cannot pass through each other."""
    if (surface := fitted_surface(project, subject)) is None:
        return None
    return capsule_radii(project.skeleton, surface, FIRM) / surface.body.size
