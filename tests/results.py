"""Projects whose 3D result is given, to export and to score."""

from dataclasses import replace

import numpy as np

from poseapp.base.progress import Progress
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.project.model import Motion, Subject
from tests.takes import cameras_round, motion, project_of

# Of a point whose deviation is 1 cm along every axis.
RADIUS = 0.02795


def with_result(*subjects, names=("anna", "björn"), project=None):
    """Each of the subjects is (frame, joint, 3)."""
    points = np.array(subjects)
    project = project or project_of(cameras_round(motion(3)), frames=points.shape[1])
    project = replace(project, subjects=tuple(Subject(name) for name in names[: len(points)]))
    covariances = np.broadcast_to(1e-4 * np.array([1, 0, 0, 1, 0, 1]), (*points.shape[:3], 6))
    world = project.calibration.fingerprint
    result = Motion("spline", points, project.inputs, "calibration", covariances, world=world)
    return replace(project, motion=result)


def exported(project, path, **options):
    export(project, ExportOptions(path, **options), Progress())
    return path


def imported(project, *paths, **options):
    """The project afterwards, and all that was said."""
    edit = import_files(project, ImportOptions(paths, **options), Progress())
    return edit.applied(project), " ".join(edit.notes + edit.warnings)
