"""Whether known points lie so that they fix a camera, and in words why not."""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.geometry.camera import Camera

FEWEST_POINTS = 4
THIN = 0.02  # Points lie on a line or a plane if this share of their extent holds them.
FACE_ON = np.radians(25)


def _axes(points: Floats) -> tuple[Floats, Floats]:
    """The points' extents, the largest first, and their directions."""
    _, extents, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return extents, axes


def is_flat(points: Floats, dimensions: int) -> bool:
    """Whether they lie on a line (1) or in a plane (2)."""
    extents = _axes(points)[0]
    return bool(extents[dimensions] <= THIN * extents[dimensions - 1])


def check_spread(points: Floats, pixels: Floats, size: tuple[int, int]) -> None:
    if (count := len(np.unique(points, axis=0))) < FEWEST_POINTS:
        raise PoseappError(
            f"it has clicks on only {counted(count, 'known point')}; "
            f"click at least {FEWEST_POINTS}, and better 8 or more"
        )
    if is_flat(points, 1):
        raise PoseappError("its known points lie on one line; add two or more away from it")
    if _axes(pixels)[0][1] / np.sqrt(len(pixels)) < 0.002 * np.hypot(*size):
        raise PoseappError(
            "its clicks lie on one line of the picture, as of a plane seen edge on; "
            "add points off that plane"
        )


def why_no_focal(points: Floats, camera: Camera) -> str:
    cure = "or find its lens with a board first"
    if is_flat(points, 2) and abs(_axes(points)[1][2] @ camera.rotation[2]) > np.cos(FACE_ON):
        return (
            "it sees the plane of its points face on, which cannot tell distance from zoom; "
            f"add points off that plane, {cure}"
        )
    if any(is_flat(np.delete(points, point, axis=0), 1) for point in range(len(points))):
        return "all but one of its known points lie on one line; add more away from it"
    return (
        "its points differ too little in depth to tell distance from zoom; "
        f"add nearer and farther ones, {cure}"
    )


def check_above_floor(points: Floats, camera: Camera) -> None:
    """A floor's mirror image fits as well as the floor, but from beneath and upside down."""
    extents, axes = _axes(points)
    level = extents[2] < 0.2 * extents[1] and abs(axes[2, 2]) > 0.9
    ceiling = points[:, 2].min() > 1 and camera.rotation[1, 2] < 0
    if level and not ceiling and camera.centre[2] < points[:, 2].min():
        raise PoseappError(
            "it comes out under the floor, so the coordinates are left-handed or Z points down; "
            "swap X and Y, or negate one of them"
        )
