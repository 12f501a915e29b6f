"""Reconstructing the take, or a range of it, in 3D."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.geometry.triangulation import triangulate
from poseapp.operations import options as parse
from poseapp.operations.body_fit import SubjectFit, fit_subject
from poseapp.operations.findings import findings
from poseapp.operations.options import Spec, option
from poseapp.operations.stretches import own_frames
from poseapp.operations.survey import sightings, survey
from poseapp.project.edits import Edit
from poseapp.project.model import Motion, Project
from poseapp.solving.methods import Method

BLOCK = 4096  # Frames at a time, which bounds the memory and the wait for a cancel.


@dataclass(frozen=True)
class SolveOptions:
    method: str = option(
        Spec(
            "Method",
            "spline fits a body's smooth motion to all labels at once; skeleton fits the body to "
            "each frame; interpolate joins key frames of that; triangulate locates each joint of "
            "each frame on its own.",
            choices={
                "spline": "Smooth motion",
                "skeleton": "A body, frame by frame",
                "interpolate": "Key frames, joined up",
                "triangulate": "Each joint on its own",
            },
        ),
        "spline",
    )
    frames: range | None = option(
        Spec("Frames", "Solve only these.", parse.frame_range, metavar="FIRST-LAST"), None
    )
    knot_spacing: float | None = option(
        Spec(
            "Knot spacing",
            "Frames between the spline's knots, or between key frames. More is smoother. "
            "By default it is chosen from the labels, and 4 for key frames.",
            parse.number(0.5, 1000, "frames"),
            metavar="FRAMES",
        ),
        None,
    )
    without: str | None = option(
        Spec("Leave out", "Cameras not to use, with commas between.", metavar="NAME,..."), None
    )


def solve(project: Project, options: SolveOptions, progress: Progress) -> Edit:
    cameras, frames = _cameras(project, options), options.frames or range(project.frames)
    if frames.stop > project.frames:
        raise PoseappError(f"the last frame is {project.frames - 1}; give --frames within the take")
    fits, share = {}, 1 / len(project.subjects)
    for subject in range(len(project.subjects)):
        part = progress.part(subject * share, (subject + 1) * share)
        part.report(0.0, "Fitting the motion")
        if options.method == "triangulate":
            fits[subject] = _triangulate(project, subject, frames, cameras, part)
        else:
            method, spacing = cast(Method, options.method), options.knot_spacing
            fits[subject] = fit_subject(project, subject, frames, cameras, method, spacing, part)
    found = known(np.array([fit.points for fit in fits.values()]))
    if not found.any():
        raise PoseappError(
            "no joint is labelled in the same frame of two calibrated cameras, in front of both; "
            "add labels, or check the calibration"
            if len(cameras) > 1
            else "there is no pose to start from; label the hips and the limbs of one frame"
        )

    assert project.calibration is not None
    motion, world = project.motion, project.calibration.fingerprint
    shape = len(project.subjects), project.frames, len(project.skeleton.joints), 3
    # The rest of an earlier result stays beside a range, if it is in the same world.
    if (
        len(frames) == project.frames
        or not motion
        or (motion.world, motion.cameras, motion.points.shape) != (world, cameras, shape)
    ):
        motion = Motion("", np.full(shape, np.nan), project.inputs, project.calibration.scale)
    motion = replace(
        merged(project, motion, fits), method=options.method, cameras=cameras, world=world
    )

    notes = [
        f"Solved {counted(int(found.sum()), 'joint')} in "
        f"{counted(int(found.any(axis=(0, 2)).sum()), 'frame')}."
    ]
    if absent := [project.skeleton.names[j] for j in np.flatnonzero(~found.any(axis=(0, 1)))]:
        notes.append(f"There is no 3D for {listed(absent)}, for want of labels.")
    if doubts := findings(project, motion):
        swaps = sum(each.swapped for each in doubts)
        notes.append(
            f"It found {counted(swaps, 'left-right swap')} and "
            f"{counted(len(doubts) - swaps, 'gross error')}, which the report lists."
        )
    return Edit("Solve", lambda current: replace(current, motion=motion), tuple(notes))


def merged(project: Project, motion: Motion, fits: Mapping[int, SubjectFit]) -> Motion:
    """The motion with those subjects' frames replaced."""
    points, doubted, windows = motion.points.copy(), motion.doubted, list(motion.windows)
    covariances = np.full((*points.shape[:3], 6), np.nan, np.float32)
    if motion.covariances is not None:
        covariances[:] = motion.covariances
    for subject, fit in fits.items():
        frames = slice(fit.frames.start, fit.frames.stop)
        points[subject, frames], covariances[subject, frames] = fit.points, fit.covariances
        for camera in range(len(project.views)):
            there = np.isin(doubted[:, 2], own_frames(project, camera, fit.frames))
            doubted = doubted[~(there & (doubted[:, 0] == subject) & (doubted[:, 1] == camera))]
        doubted = np.vstack(
            [doubted, *(np.insert(rows, 0, subject, axis=1) for rows in fit.doubted)]
        )
        windows = [
            each
            for each in windows
            if not (fit.windows and each["subject"] == subject)
            or not (frames.start <= each["frames"][0] and each["frames"][1] <= frames.stop)
        ] + fit.windows
    kept = covariances if np.isfinite(covariances).any() else None
    return replace(motion, points=points, covariances=kept, doubted=doubted, windows=tuple(windows))


def _cameras(project: Project, options: SolveOptions) -> tuple[int, ...]:
    names = (
        [options.without]
        if options.without in project.camera_names
        else (options.without or "").split(",")
    )
    unwanted = [project.camera_number(name.strip()) for name in names if name and name.strip()]
    cameras = tuple(camera for camera in project.calibrated if camera not in unwanted)
    if len(cameras) < (2 if options.method == "triangulate" else 1):
        wanted = "two calibrated cameras" if cameras else "a calibrated camera"
        raise PoseappError(f"this needs {wanted}; import a calibration, or run poseapp calibrate")
    return cameras


def _triangulate(
    project: Project, subject: int, frames: range, cameras: Sequence[int], progress: Progress
) -> SubjectFit:
    result, noise = SubjectFit.empty(project, frames), survey(project).noise
    for start in range(0, len(frames), BLOCK):
        progress.report(start / len(frames), "Triangulating")
        block = np.array(frames[start : start + BLOCK])
        result.points[start : start + BLOCK] = triangulate(
            *sightings(project, subject, block, cameras), noise
        )
    return result
