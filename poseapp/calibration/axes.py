"""Putting the floor, the scale, the origin and the axes where the user wants them."""

import numpy as np

from poseapp.base.arrays import Floats, unit
from poseapp.base.errors import PoseappError
from poseapp.calibration.world import levelling
from poseapp.geometry.placement import Placement
from poseapp.geometry.rotations import rotation_of

THIN = 0.03  # Points whose spread across a line is less than this share of that along it.
ON_AXIS = 0.03  # Metres from the Z axis, within which a point shows no direction.


def on_floor(points: Floats, above: Floats) -> Placement:
    """The least change that puts points (n, 3) at z = 0, and the point `above` over them."""
    middle = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - middle)
    if spreads[1] <= THIN * spreads[0]:
        raise PoseappError("the floor's landmarks lie on one line; add one to the side of it")
    up = axes[2] * (1 if axes[2] @ (above - middle) >= 0 else -1)
    return Placement(levelling(up), origin=up * (up @ middle))


def about_z(angle: float) -> Placement:
    """Turns the axes anticlockwise, by radians."""
    return Placement(rotation_of(np.array([0.0, 0.0, -angle])))


def toward(point: Floats) -> Placement:
    """Turns X to the point."""
    if np.hypot(*point[:2]) <= ON_AXIS:
        raise PoseappError("the X axis's landmark is at the origin or right above it; take another")
    x, y = unit(point[:2])
    return about_z(float(np.arctan2(y, x)))
