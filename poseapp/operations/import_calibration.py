"""Fitting a file's cameras to the project's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed
from poseapp.formats.contents import CalibrationFile
from poseapp.geometry.camera import CameraPath
from poseapp.project.edits import Edit
from poseapp.project.model import Calibration, Project

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
# The rows of the rotation that takes each axis to Z.
UP_AXES = {
    "x": ((0, 1, 0), (0, 0, 1), (1, 0, 0)),
    "y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "-x": ((0, -1, 0), (0, 0, 1), (-1, 0, 0)),
    "-y": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "-z": ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
}


def import_calibration(
    project: Project, path: Path, content: CalibrationFile, units: str | None, up: str | None
) -> Edit:
    """The file's world is kept as given, unless its units or its up axis are stated."""
    warnings = list(content.notes)
    names = _matched(project, path, list(content.cameras), warnings)
    turn, scale = np.array(UP_AXES[up or "z"], dtype=float), UNITS[units or "m"]
    paths = {
        camera: CameraPath.of(content.cameras[name].in_world(turn, scale))
        for camera, name in names.items()
    }
    # Cameras estimated from the labels live in another world, and cannot stay beside these.
    imported = project.calibration is not None and project.calibration.basis is None
    kept = {c: each for c, each in project.calibrated.items() if imported and c not in paths}
    paths |= kept
    if kept:
        warnings.append(
            f"{path.name} lacks {listed([project.views[camera].name for camera in kept])}, so the "
            "earlier calibration stays there. Both files must share one world."
        )
    if unused := [name for name in content.cameras if name not in names.values()]:
        warnings.append(f"{path.name}: the project has no camera {listed(unused)}.")
    calibration = Calibration(tuple(paths.get(camera) for camera in range(len(project.views))))
    note = f"{path.name}: calibrated {listed([project.views[c].name for c in names], 16)}."
    return Edit(
        f"Import {path.name}",
        lambda current: replace(current, calibration=calibration),
        (note,),
        tuple(warnings),
    )


def _matched(project: Project, path: Path, names: list[str], warnings: list[str]) -> dict[int, str]:
    """The file's name for each camera: by its name or its video's, or failing all by order."""
    matched: dict[int, str] = {}
    videos = [view.media.stem if view.media else "" for view in project.views]
    for own_names in (project.camera_names, videos):
        for camera, own in enumerate(own_names):
            index = find_name(own, names) if own and own_names.count(own) == 1 else None
            if index is not None and names[index] not in matched.values():
                matched.setdefault(camera, names[index])
    if matched:
        return dict(sorted(matched.items()))
    if len(names) != len(project.views):
        raise PoseappError(
            f"{path.name} has the cameras {listed(names)}, but the project has "
            f"{listed(project.camera_names)}; rename its cameras to the same names"
        )
    pairs = [
        f"{theirs} as {ours}" for theirs, ours in zip(names, project.camera_names, strict=True)
    ]
    warnings.append(
        f"{path.name}: no camera's name matches, so they were taken in order: {listed(pairs, 16)}."
    )
    return dict(enumerate(names))
