"""Standing a reconstruction upright, on the floor, at the subject's size."""

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.body import measures
from poseapp.calibration.scene import Estimate, Scene, Undecided

BODY_LEAN = np.radians(10)  # How far a moving person's mean axis usually is from the vertical.
CAMERA_ROLL = np.radians(4)  # How far a camera that was meant to be level usually is.
ROLLED = np.radians(25)  # Beyond this a camera was not meant to be level.


def yardstick(scene: Scene, estimate: Estimate) -> tuple[float, float, bool]:
    """The size of a subject in the estimate and in metres, and whether the latter is known."""
    sizes = {
        subject: size
        for subject in range(len(scene.heights))
        if (size := measures.body_size(scene.skeleton, estimate.points[scene.subjects == subject]))
    }
    if not sizes:
        raise Undecided("Label several joints of the same frame in two views, to give a size.")
    subject = next((s for s in sizes if scene.heights[s] is not None), next(iter(sizes)))
    stated = scene.heights[subject]
    return sizes[subject], stated or scene.skeleton.height or 1.0, stated is not None


def stand_up(scene: Scene, estimate: Estimate) -> Estimate:
    """Z up, the floor at zero, the origin under the first pose, and metres."""
    size, height, _ = yardstick(scene, estimate)
    rotations = np.array([camera.rotation for camera in estimate.cameras.values()])
    rotation = upright_rotation(rotations, measures.body_up(scene.skeleton, estimate.points))
    turned = estimate.in_world(rotation, height / size, np.zeros(3))
    origin = np.nanmean(turned.points[known(turned.points).any(axis=1).argmax()], axis=0)
    origin[2] = measures.floor_level(scene.skeleton, turned.points, height)
    return turned.in_world(np.eye(3), 1.0, origin)


def upright_rotation(cameras: Floats, body_up: Floats | None) -> Floats:
    """The rotation that puts up along Z and the first camera's view along Y.

    cameras: their rotations (camera, 3, 3). Runners lean and cameras are rolled, but rarely the
    same way, so each corrects the other.
    """
    axes = cameras[:, :2]
    up = body_up if body_up is not None else unit(-axes[:, 1].sum(axis=0) - 1e-6 * axes[0, 1])
    # A camera on its side has its other axis level.
    level = axes[np.arange(len(axes)), np.abs(axes @ up).argmin(axis=1)]
    level = level[np.abs(level @ up) < np.sin(ROLLED)]
    up = unit(np.linalg.solve(np.eye(3) + (BODY_LEAN / CAMERA_ROLL) ** 2 * level.T @ level, up))
    ahead = cameras[0, 2] if abs(cameras[0, 2] @ up) < 0.99 else -cameras[0, 1]
    right = unit(np.cross(ahead, up))
    return np.array([right, np.cross(up, right), up])
