"""Improving an imported calibration from the labels: all of it, one camera, or just the timing."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.calibration.refinement import refined
from poseapp.calibration.timing.lags import out_of_step
from poseapp.geometry.camera import CameraPath
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.cameras.takes import measured_motions, take_of
from poseapp.operations.cameras.timing import guess_offsets, timing_note, with_offsets
from poseapp.operations.survey import survey
from poseapp.project.edits import Edit
from poseapp.project.model import Project


def recalibrate(project: Project, options: CalibrateOptions, progress: Progress) -> Edit:
    old, cameras = project.calibration, range(len(project.views))
    assert old is not None
    if options.moving or (measured_motions(project) and not options.still):
        raise PoseappError(
            "only cameras that stand still can be refined; find moving ones afresh, without "
            "--refine or --camera"
        )
    take = take_of(project)
    if options.lenses == "estimate":
        take = replace(take, lenses={})
    before = survey(project).verdict
    guess = guess_offsets(project, take, progress.part(0, 0.2)) if options.sync else None
    if options.camera is not None:
        afresh = [project.camera_number(options.camera)]
        held = [camera for camera in project.calibrated if camera not in afresh]
    else:
        # A camera that is far out would not find its way back by small steps.
        afresh, held = [] if before is None or before.odd is None else [before.odd], []
    found = refined(
        guess.timed(take) if guess else take,
        {camera: path.first for camera, path in project.calibrated.items()},
        progress.part(0.2, 1),
        held,
        afresh,
        options.sync,
    )
    offsets = guess.offsets | found.offsets if guess else {}
    paths = project.calibrated | {n: CameraPath.of(camera) for n, camera in found.cameras.items()}
    calibration = replace(
        old,
        paths=tuple(paths.get(camera) for camera in cameras),
        origin="refined",
        held_out=tuple(found.held_out.get(camera) for camera in cameras),
        checked=with_offsets(project, offsets).sightings,
        warps=found.warps,
    )
    kept = take.lenses.keys() - set(found.lensless)
    dropped = project.lenses.keys() & found.cameras.keys() - kept

    def apply(current: Project) -> Project:
        if current.calibration is not old:
            raise PoseappError("the calibration has changed meanwhile; refine it again")
        lenses = {n: lens for n, lens in current.lenses.items() if n not in dropped}
        current = replace(current, lenses=lenses) if dropped else current
        return replace(with_offsets(current, offsets), calibration=calibration)

    names, errors = project.camera_names, before.errors if before else {}
    changes = [
        f"{names[n]} {_figure(errors.get(n))} → {error:.1f}" for n, error in found.held_out.items()
    ]
    notes = [f"Error on held-out labels, in px, before and after: {listed(changes, 16)}."]
    if found.lensless:
        notes.append(f"The lens of {listed([names[n] for n in found.lensless])} was wrong too.")
    warnings = (*(guess.warnings if guess else ()), *_unused(project, options))
    if found.late:
        warnings += (out_of_step(names, found.late),)
    timing = [timing_note(with_offsets(project, offsets), guess.heard)] if guess else []
    both = [(errors[n], error) for n, error in found.held_out.items() if n in errors]
    # With one camera more the errors are larger, as they are no longer just across epipolar lines.
    if both and found.cameras.keys() <= project.calibrated.keys():
        was, now = np.mean(both, axis=0)
        if now >= was:
            stays = (notes[0], *timing, "That is no better, so the calibration stays as it was.")
            retime = partial(with_offsets, offsets=offsets) if guess else None
            return Edit("Find timing" if guess else "Refine cameras", retime, stays, warnings)
    title = "Refine cameras" if options.camera is None else f"Recalibrate {names[afresh[0]]}"
    return Edit(title, apply, (*notes, *timing), warnings)


def _unused(project: Project, options: CalibrateOptions) -> Iterator[str]:
    if options.height not in (None, project.subjects[0].height):
        yield "The height was not used, as the world stays. Scale the world by it (world --height)."
    if options.model != "auto" or options.mirror != "auto":
        yield "The kind of camera and the mirror image stay as the calibration has them."


def _figure(error: float | None) -> str:
    return "none" if error is None else f"{error:.1f}"
