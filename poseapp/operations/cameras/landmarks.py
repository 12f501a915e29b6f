"""Changing one landmark: its clicks, its coordinates and its name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.cameras.landmarks import MOST_COORDINATE
from poseapp.formats.files.table import parse_number
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.project import landmark_edits
from poseapp.project.edits import Edit
from poseapp.project.model import Project, View
from poseapp.project.surroundings import Point


class NamedClick(NamedTuple):
    camera: str
    frame: int
    x: float
    y: float


def _numbers(cells: Sequence[str]) -> list[float]:
    """Those of the cells that are numbers."""
    values = (parse_number(cell) for cell in cells)
    return [value for value in values if value is not None and abs(value) <= MOST_COORDINATE]


def click(text: str) -> NamedClick:
    camera, *cells = text.rsplit(",", 3)
    values = _numbers(cells)
    if len(values) != 3 or values[0] < 0 or values[0] != math.floor(values[0]):
        raise ValueError(f'expected CAMERA,FRAME,X,Y such as cam1,0,512.5,300, found "{text}"')
    return NamedClick(parse.name(camera), int(values[0]), values[1], values[2])


def place(text: str) -> Point:
    """With semicolons between them, the numbers may have decimal commas."""
    cells = text.split(";" if ";" in text else ",")
    if len(cells) != 3 or len(values := _numbers(cells)) != 3:
        raise ValueError(f'expected X,Y,Z in metres such as -9,4.5,0, found "{text}"')
    return values[0], values[1], values[2]


@dataclass(frozen=True)
class LandmarkOptions:
    name: str = option(
        Spec("Landmark", "The landmark.", parse.name, metavar="NAME", positional=True)
    )
    clicks: Sequence[NamedClick] | None = option(
        Spec(
            "Clicks",
            "Its pixel in one of a camera's own frames. Repeat it for other cameras and frames.",
            click,
            metavar="CAMERA,FRAME,X,Y",
            many=True,
            flag="click",
        ),
        None,
    )
    place: Point | None = option(
        Spec("Coordinates (m)", "Its coordinates in metres, Z up.", place, metavar="X,Y,Z"), None
    )
    no_place: bool = option(Spec("Forget its coordinates", "Forget its coordinates."), False)
    rename: str | None = option(Spec("Name", "Its new name.", parse.name, metavar="NAME"), None)
    remove: bool = option(Spec("Remove", "Remove it, with its clicks."), False)


def change_landmark(project: Project, options: LandmarkOptions, progress: Progress) -> Edit:
    """A click or coordinates make the landmark, if it is new."""
    name, edits = options.name, []
    new = all(landmark.name != name for landmark in project.landmarks)
    if new and (options.clicks or options.place):
        edits.append(landmark_edits.add_landmark(name))
    for each in options.clicks or ():
        camera = project.camera_number(each.camera)
        if problem := click_problem(project.views[camera], each.frame, each.x, each.y):
            raise PoseappError(f"--click: {problem}")
        edits.append(landmark_edits.click_landmark(name, camera, each.frame, (each.x, each.y)))
    if options.place and options.no_place:
        raise PoseappError("give either --place or --no-place")
    if options.place or options.no_place:
        edits.append(landmark_edits.set_place(name, options.place))
    if options.rename is not None:
        edits.append(landmark_edits.rename_landmark(name, options.rename))
    if options.remove and edits:
        raise PoseappError("give --remove alone, without other changes")
    if options.remove:
        edits.append(landmark_edits.remove_landmark(name))
    if not edits:
        raise PoseappError("give --click, --place, --rename or --remove to say what to change")

    def apply(current: Project) -> Project:
        return reduce(lambda so_far, edit: edit.applied(so_far), edits, current)

    apply(project)
    done = "Removed" if options.remove else "Added" if new else "Changed"
    title = edits[0].title if new or len(edits) == 1 else "Change landmark"
    return Edit(title, apply, (f"{done} {options.rename or name}.",))


def click_problem(view: View, frame: int, x: float, y: float) -> str | None:
    """Why nobody can have clicked there."""
    width, height = view.size
    if not 0 <= frame < view.frames:
        return f"{view.name} has no frame {frame}; its last is {view.frames - 1}"
    if not (-1 <= x <= width and -1 <= y <= height):
        return (
            f"({x:g}, {y:g}) lies outside {view.name}'s picture of {width}x{height}; "
            "check the camera, and the size at which it was clicked"
        )
    return None
