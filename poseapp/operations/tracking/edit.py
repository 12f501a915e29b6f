"""A tracked body as proposals."""

from collections.abc import Iterator, Sequence

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, nearest_in
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.body.visibility import hidden_in_views
from poseapp.operations.tracking.keys import TRACKED
from poseapp.operations.tracking.legs import Leg
from poseapp.project.edits import Edit
from poseapp.project.labels import RECORD, Labels, Layer, Method, Track, placed
from poseapp.project.model import Project
from poseapp.project.observations import LEAST_CONFIDENCE, SURE_PROPOSAL, UNSURE_PROPOSAL, WEAK
from poseapp.project.proposal_edits import proposed
from poseapp.project.range_edits import editing
from poseapp.project.review import Mark
from poseapp.proposing.search import SUREST
from poseapp.tracking.meeting import between

HIDDEN = 0.7  # Of its confidence, for a joint in a view that cannot see it.


def confidence_of(doubts: Floats) -> Floats:
    """What `proposal_doubts` takes for such deviations, in sizes."""
    unsure = np.sqrt(np.maximum(doubts - SURE_PROPOSAL, 0) / UNSURE_PROPOSAL)
    return np.asarray(1 - unsure).clip(0, SUREST)


def offered(
    project: Project, leg: Leg, every: Sequence[Leg], cameras: set[int], method: Method
) -> Edit:
    """every: the legs of all subjects, who may hide each other."""
    frames, times = np.array(leg.wanted), project.times[leg.frames]
    shape = leg.subject + 1, len(project.views), len(frames), len(project.skeleton.joints)
    pixels, confidence = np.full((*shape[1:], 2), np.nan), np.zeros(shape[1:])
    for camera, hidden in zip(cameras, _hidden(project, leg, every, cameras), strict=True):
        path, own = project.calibrated[camera], project.timing.nearest[camera]
        taken = (project.times[frames] - project.timing.late[camera, frames]).clip(*times[[0, -1]])
        sure = between(taken, times, confidence_of(leg.doubts) * np.where(hidden, HIDDEN, 1))
        detected = project.labels.read(Track(leg.subject, camera, Layer.DETECTION), own[frames])
        # A weak proposal would hide a better detection from the solver.
        least = np.where(placed(detected), detected["confidence"], 0).clip(LEAST_CONFIDENCE, WEAK)
        seen = path.during(own[frames]).project(between(taken, times, leg.points))
        pixels[camera], confidence[camera] = (
            np.where((sure >= least)[..., None], seen, np.nan),
            sure,
        )
    searched = np.zeros(shape[:2], bool)
    searched[leg.subject, list(cameras)] = True
    everyone = np.broadcast_to(pixels, (*shape, 2)), np.broadcast_to(confidence, shape)
    return proposed(project, leg.wanted, *everyone, searched, method)


def _hidden(project: Project, leg: Leg, every: Sequence[Leg], cameras: set[int]) -> Bools:
    """(camera, frame, joint), for the frames that were looked at."""
    hidden, nearest = [], project.timing.nearest
    for frame, pose in zip(leg.frames.tolist(), leg.poses, strict=True):
        views = [project.calibrated[n].at(max(nearest[n, frame], 0)) for n in cameras]
        hidden.append(hidden_in_views(leg.surface, pose, views, [*_others(leg, every, frame)]))
    return np.stack(hidden, axis=1)


def _others(leg: Leg, every: Sequence[Leg], frame: int) -> Iterator[tuple[Surface, Poses]]:
    for other in every:
        if other.subject != leg.subject and other.frames[0] <= frame <= other.frames[-1]:
            yield other.surface, other.poses[int(nearest_in(other.frames * 1.0, np.array(frame)))]


def withdrawn(project: Project, subject: int, frames: range, cameras: set[int]) -> Edit:
    """Where the track is lost, what an earlier track proposed goes, and other proposals stay."""

    def change(labels: Labels, subject: int, camera: int, own: Ints) -> Labels:
        track = Track(subject, camera, Layer.PROPOSAL)
        records = labels.read(track, own)
        records[np.isin(records["method"], TRACKED)] = np.zeros((), RECORD)
        return labels.written(track, own, records)

    approved = project.review.has(Mark.APPROVED, subject, np.array(frames))
    free = np.array(frames)[~approved]
    own = {(subject, n): np.setdiff1d(project.timing.nearest[n, free], [-1]) for n in cameras}
    return editing("Track", own, change)
