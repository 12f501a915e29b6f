"""A camera from a rectangle on the ground (Fossati et al., section IV-A)."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from scipy.optimize import least_squares

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.geometry.camera import Camera, pinhole
from poseapp.geometry.rotations import nearest_rotation, rotation_of

USUAL_FOCAL = 0.9  # Of the picture's longer side: a field of 58 degrees.
FOCAL_DOUBT = 0.5  # Of its logarithm.
CLICK_DOUBT = 1.5e-3  # Of the picture's longer side.
EYE_HEIGHT = 1.5  # Metres.
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


class Placed(NamedTuple):
    """measured: the corners and not the usual lens decided the focal length.

    miss: in pixels, of the corner that fits worst.
    """

    camera: Camera
    measured: bool
    miss: float


def plain_lens(size: tuple[int, int], focal: float | None = None) -> Camera:
    return pinhole(focal or USUAL_FOCAL * max(size), size)


def winding(corners: Floats) -> float:
    """1 if the corners (4, 2) go anticlockwise as seen, and -1 if clockwise."""
    if corners.shape != (4, 2) or not np.isfinite(corners).all():
        raise PoseappError("the ground needs four corners; give each as x,y")
    edges = np.roll(corners, -1, axis=0) - corners
    after = np.roll(edges, -1, axis=0)
    turns = edges[:, 1] * after[:, 0] - edges[:, 0] * after[:, 1]
    if not ((turns > 1).all() or (turns < -1).all()):
        raise PoseappError(
            "the ground's corners cross or lie on a line; give them in order round a rectangle"
        )
    return float(np.sign(turns[0]))


def camera_over(
    corners: Floats, sides: tuple[float, float] | None, lens: Camera, free_focal: bool
) -> Placed:
    """The origin is the first of the corners (4, 2), X runs to the second, and Z is up.

    Without sides the camera is taken to be at EYE_HEIGHT.
    """
    square = np.column_stack([_SQUARE * [1, winding(corners)], np.zeros(4)])
    ideal = lens.to_ideal(corners)
    if not known(ideal).all():
        raise PoseappError("a corner of the ground lies outside the lens; choose another rectangle")
    plane = cv2.getPerspectiveTransform(square[:, :2].astype("f4"), ideal.astype("f4"))
    lengths = np.linalg.norm(plane[:, :2], axis=0)
    x, y = (plane[:, :2] / lengths).T
    rotation = nearest_rotation(np.column_stack([x, y, np.cross(x, y)]))
    first = sides[0] if sides else 1.0
    doubt = CLICK_DOUBT * max(lens.size)

    def camera_of(unknowns: Floats) -> Camera:
        zoom = np.exp(unknowns[6] * free_focal)
        shift = unknowns[3:6] * [1, 1, zoom]
        turned = rotation_of(unknowns[:3]) @ rotation
        matrix = lens.matrix * [zoom, zoom, 1]
        return replace(lens, matrix=matrix, rotation=turned, translation=first * shift)

    def misses(unknowns: Floats) -> Floats:
        second = sides[1] if sides else np.exp(unknowns[7])
        pixels = camera_of(unknowns).project(square * [first, second, 0])
        off = np.nan_to_num(pixels - corners, nan=1e4).ravel() / doubt
        return np.append(off, [unknowns[6] / FOCAL_DOUBT, 1e-3 * unknowns[7]])

    start = np.r_[0, 0, 0, plane[:, 2] / lengths[0], 0, np.log(lengths[1] / lengths[0])]
    fit = least_squares(misses, start)
    camera = camera_of(fit.x)
    if camera.centre[2] <= 0:
        raise PoseappError(
            "these corners put the camera under the ground; check them and the sides"
        )
    if sides is None:
        camera = camera.in_world(np.eye(3), EYE_HEIGHT / camera.centre[2])
    slopes = np.asarray(fit.jac, float)
    spread = np.sqrt(np.linalg.pinv(slopes.T @ slopes)[6, 6])
    miss = doubt * np.linalg.norm(fit.fun[:8].reshape(4, 2), axis=1).max()
    return Placed(camera, bool(free_focal and spread < FOCAL_DOUBT / 2), float(miss))


def on_ground(camera: Camera, pixels: Floats) -> Floats:
    """Where the lines of sight through pixels (..., 2) meet Z = 0, (..., 3); NaN in the sky."""
    origins, directions = camera.rays(pixels)
    falling = np.where(directions[..., 2] < -1e-6, directions[..., 2], np.nan)
    return np.asarray(origins - (origins[..., 2] / falling)[..., None] * directions)
