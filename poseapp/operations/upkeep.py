"""What the window does unasked, so that cameras and exports follow the labels."""

import math
from dataclasses import replace

from poseapp.base.progress import Progress
from poseapp.calibration.scene import TooFew, Undecided
from poseapp.operations.cameras.backgrounds import measured, unmeasured, with_backgrounds
from poseapp.operations.cameras.calibrate import calibrate, from_labels
from poseapp.operations.cameras.calibrate_options import as_before
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.surroundings import Background

LARGE_PICTURE = 4_000_000  # Pixels. Such videos are looked at one after another.


def cameras_lag(project: Project) -> bool:
    """Whether the cameras are to follow the labels now.

    Under a body's motion they hold still until the next solve, as moving them would outdate all of
    it rather than the frames that were edited.
    """
    return project.calibration is None or (project.calibration_stale and not project.body_motion)


def follow_backgrounds(project: Project, progress: Progress) -> Edit:
    """Look at the videos that have not been looked at, to notice cameras that move."""
    cameras, found = unmeasured(project), dict[int, Background]()
    # A look holds some twenty pictures, beside all those of the panes.
    large = any(math.prod(project.views[camera].size) > LARGE_PICTURE for camera in cameras)
    turns = [[camera] for camera in cameras] if large else [cameras]
    for done, turn in enumerate(turns):
        found |= measured(project, turn, progress.part(done / len(turns), (done + 1) / len(turns)))
    return with_backgrounds(project, found)


def follow_labels(project: Project, progress: Progress) -> Edit:
    """Cameras for the labels as they are. If there are none, the warning says why.

    The earlier cameras then stay, unless their labels are gone. The edit gives way to a
    calibration or a motion that has come meanwhile.
    """
    calibration, advice = project.calibration, []
    try:
        calibration = (
            from_labels(project, as_before(project), progress).applied(project).calibration
        )
    except Undecided as undecided:
        calibration = None if isinstance(undecided, TooFew) else calibration
        advice.append(str(undecided) + (" The earlier cameras stay." if calibration else ""))

    def apply(current: Project) -> Project:
        overtaken = current.calibration is not project.calibration or current.body_motion
        if overtaken or current.calibration is calibration:
            return current
        return replace(current, calibration=calibration)

    return Edit("Find cameras", apply, warnings=tuple(advice))


def solve_afresh(project: Project, options: SolveOptions, progress: Progress) -> Edit:
    """Solve, after bringing cameras that come from the labels up to them."""
    kept = options.frames is not None and project.body_motion is not None
    if kept or not (project.calibration is None or project.calibration_stale):
        return solve(project, options, progress)
    try:
        cameras = calibrate(project, as_before(project), progress.part(0, 0.4))
    except Undecided as undecided:
        if project.calibration is None:
            raise
        cameras = Edit("Find cameras", warnings=(f"{undecided} The earlier cameras stay.",))
    found = cameras.applied(project)
    motion = solve(found, options, progress.part(0.4, 1))
    return replace(
        motion,
        apply=lambda current: motion.applied(cameras.applied(current)),
        warnings=cameras.warnings + motion.warnings,
    )


def as_shown(project: Project, progress: Progress) -> Project:
    """The project with the result that the window shows. Raises if there is none."""
    if project.body_motion is not None:
        return project
    method = "spline" if len(project.calibrated) == 1 else "triangulate"
    return solve_afresh(project, SolveOptions(method), progress).applied(project)
