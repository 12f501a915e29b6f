"""Standing a reconstruction upright, on the floor, at the subject's size."""

from collections.abc import Iterable

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.body import measures
from poseapp.body.skeleton import Skeleton
from poseapp.calibration.scene import Scene, TooFew
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.placement import Placement
from poseapp.geometry.rotations import nearest_rotation, rotation_of

BODY_LEAN = np.radians(10)  # How far a moving person's mean axis usually is from the vertical.
CAMERA_ROLL = np.radians(4)  # How far a camera that was meant to be level usually is.
ROLLED = np.radians(25)  # Beyond this a camera was not meant to be level.
WORKING_SIZE = 1.75  # Of any subject during calibration, so that one set of priors serves.
FLOOR_TILT = np.radians(4)  # What the body and the cameras leave in doubt.
FOOTING = 0.012  # How much the height of a planted foot varies, as a share of the body's.
FOOTFALLS = 12  # More frames than this tell no more, as a foot stays where it is put.


def yardstick(scene: Scene, points: Floats) -> tuple[float, float, bool]:
    """The size of a subject in the points and in metres, and whether the latter is known."""
    sizes = {
        subject: size
        for subject in range(len(scene.heights))
        if (size := measures.body_size(scene.skeleton, points[scene.subjects == subject]))
    }
    if not sizes:
        raise TooFew("Label several joints of the same frame in two views, to give a size.")
    subject = next((s for s in sizes if scene.heights[s] is not None), next(iter(sizes)))
    stated = scene.heights[subject]
    return sizes[subject], stated or scene.skeleton.height or 1.0, stated is not None


def working_scale(scene: Scene, points: Floats) -> float:
    return WORKING_SIZE / yardstick(scene, points)[0]


def stand_up(
    scene: Scene, paths: Iterable[CameraPath], points: Floats, feet: bool = True
) -> Placement:
    """Z up, the floor at zero, the origin under the first pose, and metres.

    feet: whether the poses' places say where the floor is.
    """
    size, height, _ = yardstick(scene, points)
    rotations = [path.poses[..., :3] for path in paths]
    cameras = nearest_rotation(np.array([each.mean(axis=0) for each in rotations]))
    rolls = np.array(
        [np.std(each[:, 0] @ mean[1]) for each, mean in zip(rotations, cameras, strict=True)]
    )
    rotation = upright_rotation(cameras, measures.body_up(scene.skeleton, points), rolls)
    placement = Placement(rotation, height / size)
    if feet:
        tilt = floor_tilt(scene.skeleton, placement.points(points), height)
        placement = placement.then(Placement(tilt))
    turned = placement.points(points)
    origin = np.nanmean(turned[known(turned).any(axis=1).argmax()], axis=0)
    origin[2] = measures.floor_level(scene.skeleton, turned, height)
    return placement.then(Placement(origin=origin))


def upright_rotation(
    cameras: Floats, body_up: Floats | None, rolls: Floats | float = 0.0
) -> Floats:
    """The rotation that puts up along Z and the first camera's view along Y.

    cameras: their rotations (camera, 3, 3). Runners lean and cameras are rolled, but rarely the
    same way, so each corrects the other. rolls: (camera,), how much each rolls in the take.
    """
    axes = cameras[:, :2]
    up = body_up if body_up is not None else unit(-axes[:, 1].sum(axis=0) - 1e-6 * axes[0, 1])
    # A camera on its side has its other axis level.
    level = axes[np.arange(len(axes)), np.abs(axes @ up).argmin(axis=1)]
    trust = (np.abs(level @ up) < np.sin(ROLLED)) * (
        BODY_LEAN / np.hypot(CAMERA_ROLL, 4 * rolls)
    ) ** 2
    up = unit(np.linalg.solve(np.eye(3) + (trust * level.T) @ level, up))
    ahead = cameras[0, 2] if abs(cameras[0, 2] @ up) < 0.99 else -cameras[0, 1]
    right = unit(np.cross(ahead, up))
    return np.array([right, np.cross(up, right), up])


def levelling(up: Floats) -> Floats:
    """The least rotation that takes the direction to Z."""
    axis = np.cross(up, [0.0, 0.0, 1.0])
    angle = np.arctan2(np.linalg.norm(axis), up[2])
    return rotation_of(angle * unit(axis if axis.any() else np.eye(3)[0]))


def floor_tilt(skeleton: Skeleton, points: Floats, size: float) -> Floats:
    """The rotation that levels the plane under the feet of poses that are about upright.

    Feet are often above the floor and never below, so the plane is a low quantile of them. It
    tilts only as far as the subject has moved about to show it.
    """
    seen = known(points)
    feet = seen.any(axis=0)
    if skeleton.rest_pose is not None and feet.any():
        heights = skeleton.rest_pose[:, 2]
        feet &= heights <= heights[feet].min() + 0.02 * np.ptp(heights)
    poses = points[seen[:, feet].all(axis=1)][:, feet] / size
    if len(poses) < 3 or not feet.any():
        return np.eye(3)
    poses = poses - poses.mean(axis=(0, 1))
    design = np.dstack([poses[..., :2], np.ones(poses.shape[:2])])
    plane, prior = np.zeros(3), np.diag([FLOOR_TILT**-2, FLOOR_TILT**-2, 0])
    for _ in range(30):
        above = poses[..., 2] - design @ plane
        lowest = np.arange(len(poses)), above.argmin(axis=1)
        misses, rows = above[lowest] / FOOTING, design[lowest]
        weights = np.where(misses > 0, 0.5, 1.5) / np.hypot(1, misses) / FOOTING**2
        weights *= min(FOOTFALLS / len(poses), 1)
        plane = np.linalg.solve(
            (weights * rows.T) @ rows + prior, (weights * rows.T) @ poses[lowest][:, 2]
        )
    return levelling(unit(np.array([-plane[0], -plane[1], 1.0])))
