"""Standing cameras that were found from a board upright."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.calibration.known_points.fit import Rig
from poseapp.calibration.world import upright_rotation
from poseapp.geometry.camera import Camera
from poseapp.geometry.rotations import rotation_of

LEAST_REST = 1.0  # Seconds.
LEVEL = np.radians(25)  # How far the cameras may misjudge up.
BELOW = 0.05  # Metres by which noise may put the board under the floor at other times.


def stand_on_board(rig: Rig, points: Floats, rests: Floats) -> tuple[list[Camera], bool]:
    """The cameras in a world with Z up, and whether a board on the floor gave that world.

    rests: (pose,), the seconds for which the board kept each pose.
    On the floor, the origin is the board's first inner corner and X runs along its rows.
    Otherwise the origin lies under the middle of the board's places, as low as it ever was.
    """
    rotations = np.array([camera.rotation for camera in rig.cameras])
    centres = np.array([camera.centre for camera in rig.cameras])
    rotation, corners = upright_rotation(rotations, None), rig.placed(points)
    for pose in np.argsort(-rests)[: np.count_nonzero(rests >= LEAST_REST)]:
        across, _, normal = rotation_of(rig.poses[pose, :3]).T
        origin = corners[pose, 0]
        up = normal * np.sign((centres[0] - origin) @ normal)
        # Cameras that all look down from one side take their own tilt for up, but are not rolled.
        unrolled = np.abs(rotations[:, 0] @ up).max() < np.sin(LEVEL / 2)
        level = up @ rotation[2] > np.cos(2.4 * LEVEL if unrolled else LEVEL)
        lowest = np.quantile((corners - origin) @ up, 0.01) > -BELOW
        if level and lowest and ((centres - origin) @ up > 0).all():
            return _moved(rig, np.array([across, np.cross(up, across), up]), origin), True
    turned = corners.reshape(-1, 3) @ rotation.T
    origin = np.append(np.median(turned[:, :2], axis=0), turned[:, 2].min())
    return _moved(rig, rotation, origin @ rotation), False


def _moved(rig: Rig, rotation: Floats, origin: Floats) -> list[Camera]:
    shifted = (replace(c, translation=c.translation + c.rotation @ origin) for c in rig.cameras)
    return [camera.in_world(rotation, 1.0) for camera in shifted]
