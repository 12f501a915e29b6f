"""Static distant cameras from labels alone: batch factorization and its metric upgrade."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.progress import Progress
from poseapp.calibration.scene import Estimate, Scene, Undecided
from poseapp.geometry.camera import Camera
from poseapp.geometry.factorization import LEAST_POINTS, factorize
from poseapp.geometry.metric_upgrade import Upgrade, metric_upgrade

MIRROR = np.diag([1.0, 1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Orthographic:
    """The two mirror images, which fit the labels alike, and how sure their shape is."""

    images: tuple[Estimate, Estimate]
    upgrade: Upgrade


def calibrate_orthographic(scene: Scene, progress: Progress) -> Orthographic:
    """Affine cameras with true angles, in a world of any orientation and scale."""
    views, frames, joints, _ = scene.pixels.shape
    pixels, weights = scene.pixels.reshape(views, -1, 2), scene.weights.reshape(views, -1)
    found = factorize(pixels, weights, progress)
    if found is None:
        raise Undecided(_first_clicks(scene))
    ends, groups = scene.limbs
    poses = found.points.reshape(frames, joints, 3)
    limbs = poses[:, ends[:, 1]] - poses[:, ends[:, 0]]
    seen = known(limbs)
    upgrade = metric_upgrade(found.cameras[found.fixed, :, :3], limbs[seen], groups[seen])

    images = []
    for reflection in (np.eye(3), MIRROR):
        image = found.transformed(reflection @ np.linalg.inv(upgrade.skew))
        cameras = {
            number: Camera.from_affine(image.cameras[number], scene.sizes[number])
            for number in np.flatnonzero(found.fixed).tolist()
        }
        images.append(Estimate(cameras, image.points.reshape(poses.shape), found.noise))
    return Orthographic((images[0], images[1]), upgrade)


def _first_clicks(scene: Scene) -> str:
    """What to click when there is nothing to factorize."""
    if len(scene.names) < 2:
        return "For 3D, add a second camera, or import this one's calibration."
    seen = (known(scene.pixels) & (scene.weights > 0)).reshape(len(scene.names), -1).astype(int)
    if not seen.any():
        return f"Click the joints of one pose in {scene.names[0]}, then in {scene.names[1]}."
    common = seen @ seen.T - np.diag(seen.sum(axis=1) + 1)
    pair = np.unravel_index(common.argmax(), common.shape)
    first, second = (scene.names[view] for view in pair)
    if common.max() < max(LEAST_POINTS, len(scene.skeleton.joints)):
        return (
            f"Click the same joints of the same frame in both {first} and {second}. "
            f"They share {common.max()} so far; 3D usually needs a whole pose or two."
        )
    return (
        f"The labels in {first} and {second} show no depth. Check left and right, then label a "
        "frame where the subject has moved, or a camera that looks from the side of these."
    )
