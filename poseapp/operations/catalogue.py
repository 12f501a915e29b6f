"""The one list of operations on an existing project."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from poseapp.base.progress import Progress
from poseapp.operations.body import BodyOptions, change_body
from poseapp.operations.calibrate import CalibrateOptions, calibrate
from poseapp.operations.export import ExportOptions, export
from poseapp.operations.importing import ImportOptions, import_files
from poseapp.operations.recordings import CameraOptions, change_camera
from poseapp.operations.solve import SolveOptions, solve
from poseapp.project.edits import Edit
from poseapp.project.model import Project


@dataclass(frozen=True)
class Operation:
    """run: a function of a snapshot, options and progress, which any thread may call."""

    help: str
    options: type[Any]
    run: Callable[[Project, Any, Progress], Edit]


OPERATIONS = {
    "import": Operation("Read labels or a calibration from files.", ImportOptions, import_files),
    "camera": Operation(
        "Add, relink or rename a camera, or shift it in time.", CameraOptions, change_camera
    ),
    "calibrate": Operation("Find the cameras from the labels.", CalibrateOptions, calibrate),
    "body": Operation("State what is known of a subject's body.", BodyOptions, change_body),
    "solve": Operation("Reconstruct the whole take in 3D.", SolveOptions, solve),
    "export": Operation("Write the latest result to a file.", ExportOptions, export),
}
