"""A camera's pan, tilt, roll and zoom as a 2D similarity for each frame (thesis, eq. 6.1).

A sweep is (frame, 4): where the picture's centre lies in a panorama of the background (x, y), the
roll in radians, and the logarithm of the zoom. With points as complex numbers,

    panorama = x + iy + exp(i roll - zoom) (pixel - centre).

The roll is unwrapped, so all four can be interpolated.
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.camera import DISTORTION, MATRIX, POSE, CameraPath
from poseapp.geometry.rotations import rotation_of

X, Y, ROLL, ZOOM = range(4)


def centre_of(size: tuple[int, int]) -> Floats:
    return np.asarray((np.array(size) - 1) / 2)


def turned(offsets: Floats, roll: Floats, zoom: Floats) -> Floats:
    """Vectors (..., 2) times `exp(i roll - zoom)`; both broadcast against (...)."""
    cos, sin = np.exp(-zoom) * np.cos(roll), np.exp(-zoom) * np.sin(roll)
    x, y = offsets[..., 0], offsets[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def to_panorama(sweep: Floats, offsets: Floats) -> Floats:
    """offsets: pixels (..., 2) from the picture's centre. sweep: (..., 4), which broadcasts."""
    return sweep[..., :2] + turned(offsets, sweep[..., ROLL], sweep[..., ZOOM])


def to_picture(sweep: Floats, points: Floats) -> Floats:
    """The inverse of `to_panorama`."""
    return turned(points - sweep[..., :2], -sweep[..., ROLL], -sweep[..., ZOOM])


def relative_to(sweep: Floats, reference: Floats) -> Floats:
    """The same sweep (..., 4) in the panorama that continues the picture `reference` (4,)."""
    rest = sweep[..., ROLL:] - reference[..., ROLL:]
    return np.concatenate([to_picture(reference, sweep[..., :2]), rest], axis=-1)


def nudged(path: CameraPath, nudges: Floats) -> CameraPath:
    """The camera whose pictures are shifted, rolled and enlarged by a little, (frame, 4)."""
    path, centre = path.during(np.arange(len(nudges))), centre_of(path.first.size)
    rows = np.broadcast_to(path.rows, (len(nudges), path.rows.shape[1])).copy()
    columns = rows[:, MATRIX:POSE].reshape(-1, 2, 3).mT - np.outer([0, 0, 1], centre)
    matrices = turned(columns, nudges[:, ROLL, None], -nudges[:, ZOOM, None]).mT
    # A camera's matrix is triangular, so the roll goes into its pose.
    rolls = rotation_of(np.arctan2(matrices[:, 1, :1], matrices[:, 1, 1:2]) * [0, 0, 1])
    matrices = matrices @ rolls.mT
    matrices[:, :, 2] += centre + nudges[:, :ROLL]
    rows[:, MATRIX:POSE] = matrices.reshape(-1, 6)
    rows[:, POSE:DISTORTION] = (rolls @ path.poses).reshape(-1, 12)
    return CameraPath(rows)
