"""What the window does unasked, so that cameras and exports follow the labels."""

from dataclasses import replace

from poseapp.base.progress import Progress
from poseapp.calibration.scene import Undecided
from poseapp.operations.calibrate import as_before, calibrate
from poseapp.operations.solve import SolveOptions, solve
from poseapp.project.edits import Edit
from poseapp.project.model import Project


def cameras_lag(project: Project) -> bool:
    """Whether the cameras are to come from the labels, and are older than they."""
    return project.calibration is None or project.calibration_stale


def follow_labels(project: Project, progress: Progress) -> Edit:
    """Cameras for the labels as they are. If there are none, the warning says what to click.

    The edit gives way to a calibration that has been imported or chosen meanwhile.
    """
    calibration, advice = None, []
    try:
        calibration = calibrate(project, as_before(project), progress).applied(project).calibration
    except Undecided as undecided:
        advice.append(str(undecided))

    def apply(current: Project) -> Project:
        if current.calibration is not project.calibration or current.calibration is calibration:
            return current
        return replace(current, calibration=calibration)

    return Edit("Find cameras", apply, warnings=tuple(advice))


def as_shown(project: Project, progress: Progress) -> Project:
    """The project with a result that is the live 3D of the window. Raises if there is none."""
    if cameras_lag(project):
        project = calibrate(project, as_before(project), progress.part(0, 0.2)).applied(project)
    if project.motion is None or project.motion_stale:
        project = solve(project, SolveOptions(), progress.part(0.2, 1)).applied(project)
    return project
