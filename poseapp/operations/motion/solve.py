"""Reconstructing the take, or a range of it, in 3D."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.geometry.sweeps import nudged
from poseapp.geometry.triangulation import triangulate
from poseapp.operations import options as parse
from poseapp.operations.motion.body_fit import SubjectFit, fit_subject
from poseapp.operations.motion.findings import findings
from poseapp.operations.motion.library import LibraryOptions, change_library
from poseapp.operations.motion.merging import earlier_result, merged
from poseapp.operations.options import Spec, option
from poseapp.operations.survey import sightings, survey
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.observations import views_per_frame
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
    motion_library: Sequence[Path] | None = option(
        Spec(
            "Add to the library",
            "Recorded motions to add to the project's library. The spline follows the library "
            "across gaps, and in depth where only one camera sees.",
            Path,
            metavar="FILE",
            many=True,
            flag="motion-library",
            in_a_row=True,
        ),
        None,
    )
    no_library: bool = option(
        Spec("Without the library", "Do not use the project's motion library."), False
    )


def solve(project: Project, options: SolveOptions, progress: Progress) -> Edit:
    if not options.motion_library:
        return _solve(project, options, progress)
    if options.no_library or options.method != "spline":
        other = "--no-library" if options.no_library else f"--method {options.method}"
        raise PoseappError(f"--motion-library does not go with {other}; leave one of them out")
    _cameras(project, options)
    adding = change_library(project, LibraryOptions(options.motion_library), progress.part(0, 0.1))
    solving = _solve(adding.applied(project), options, progress.part(0.1, 1))
    return Edit(
        "Solve",
        lambda current: solving.applied(adding.applied(current)),
        adding.notes + solving.notes,
        adding.warnings + solving.warnings,
    )


def _solve(project: Project, options: SolveOptions, progress: Progress) -> Edit:
    library = project.library if options.method == "spline" and not options.no_library else ()
    cameras, frames = _cameras(project, options), project.within(options.frames)
    given, whole = project.calibration, len(frames) == project.frames
    assert given is not None
    refine = options.method == "spline" and whole and len(cameras) > 1
    if refine and given.unrefined:
        project = replace(project, calibration=replace(given, paths=given.unrefined, unrefined=()))
    earlier_result(
        project, options.method, cameras, frames
    )  # If it refuses, it should do so at once.
    noise = survey(project).noise if options.method == "triangulate" else None
    fits, share, refusals = {}, 1 / len(project.subjects), []
    # The best labelled subject comes first, and refines the cameras' motion for the others.
    order = sorted(range(len(project.subjects)), key=lambda s: -views_per_frame(project, s).sum())
    for done, subject in enumerate(order):
        part = progress.part(done * share, (done + 1) * share)
        part.report(0.0, "Fitting the motion")
        fits[subject] = SubjectFit.empty(project, frames)
        try:
            if noise is not None:
                fits[subject] = _triangulate(project, subject, frames, cameras, noise, part)
            else:
                method, spacing = cast(Method, options.method), options.knot_spacing
                first = refine and not done
                fits[subject] = fit_subject(
                    project, subject, frames, cameras, method, spacing, part, first, library
                )
                project = _with_nudges(project, fits[subject].nudges)
        except PoseappError as error:
            refusals.append(f"{project.subjects[subject].name}: {error}")
    earlier, warnings = earlier_result(project, options.method, cameras, frames)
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
    if library:
        notes.append(_library_note([fit.filled for fit in fits.values()]))
    if doubts := findings(project, motion):
        swaps = sum(each.swapped for each in doubts)
        notes.append(
            f"It found {counted(swaps, 'left-right swap')} and "
            f"{counted(len(doubts) - swaps, 'gross error')}, which the report lists."
        )

    def apply(current: Project) -> Project:
        calibration = project.calibration if current.calibration is given else current.calibration
        return replace(current, motion=motion, calibration=calibration)

    return Edit("Solve", apply, tuple(notes), (*warnings, *refusals))


def _library_note(filled: Sequence[Bools | None]) -> str:
    if not (used := [each for each in filled if each is not None]):
        return "The motion library was not used: the labels decide, or nothing in it matches."
    if not (frames := int(np.any(used, axis=(0, 2)).sum())):
        return "The motion library guided what only one camera sees."
    joints = counted(int(np.sum(used)), "joint")
    return f"The motion library filled in {joints} in {counted(frames, 'frame')}."


def _with_nudges(project: Project, nudges: Mapping[int, Floats]) -> Project:
    calibration, moved = project.calibration, {n: own for n, own in nudges.items() if own.any()}
    if calibration is None or not moved:
        return project
    paths = tuple(
        nudged(path, moved[n]) if path and n in moved else path
        for n, path in enumerate(calibration.paths)
    )
    return replace(
        project, calibration=replace(calibration, paths=paths, unrefined=calibration.paths)
    )


def _cameras(project: Project, options: SolveOptions) -> tuple[int, ...]:
    unwanted = project.cameras_named(options.without)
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
