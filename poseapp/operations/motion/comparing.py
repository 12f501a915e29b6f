"""Keeping one result, to see it over the next."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from poseapp.base.arrays import Floats, known, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.placement import Placement
from poseapp.operations.options import Spec, option
from poseapp.operations.reviewing.fixes import distance_words
from poseapp.project.edits import Edit
from poseapp.project.model import Motion, Project
from poseapp.project.review import Reference

SAMPLED_FRAMES = 500


@dataclass(frozen=True)
class CompareOptions:
    keep: bool = option(Spec("Keep", "Keep the present result, to compare later ones with."), False)
    drop: bool = option(Spec("Drop", "Forget the one that was kept."), False)


def _pairs(reference: Reference, motion: Motion) -> tuple[Floats, Floats]:
    """Points (n, 3) that both have, from a sample of the frames."""
    subjects, count = np.minimum(reference.points.shape[:2], motion.points.shape[:2]).tolist()
    frames = spread_evenly(np.arange(count), SAMPLED_FRAMES)
    theirs, ours = (each.points[:subjects, frames] for each in (reference, motion))
    both = known(theirs) & known(ours)
    return theirs[both], ours[both]


@lru_cache(maxsize=1)
def _placement(reference: Reference, motion: Motion | None) -> Placement | None:
    """Cameras that were found again have a world of their own, so it is laid onto the result."""
    if motion is None or reference.world == motion.world:
        return None
    theirs, ours = _pairs(reference, motion)
    return Placement.onto(theirs, ours) if len(ours) >= 3 else None


def compared_pose(project: Project, subject: int, frame: int) -> Floats | None:
    """The kept result's joints (joint, 3), in the world of the present one."""
    reference = project.reference
    if reference is None or subject >= len(reference.points) or frame >= reference.points.shape[1]:
        return None
    placement, points = _placement(reference, project.motion), reference.points[subject, frame]
    return points if placement is None else placement.points(points)


def difference_words(project: Project) -> str:
    reference, motion = project.reference, project.motion
    if reference is None or motion is None:
        raise PoseappError("there are no two results; solve, keep that one, and solve again")
    (theirs, ours), placement = _pairs(reference, motion), _placement(reference, motion)
    if not len(ours):
        raise PoseappError(f"{reference.name} has no joint in the frames of the present result")
    apart = np.linalg.norm((placement.points(theirs) if placement else theirs) - ours, axis=-1)
    mean, most = (distance_words(float(each)) for each in (apart.mean(), np.percentile(apart, 95)))
    laid = ", once it is turned and scaled onto it" if placement else ""
    return f"The result is {mean} from {reference.name} on average{laid}; 95% is within {most}."


def compare(project: Project, options: CompareOptions, _: Progress) -> Edit:
    if options.drop:
        return Edit("Forget the kept result", lambda current: replace(current, reference=None))
    if not options.keep:
        return Edit("Compare", notes=(difference_words(project),))
    if (motion := project.motion) is None:
        raise PoseappError("there is no result to keep yet; solve first")
    kept = Reference(f"the kept {motion.method}", motion.points, motion.world)
    note = "Kept this result, to compare later ones with."
    return Edit("Keep the result", lambda current: replace(current, reference=kept), (note,))
