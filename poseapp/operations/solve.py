"""Reconstructing the take, or a range of it, in 3D."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from poseapp.base.arrays import Floats, known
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
    earlier, warnings = _earlier(project, options, cameras, frames)
    noise = survey(project).noise if options.method == "triangulate" else None
    fits, share, refusals = {}, 1 / len(project.subjects), []
    for subject, who in enumerate(project.subjects):
        part = progress.part(subject * share, (subject + 1) * share)
        part.report(0.0, "Fitting the motion")
        fits[subject] = SubjectFit.empty(project, frames)
        try:
            if noise is not None:
                fits[subject] = _triangulate(project, subject, frames, cameras, noise, part)
            else:
                method, spacing = cast(Method, options.method), options.knot_spacing
                fits[subject] = fit_subject(
                    project, subject, frames, cameras, method, spacing, part
                )
        except PoseappError as error:
            refusals.append(f"{who.name}: {error}")
    found = known(np.array([fit.points for fit in fits.values()]))
    if refusals and not found.any():
        raise PoseappError(refusals[0])
    if not found.any():
        raise PoseappError(
            "no joint is labelled in the same frame of two calibrated cameras, in front of both; "
            "add labels, or check the calibration"
            if len(cameras) > 1
            else "there is no pose to start from; label the hips and the limbs of one frame"
        )

    motion = merged(project, earlier, fits)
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
    return Edit(
        "Solve",
        lambda current: replace(current, motion=motion),
        tuple(notes),
        (*warnings, *refusals),
    )


def _earlier(
    project: Project, options: SolveOptions, cameras: tuple[int, ...], frames: range
) -> tuple[Motion, list[str]]:
    """The result that stays round the frames, or a blank one; and warnings."""
    assert project.calibration is not None
    shape = len(project.subjects), project.frames, len(project.skeleton.joints), 3
    old, world, scale = project.motion, project.calibration.fingerprint, project.calibration.scale
    if len(cameras) == 1:
        # One camera cannot tell a tall subject from a near one.
        scale = "height" if all(each.height for each in project.subjects) else "assumed"
    blank = Motion(
        options.method, np.full(shape, np.nan), project.inputs, scale, cameras=cameras, world=world
    )
    if old is None or len(frames) == project.frames:
        return blank, []
    alike = (old.method, old.cameras) == (options.method, cameras)
    if old.world != world or (old.method == "triangulate" and not alike):
        return blank, ["The earlier result does not go with this range, and was dropped."]
    if not alike:
        used = listed([project.views[c].name for c in old.cameras if c < len(project.views)], 16)
        raise PoseappError(
            f"the rest of the take was solved by {old.method} from {used}; "
            "solve the range the same way, or the whole take"
        )

    def resized(values: Floats) -> Floats:
        values = values[: shape[0], : shape[1]]
        more = [(0, shape[0] - len(values)), (0, shape[1] - values.shape[1]), (0, 0), (0, 0)]
        return np.pad(values, more, constant_values=np.nan)

    covariances = None if old.covariances is None else resized(old.covariances)
    return replace(old, points=resized(old.points), covariances=covariances), []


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
    project: Project,
    subject: int,
    frames: range,
    cameras: Sequence[int],
    noise: float,
    progress: Progress,
) -> SubjectFit:
    result = SubjectFit.empty(project, frames)
    for start in range(0, len(frames), BLOCK):
        progress.report(start / len(frames), "Triangulating")
        block = np.array(frames[start : start + BLOCK])
        result.points[start : start + BLOCK] = triangulate(
            *sightings(project, subject, block, cameras), noise
        )
    return result
