"""What the window does unasked, so that cameras and exports follow the labels."""

from dataclasses import replace

from poseapp.base.progress import Progress
from poseapp.calibration.scene import Undecided
from poseapp.operations.calibrate import as_before, calibrate
from poseapp.operations.solve import SolveOptions, solve
from poseapp.project.edits import Edit
from poseapp.project.model import Project


def cameras_lag(project: Project) -> bool:
    """Whether the cameras are to follow the labels now.

    Under a body's motion they hold still until the next solve, as moving them would outdate all of
    it rather than the frames that were edited.
    """
    return project.calibration is None or (project.calibration_stale and not project.body_motion)


def follow_labels(project: Project, progress: Progress) -> Edit:
    """Cameras for the labels as they are. If there are none, the warning says what to click.

    The edit gives way to a calibration or a motion that has come meanwhile.
    """
    calibration, advice = None, []
    try:
        calibration = calibrate(project, as_before(project), progress).applied(project).calibration
    except Undecided as undecided:
        advice.append(str(undecided))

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
    cameras = calibrate(project, as_before(project), progress.part(0, 0.2))
    motion = solve(cameras.applied(project), options, progress.part(0.2, 1))
    return replace(motion, apply=lambda current: motion.applied(cameras.applied(current)))


def as_shown(project: Project, progress: Progress) -> Project:
    """The project with the result that the window shows. Raises if there is none."""
    if project.body_motion is not None:
        return project
    method = "spline" if len(project.calibrated) == 1 else "triangulate"
    return solve_afresh(project, SolveOptions(method), progress).applied(project)
