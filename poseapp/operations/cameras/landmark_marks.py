"""Where the landmarks lie in one picture, quick enough for every repaint."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.geometry.sweeps import centre_of, to_panorama, to_picture
from poseapp.operations.cameras.placing import located
from poseapp.operations.cameras.sweeps import swept
from poseapp.project.model import Project


class Mark(NamedTuple):
    """clicked: in this very picture. Otherwise it is carried over from another frame or view."""

    name: str
    pixel: Floats
    clicked: bool


@lru_cache(maxsize=1)
def _knowledge(project: Project) -> tuple[dict[str, Floats], list[Floats | None]]:
    motions = (swept(project, camera) for camera in range(len(project.views)))
    return located(project), [moving.sweep if moving else None for moving in motions]


def located_names(project: Project) -> list[str]:
    """Of the landmarks that have a place in 3D."""
    return list(_knowledge(project)[0]) if project.landmarks else []


def marks_in(project: Project, camera: int, frame: int) -> list[Mark]:
    """frame: the camera's own."""
    if frame < 0 or not project.landmarks:
        return []
    points, sweeps = _knowledge(project)
    marks, sweep, centre = [], sweeps[camera], centre_of(project.views[camera].size)
    for landmark in project.landmarks:
        own = [click for click in landmark.clicks if click.camera == camera]
        if own:
            click = min(own, key=lambda each: abs(each.frame - frame))
            pixel = np.array(click[2:])
            if sweep is not None and click.frame != frame and click.frame < len(sweep):
                pixel = to_picture(sweep[frame], to_panorama(sweep[click.frame], pixel - centre))
                pixel += centre
            marks.append(Mark(landmark.name, pixel, click.frame == frame))
        elif landmark.name in points and (path := project.path(camera)) is not None:
            marks.append(Mark(landmark.name, path.at(frame).project(points[landmark.name]), False))
    return [mark for mark in marks if known(mark.pixel)]
