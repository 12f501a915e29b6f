"""Calibrating static cameras from clicks on landmarks whose coordinates are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.known_points.fit import CENTRE, K1
from poseapp.operations.cameras.replacing import (
    WITHOUT,
    check_none_lost,
    chosen_cameras,
    moves,
    static_paths,
)
from poseapp.operations.options import option
from poseapp.project.edits import Edit
from poseapp.project.model import Calibration, Project
from poseapp.project.surroundings import Landmark

if TYPE_CHECKING:
    from poseapp.calibration.known_points.resection import Resection

ENOUGH_POINTS = 6
DOUBTFUL_ERROR = 0.005  # Of the picture's diagonal.
DOUBTFUL_FOCAL = 0.05


@dataclass(frozen=True)
class ResectOptions:
    without: Sequence[str] | None = option(WITHOUT, None)


def resect(project: Project, options: ResectOptions, progress: Progress) -> Edit:
    # Loading OpenCV takes time that most commands need not spend.
    from poseapp.calibration.known_points.resection import resect_camera

    chosen = chosen_cameras(project, options.without)
    clicked = {camera: seen for camera in chosen if (seen := _clicked(project, camera))}
    if not clicked:
        raise PoseappError(
            "no landmark has both coordinates and a click; add them with poseapp landmark, "
            "or import them"
        )
    why = "it has no click on a landmark with coordinates"
    lacking = {camera: why for camera in chosen if camera not in clicked}
    check_none_lost(project, lacking)
    warnings = [f"{project.views[c].name} is not calibrated: {why}." for c in lacking]
    notes, doubts, cameras = [], [], {}
    for done, (camera, seen) in enumerate(clicked.items()):
        view = project.views[camera]
        progress.report(done / len(clicked), f"Placing {view.name}")
        if moves(project, camera):
            raise PoseappError(
                f"{view.name} moves, and known points place only static cameras; "
                f"calibrate from the labels instead, or give --without {view.name}"
            )
        points = np.array([landmark.place for landmark in seen])
        pixels = np.array(list(seen.values()))
        try:
            found = resect_camera(points, pixels, view.size, project.lenses.get(camera), progress)
        except PoseappError as error:
            raise PoseappError(f"{view.name}: {error}") from error
        cameras[camera] = found.camera
        notes.append(f"{view.name}: {_summary(found)}.")
        doubts += [f"{view.name}: {doubt}." for doubt in _doubts(found)]
        warnings += [
            f"{view.name}: the click on {list(seen)[point].name} is {found.errors[point]:.0f} px "
            "from where the others put it, and was discounted. Check it and its coordinates."
            for point in found.wrong
        ]
    warnings += _unshared(project, clicked)
    calibration = Calibration(
        static_paths(project, cameras), "calibration", doubts=tuple(doubts), origin="points"
    )
    return Edit(
        "Calibrate from known points",
        lambda current: replace(current, calibration=calibration),
        tuple(notes),
        tuple(warnings),
    )


def _clicked(project: Project, camera: int) -> dict[Landmark, Floats]:
    """Each known landmark's pixel: the median, if it was clicked in several frames."""
    return {
        landmark: np.median(pixels, axis=0)
        for landmark in project.landmarks
        if landmark.place is not None
        and (pixels := [(each.x, each.y) for each in landmark.clicks if each.camera == camera])
    }


def _summary(found: "Resection") -> str:
    errors = np.delete(found.errors, found.wrong)
    text = f"{len(errors)} points, median error {np.median(errors):.1f} px"
    if np.isfinite(found.left_out_error):
        text += f", or {found.left_out_error:.1f} px with each left out in turn"
    if not found.estimated:
        return f"{text}; its known lens was kept"
    text += f"; focal length {found.camera.matrix[0, 0]:.0f} px"
    text += ", radial distortion" if K1 in found.estimated else ", no distortion"
    return text + (", principal point off centre" if CENTRE[0] in found.estimated else "")


def _doubts(found: "Resection") -> Iterator[str]:
    if (count := len(found.errors) - len(found.wrong)) < ENOUGH_POINTS:
        yield f"{count} points are too few to reveal a wrong click; add more"
    elif found.left_out_error > DOUBTFUL_ERROR * np.hypot(*found.camera.size):
        yield (
            f"a point that is left out is missed by {found.left_out_error:.0f} px; "
            "check the clicks and the coordinates"
        )
    if found.focal_deviation > DOUBTFUL_FOCAL:
        yield (
            f"its focal length and distance are uncertain by {found.focal_deviation:.0%}; "
            "add nearer and farther points"
        )


def _unshared(project: Project, clicked: dict[int, dict[Landmark, Floats]]) -> Iterator[str]:
    """Coordinates measured from another origin fit just as well, and nothing else shows it."""
    for camera, seen in clicked.items():
        others = {each for other in clicked if other != camera for each in clicked[other]}
        if others and others.isdisjoint(seen):
            yield (
                f"{project.views[camera].name} shares no landmark with another camera. "
                "Check that its coordinates have the same origin and axes."
            )
