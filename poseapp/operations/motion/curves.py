"""Figures about one joint over the take, before and after the fit, for plotting."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, spread_evenly
from poseapp.body import measures
from poseapp.geometry.ellipsoids import radius95
from poseapp.geometry.triangulation import reprojection_errors, triangulate
from poseapp.operations.survey import sightings
from poseapp.project.model import Project

KINDS = {
    "angle": ("Joint angle", "degrees"),
    "error": ("Reprojection error", "pixels"),
    "length": ("Bone length", "mm"),
    "radius": ("Uncertainty", "mm"),
}
MOST_FRAMES, MOST_CURVES = 4000, 4


class Curve(NamedTuple):
    """before: from each frame's labels alone. after: of the fitted motion. NaN where unknown."""

    name: str
    frames: Ints
    before: Floats
    after: Floats


def curves(project: Project, subject: int, joint: int, kind: str, noise: float) -> list[Curve]:
    if not project.calibrated:
        return []
    frames, names = spread_evenly(np.arange(project.frames), MOST_FRAMES), project.skeleton.names
    paths, pixels, weights = sightings(project, subject, frames)
    before, motion = triangulate(paths, pixels, weights, noise), project.body_motion
    after, radii = np.full_like(before, np.nan), np.full(len(frames), np.nan)
    if (
        motion is not None
        and subject < len(motion.points)
        and motion.points.shape[1] >= project.frames
    ):
        after = motion.points[subject, frames]
        if motion.covariances is not None:
            radii = radius95(motion.covariances[subject, frames, joint])

    neighbours = project.skeleton.neighbours

    def found() -> Iterator[tuple[str, Floats, Floats]]:
        if kind == "radius":
            yield f"{names[joint]}, 95% radius", np.nan * radii, 1000 * radii
        elif kind == "error":
            one = slice(joint, joint + 1)
            errors = [
                reprojection_errors(paths, pixels[:, :, one], p[:, one]) for p in (before, after)
            ]
            for camera, *both in zip(project.calibrated, *errors, strict=True):
                yield project.views[camera].name, both[0][:, 0], both[1][:, 0]
        elif kind == "length":
            for other in neighbours(joint)[:MOST_CURVES]:
                both = [
                    1000 * np.linalg.norm(p[:, other] - p[:, joint], axis=1)
                    for p in (before, after)
                ]
                yield f"{names[joint]} to {names[other]}", both[0], both[1]
        else:
            # A wrist has no angle of its own, so it shows its elbow's.
            at = neighbours(joint)[0] if len(neighbours(joint)) == 1 else joint
            for a, b in list(combinations(neighbours(at), 2))[:MOST_CURVES]:
                both = [measures.joint_angle(p[:, a], p[:, at], p[:, b]) for p in (before, after)]
                yield f"{names[a]} – {names[at]} – {names[b]}", both[0], both[1]

    return [Curve(name, frames, *values) for name, *values in found()]
