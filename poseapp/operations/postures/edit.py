"""The poses between key postures, as proposals and as the project's motion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.body.tree import Body
from poseapp.geometry.ellipsoids import packed
from poseapp.geometry.placement import Placement
from poseapp.operations.survey import USUAL_NOISE
from poseapp.project.edits import Edit
from poseapp.project.labels import Method
from poseapp.project.model import Motion, Project
from poseapp.project.proposal_edits import proposed
from poseapp.solving.habits import Habits
from poseapp.solving.noise import LabelNoise
from poseapp.tracking.meeting import between
from poseapp.tracking.postures.refinement.refining import resized_body

METHOD = "key-postures"
SEEN, UNSEEN = 0.5, 0.2  # The confidence of a proposal where the picture shows the body, and not.
ACROSS, BLIND = 0.03, 2.0  # A joint's deviation in sizes, and its factor where nothing is seen.
IN_DEPTH = 0.025  # Of the distance from the camera.
KNOT_SPACING = 1 / 30
HUMAN = 0.5, 2.5  # Metres.


class Found(NamedTuple):
    """frames: the camera's own, in a row. points: (frame, joint, 3).

    seen: (frame,), where the picture shows the body, so that the library did not decide alone.
    """

    subject: int
    camera: int
    body: Body
    frames: Ints
    points: Floats
    seen: Bools


def to_scale(project: Project, found: Found, size: float) -> tuple[Project, Found]:
    """Make the world and the subject's stated size agree, or a solve would move it in depth.

    Over a ground without sides the world gives way. Otherwise a missing height is filled in.
    """
    calibration, ground, motion = project.calibration, project.ground, project.body_motion
    assert calibration is not None
    others = motion is not None and known(np.delete(motion.points, found.subject, axis=0)).any()
    guessed = calibration.origin == "points" and calibration.scale in ("assumed", "height")
    if ground is None or not guessed or others:
        stated, subjects = project.subjects[found.subject], list(project.subjects)
        if stated.height or not HUMAN[0] < found.body.size < HUMAN[1]:
            return project, found
        subjects[found.subject] = replace(stated, height=round(found.body.size, 2))
        return replace(project, subjects=tuple(subjects)), found
    placement = Placement(scale=size / found.body.size)
    calibration = replace(
        calibration,
        paths=tuple(path and placement.path(path) for path in calibration.paths),
        scale="height" if project.subjects[found.subject].height else "assumed",
    )
    found = found._replace(
        body=resized_body(found.body, size), points=placement.points(found.points)
    )
    return replace(project, calibration=calibration), found


def written(given: Project, project: Project, found: Found, wanted: range) -> Edit:
    """project: `given`, with the calibration and the height that the poses go with."""
    subject, camera, view = found.subject, found.camera, project.views[found.camera]
    own, path = project.timing.nearest[camera], project.calibrated[camera]
    there = np.flatnonzero(np.isin(own, found.frames))
    frames = range(max(there[0], wanted.start), min(there[-1] + 1, wanted.stop))
    own = own[frames.start : frames.stop]
    rows, times = own - found.frames[0], view.times[found.frames] + view.offset
    seen = found.seen[rows]

    shape = subject + 1, len(project.views), len(frames), len(project.skeleton.joints)
    pixels = np.broadcast_to(path.during(own).project(found.points[rows]), (*shape, 2))
    confidence = np.broadcast_to(np.where(seen, SEEN, UNSEEN)[:, None], shape)
    searched = np.zeros(shape[:2], bool)
    searched[subject, camera] = True
    labels = proposed(project, frames, pixels, confidence, searched, Method.KEY_POSTURES)

    wanted_times = project.times[frames.start : frames.stop].clip(*times[[0, -1]])
    points = between(wanted_times, times, found.points)
    sights = points - np.array([path.at(n).centre for n in own])[:, None]
    across = ACROSS * found.body.size * np.where(seen, 1, BLIND)[:, None, None, None]
    covariances = across**2 * np.eye(3) + IN_DEPTH**2 * sights[..., None] * sights[..., None, :]
    motion = _motion(labels.applied(project), found, frames, points, packed(covariances), seen)

    def apply(current: Project) -> Project:
        untouched = current.inputs == given.inputs
        if project.calibration is not given.calibration:
            current = replace(current, calibration=project.calibration)
        if current.subjects is given.subjects:
            current = replace(current, subjects=project.subjects)
        current = labels.applied(current)
        basis = current.inputs if untouched else motion.basis
        return replace(current, motion=replace(motion, basis=basis))

    return Edit("Track", apply)


def _motion(
    project: Project, found: Found, frames: range, points: Floats, doubts: Floats, seen: Bools
) -> Motion:
    """Other frames and subjects stay, if they are in the same world."""
    assert project.calibration is not None
    shape = len(project.subjects), project.frames, len(project.skeleton.joints)
    every, covariances = np.full((*shape, 3), np.nan), np.full((*shape, 6), np.nan, np.float32)
    filled, windows = np.zeros(shape, bool), []
    if (old := project.body_motion) is not None and old.points.shape[1:3] == shape[1:]:
        kept = slice(min(len(old.points), shape[0]))
        every[kept] = old.points[kept]
        covariances[kept] = np.nan if old.covariances is None else old.covariances[kept]
        filled[kept] = False if old.filled is None else old.filled[kept]
        windows = [each for each in old.windows if each["subject"] != found.subject]
    here, measured = (found.subject, slice(frames.start, frames.stop)), found.body.link_of >= 0
    every[here], covariances[here], filled[here] = points, doubts, ~seen[:, None] & measured
    habits = Habits.usual(found.body, measured, LabelNoise(np.full(1, USUAL_NOISE)), KNOT_SPACING)
    windows.append({"subject": found.subject, "frames": [0, project.frames]} | habits.to_table())
    return Motion(
        METHOD,
        every,
        project.inputs,
        project.calibration.scale,
        covariances,
        cameras=(found.camera,),
        world=project.calibration.fingerprint,
        windows=tuple(windows),
        path_known=project.calibration.path_known,
        filled=filled if filled.any() else None,
    )
