"""How much of a take is accurate enough already."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import spread_evenly
from poseapp.geometry.ellipsoids import radius95
from poseapp.project.model import Motion, Project
from poseapp.project.review import Mark

USUAL_ACCURACY = 0.05 / 1.75  # Of the body's size.
SAMPLED_FRAMES = 2000


@dataclass(frozen=True)
class Meter:
    """share: of the joints in all frames, whose radius95 is at most `accuracy`; None if unknown."""

    accuracy: float
    share: float | None
    approved: int
    frames: int


def sure_motion(project: Project) -> Motion | None:
    """The body's motion, if it has covariances and all the subjects and frames."""
    if (motion := project.body_motion) is None or motion.covariances is None:
        return None
    return motion if motion.points.shape[:2] == (len(project.subjects), project.frames) else None


def accuracy_of(project: Project) -> float:
    windows = project.motion.windows if project.motion else ()
    size = windows[0]["size"] if windows else project.skeleton.height or 1.75
    return project.review.accuracy or float(f"{USUAL_ACCURACY * size:.1g}")


def meter(project: Project, subject: int) -> Meter:
    """A long take is sampled. Joints that have no 3D anywhere are left out."""
    accuracy, share, every = accuracy_of(project), None, np.arange(project.frames)
    if (motion := sure_motion(project)) is not None and motion.covariances is not None:
        radii = radius95(motion.covariances[subject, spread_evenly(every, SAMPLED_FRAMES)])
        if (located := np.isfinite(radii).any(axis=0)).any():
            share = float((radii[:, located] <= accuracy).mean())
    approved = int(project.review.has(Mark.APPROVED, subject, every).sum())
    return Meter(accuracy, share, approved, project.frames)
