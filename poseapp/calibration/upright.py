"""Which way is up, from the subject's body and the cameras' level."""

import numpy as np

from poseapp.base.arrays import Floats, unit

BODY_LEAN = np.radians(10)  # How far a moving person's mean axis usually is from the vertical.
CAMERA_ROLL = np.radians(4)  # How far a camera that was meant to be level usually is.
ROLLED = np.radians(25)  # Beyond this a camera was not meant to be level.


def upright_rotation(matrices: Floats, body_up: Floats | None) -> Floats:
    """The rotation that puts up along Z and the first camera's view along Y.

    matrices: (camera, 2, 3) scaled orthographic cameras. Runners lean and cameras are rolled, but
    rarely the same way, so each corrects the other.
    """
    axes = unit(matrices)
    up = body_up if body_up is not None else unit(-axes[:, 1].sum(axis=0) - 1e-6 * axes[0, 1])
    # A camera on its side has its other axis level.
    level = axes[np.arange(len(axes)), np.abs(axes @ up).argmin(axis=1)]
    level = level[np.abs(level @ up) < np.sin(ROLLED)]
    up = unit(np.linalg.solve(np.eye(3) + (BODY_LEAN / CAMERA_ROLL) ** 2 * level.T @ level, up))
    ahead = np.cross(axes[0, 0], axes[0, 1])
    if abs(ahead @ up) > 0.99:
        ahead = -axes[0, 1]
    right = unit(np.cross(ahead, up))
    return np.array([right, np.cross(up, right), up])
