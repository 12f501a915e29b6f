"""Euler angles that run on smoothly from frame to frame."""

from typing import Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.scipy_parts import transform

Order: TypeAlias = Literal["ZXY", "ZYX", "YXZ", "YZX", "XYZ", "XZY"]
ORDERS: tuple[Order, ...] = ("ZXY", "ZYX", "YXZ", "YZX", "XYZ", "XZY")
# At a middle angle of 60 degrees, the outer two change twice as fast as the body turns.
CLEAR_OF_LOCK = np.sin(np.radians(60))


def smooth_euler(quaternions: Floats) -> tuple[Order, Floats]:
    """An order of axes, outermost first, and degrees (frame, 3) for quaternions (frame, 4).

    The order is the first that stays clear of gimbal lock, or else the one that stays farthest.
    """
    rotations = transform.Rotation.from_quat(quaternions)
    nearest = np.abs(rotations.as_matrix()).max(axis=0)

    def lock(order: Order) -> float:
        return float(max(nearest["XYZ".index(order[0]), "XYZ".index(order[2])], CLEAR_OF_LOCK))

    order = min(ORDERS, key=lock)
    angles = rotations.as_euler(order, degrees=True, suppress_warnings=True)
    # Each rotation has a second set of angles, which carries on where the first turns back.
    others = angles * [1, -1, 1] + 180
    same, crossed = (
        np.abs((each[1:] - angles[:-1] + 180) % 360 - 180).sum(axis=1) for each in (angles, others)
    )
    second = np.r_[0, np.cumsum(crossed < same)] % 2 == 1
    return order, np.unwrap(np.where(second[:, None], others, angles), period=360, axis=0)
