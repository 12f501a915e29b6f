"""The frames in which a subject's pose is known and its pictures can be had, to fit a shape to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses, poses_from
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.shape.shooting import Shooting
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.project.labels import Layer, Track, placed
from poseapp.project.model import Project
from poseapp.project.observations import views_per_frame
from poseapp.proposing.witnesses import middle_of
from poseapp.tracking.shaping.adapting import Anchors
from poseapp.tracking.shaping.views import View

SIDE = 256
BY_USER, BY_MODEL = 0.005, 0.012  # A joint's deviation from its labels, in sizes.
WHOLE = 0.7  # The share of the body's joints that a frame needs.
SURVEYED = 400  # Frames.


class Sittings(NamedTuple):
    """frames: the project's. The rest is by those."""

    frames: Ints
    poses: Poses
    anchors: Anchors
    views: Sequence[Sequence[View]]

    def only(self, rows: Ints) -> "Sittings":
        poses, anchors = ([each[rows] for each in part] for part in (self.poses, self.anchors))
        views = [self.views[row] for row in rows]
        return Sittings(self.frames[rows], Poses(*poses), Anchors(*anchors), views)


def sittings_of(
    project: Project,
    subject: int,
    surface: Surface,
    wanted: range,
    most: int,
    source: str | None,
    progress: Progress,
) -> tuple[Sittings, dict[int, str]]:
    """At most that many of the wanted frames; and by camera, why pictures were missing."""
    bare = [n for n in project.calibrated if project.views[n].media is None]
    if len(bare) == len(project.calibrated):
        raise PoseappError("there is no video to fit the body to; link the cameras' videos")
    frames, anchors = _candidates(project, subject, surface.body.link_of >= 0, wanted, most)
    poses, views = poses_from(project.skeleton, surface.body, anchors.points), []
    with Shooting(project, subject, progress, source) as shooting:
        for row, frame in enumerate(frames.tolist()):
            own = progress.part(row / len(frames), (row + 1) / len(frames))
            own.report(0.0, "Finding the silhouettes")
            prior = surface, Poses(*(each[[row]] for each in poses))
            where = middle_of(anchors.points[row]), surface.body.size
            shots = shooting.shots(frame, *where, prior, SIDE, own)
            views.append([View(shot) for shot in _in_step(project, subject, frame, shots)])
    problems = dict.fromkeys(bare, "there is no video") | dict(shooting.problems)
    if not len(seen := np.flatnonzero([len(own) for own in views])):
        why = next(
            iter(shooting.problems.values()), "no camera shows the subject; check the cameras"
        )
        raise PoseappError(f"there is no picture to fit the body to: {why}")
    return Sittings(frames, poses, anchors, views).only(seen), problems


def _in_step(project: Project, subject: int, frame: int, shots: list[Shot]) -> list[Shot]:
    """Pictures taken a little before or after the frame show the body moved along its course."""
    late = project.timing.late[:, frame]
    if not late.any():
        return shots
    near = np.clip([frame - 1, frame + 1], 0, project.frames - 1)
    moves = np.diff(_joints(project, subject, near), axis=0)[0]
    if near[0] == near[1] or not known(moves).any():
        return shots
    velocity = np.nanmedian(moves, axis=0) / np.diff(project.times[near])
    shifts = np.tile(np.eye(4), (len(late), 1, 1))
    shifts[:, :3, 3] = -np.outer(late, velocity)
    return [replace(shot, projection=shot.projection @ shifts[shot.camera]) for shot in shots]


def _candidates(
    project: Project, subject: int, needed: Bools, wanted: range, most: int
) -> tuple[Ints, Anchors]:
    """The user's frames first, then a model's, and failing both those of the motion alone."""
    frames, timing = np.array(wanted), project.timing
    labelled = frames[views_per_frame(project, subject, project.calibrated)[frames] >= 2]
    touched = [
        np.isin(
            timing.nearest[n, labelled], project.labels.frames_of(Track(subject, n, Layer.USER))
        )
        for n in project.calibrated
    ]
    found = frames[:0]
    for tier in (labelled[np.sum(touched, axis=0) >= 2], labelled, frames):
        if len(found) >= most or (tier is frames and len(found)):
            break
        if len(tier := spread_evenly(np.setdiff1d(tier, found), SURVEYED)):
            whole = known(_joints(project, subject, tier))[:, needed].mean(axis=1) >= WHOLE
            found = np.union1d(found, spread_evenly(tier[whole], most - len(found)))
    if not len(found):
        raise PoseappError(
            "no frame here has a whole pose to fit the body to; label one in two calibrated views"
        )
    mine = [
        placed(project.labels.read(Track(subject, n, Layer.USER), timing.nearest[n, found]))
        for n in project.calibrated
    ]
    deviations = np.where(np.sum(mine, axis=0) >= 2, BY_USER, BY_MODEL)
    return found, Anchors(_joints(project, subject, found), deviations)


def _joints(project: Project, subject: int, frames: Ints) -> Floats:
    """(frame, joint, 3): the motion's, unless the labels are newer than it."""
    points, motion = (
        triangulate(*sightings(project, subject, frames), USUAL_NOISE),
        project.body_motion,
    )
    if motion is None or motion.points.shape[:2] != (len(project.subjects), project.frames):
        return points
    solved = motion.points[subject, frames]
    first, second = (points, solved) if project.motion_stale else (solved, points)
    return np.where(known(first)[..., None], first, second)
