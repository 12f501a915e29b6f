"""How the background moves from one of a camera's pictures to another."""

import cv2
import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.geometry.sweeps import centre_of, to_panorama, to_picture
from poseapp.project.model import Project


def moves(project: Project, camera: int) -> bool:
    measured, path = project.backgrounds.get(camera), project.path(camera)
    if measured is not None and measured.state != "unknown":
        return measured.state == "moving"
    return path is not None and not path.static


def scenery_map(
    project: Project, camera: int, other: int, own: int, cut: Floats, side: int, middle: Floats
) -> Floats | None:
    """(3, 3), from the picture `other` to a cut (3, 3) of `own`, for the background there.

    middle: (3,), the subject's. None where the camera's motion between the two is unknown.
    """
    pixels = cv2.perspectiveTransform(grid_over(side)[None], np.linalg.inv(cut))[0]
    measured, path = project.backgrounds.get(camera), project.path(camera)
    if measured is not None and measured.sweep is not None:
        if (
            measured.slips is not None
            and np.isinf(measured.slips[min(own, other) + 1 : max(own, other) + 1]).any()
        ):
            return None
        centre = centre_of(project.views[camera].size)
        places = to_panorama(measured.sweep[own], pixels - centre)
        there: Floats = to_picture(measured.sweep[other], places) + centre
    else:
        assert path is not None
        # Exact for a camera that turns on the spot; else for the floor by the subject.
        origins, directions = path.at(own).rays(pixels)
        reach = ((middle - origins) * directions).sum(axis=1, keepdims=True)
        there = path.at(other).project(origins + reach * directions)
    if (found := known(there)).sum() < 6:
        return None
    homography = cv2.findHomography(there[found], grid_over(side)[found])[0]
    return None if homography is None else np.asarray(homography)


def grid_over(side: int) -> Floats:
    """(9, 2): the corners and the middles of a square."""
    return np.indices((3, 3)).reshape(2, -1).T * (side - 1) / 2
