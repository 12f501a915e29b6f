"""A first guess at a frame's labels, from the frames before it and the motion library."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.body.tree import Body
from poseapp.operations import options as parse
from poseapp.operations.motion.stretches import stretch_of
from poseapp.operations.options import Spec, option
from poseapp.operations.shape.figures import body_of
from poseapp.operations.survey import USUAL_NOISE
from poseapp.priors.dynamics import continued, recent
from poseapp.priors.likeness import Query
from poseapp.priors.repertoire import repertoire_of
from poseapp.project.edits import Edit
from poseapp.project.labels import Method
from poseapp.project.model import Project
from poseapp.project.proposal_edits import proposed
from poseapp.solving.stretch import lifted, triangulated

LOOKS_BACK = 1.5  # Seconds.
SUREST, LEAST_SURE = 0.5, 0.2


def guess_pose(project: Project, subject: int, frame: int, progress: Progress) -> Edit:
    """Proposals in every calibrated camera. If nothing matches, it only warns."""
    if not project.library:
        raise PoseappError("the motion library is empty; add a recording of a similar motion")
    project.within(range(frame, frame + 1))
    body = body_of(project, subject)
    frames, points = _poses_before(project, subject, frame, body)
    if len(frames) < 2:
        raise PoseappError("there is no motion to go on from; label two frames shortly before this")
    times = project.times[frames]
    moved = known(points) @ body.moves[body.owners][:, body.link_of].T
    query = recent(Query(times, poses_from(project.skeleton, body, points, times), 1.0 * moved))

    own, views = project.timing.nearest[:, frame], project.views
    cameras = [n for n in project.calibrated if own[n] >= 0]
    if not cameras:
        raise PoseappError("no calibrated camera has a picture of this frame; go to another")
    taken = np.array([views[n].times[own[n]] + views[n].offset for n in cameras])
    wanted = np.union1d(taken, project.times[frames[-1] + 1 : frame + 1])
    repertoire = repertoire_of(project.library, project.skeleton, body, progress)
    found = None if repertoire is None else continued(repertoire, query, wanted)
    if found is None or len(found.poses.origins) < len(wanted):
        return Edit("Guess pose", warnings=("Nothing in the library matches the frames before.",))

    # What the body misses of the last labels, it would miss of these too.
    misses = points[-1] - body.joints(body.pose(*query.poses).ends)[-1]
    guessed = body.joints(body.pose(*found.poses).ends) + np.nan_to_num(misses)
    guessed[:, ~known(points).any(axis=0)] = np.nan
    pixels = np.full((subject + 1, len(views), 1, points.shape[1], 2), np.nan)
    searched = np.zeros(pixels.shape[:2], bool)
    for n, joints in zip(cameras, guessed[np.searchsorted(wanted, taken)], strict=True):
        pixels[subject, n, 0] = project.calibrated[n].at(own[n]).project(joints)
        searched[subject, n] = True
    sure = np.full(pixels.shape[:-1], max(SUREST * found.quality, LEAST_SURE))
    edit = proposed(project, range(frame, frame + 1), pixels, sure, searched, Method.LIBRARY)
    return replace(edit, title="Guess pose", notes=("Guessed the pose from the motion library.",))


def _poses_before(project: Project, subject: int, frame: int, body: Body) -> tuple[Ints, Floats]:
    """The labelled frames shortly before, and their joints (frame, joint, 3)."""
    first = int(np.searchsorted(project.times, project.times[frame] - LOOKS_BACK))
    if first == frame:
        return np.zeros(0, int), np.zeros((0, len(body.template), 3))
    stretch = stretch_of(project, subject, range(first, frame), list(project.calibrated))
    labelled, motion = (stretch.weights > 0).any(axis=0), project.body_motion
    if motion is not None and not project.motion_stale and subject < len(motion.points):
        points = motion.points[subject, first:frame]
    else:
        points = lifted(stretch, body, triangulated(stretch, USUAL_NOISE))
    counts = (labelled & known(points)).sum(axis=1)
    rows = np.flatnonzero(counts >= max(counts.max() / 2, 3))
    return first + rows, points[rows]


@dataclass(frozen=True)
class GuessOptions:
    frame: int = option(
        Spec(
            "Frame",
            "The one after those labelled.",
            parse.whole_number,
            metavar="FRAME",
            positional=True,
        )
    )
    subject: str | None = option(
        Spec("Subject", "Whose pose; by default the first's.", parse.name, metavar="NAME"), None
    )


def guess(project: Project, options: GuessOptions, progress: Progress) -> Edit:
    subject = 0 if options.subject is None else project.subject_number(options.subject)
    if options.frame >= project.frames:
        raise PoseappError(f"the last frame is {project.frames - 1}; give one within the take")
    return guess_pose(project, subject, options.frame, progress)
