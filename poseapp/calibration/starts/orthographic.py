"""Distant cameras from labels alone: batch factorization and its metric upgrade."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.scene import Scene
from poseapp.calibration.starts.unsweeping import first_sweeps, with_path
from poseapp.calibration.world import working_scale
from poseapp.geometry.camera import Camera
from poseapp.geometry.factorization import factorize
from poseapp.geometry.metric_upgrade import Upgrade, metric_upgrade
from poseapp.geometry.sweeps import centre_of, to_panorama

MIRROR = np.diag([1.0, 1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Orthographic:
    """The two mirror images, which fit the labels alike, and how sure their shape is."""

    images: tuple[Bundle, Bundle]
    upgrade: Upgrade


def calibrate_orthographic(scene: Scene, progress: Progress) -> Orthographic | None:
    """Affine cameras with true angles; None if no two views show depth.

    Moving cameras are first made to stand still, so that all frames are one batch (section 6.3).
    """
    sweeps = first_sweeps(scene)
    found = factorized(scene, to_panorama(sweeps[:, :, None], scene.offsets), progress)
    if found is None:
        return None
    one, other = (with_path(replace(b, sweeps=sweeps[b.numbers])) for b in found.images)
    return Orthographic((one, other), found.upgrade)


def factorized(scene: Scene, offsets: Floats, progress: Progress) -> Orthographic | None:
    """offsets: the scene's, as cameras that stand still would see them."""
    views, frames, joints, _ = offsets.shape
    pixels = offsets + np.array([centre_of(size) for size in scene.sizes])[:, None, None]
    found = factorize(pixels.reshape(views, -1, 2), scene.weights.reshape(views, -1), progress)
    if found is None:
        return None
    ends, groups = scene.limbs
    poses = found.points.reshape(frames, joints, 3)
    limbs = poses[:, ends[:, 1]] - poses[:, ends[:, 0]]
    seen = known(limbs)
    upgrade = metric_upgrade(found.cameras[found.fixed, :, :3], limbs[seen], groups[seen])
    linear = np.linalg.inv(upgrade.skew)
    linear *= working_scale(scene, poses @ linear.T)

    images = []
    for reflection in (np.eye(3), MIRROR):
        image = found.transformed(reflection @ linear)
        cameras = {
            number: Camera.from_affine(image.cameras[number], scene.sizes[number])
            for number in np.flatnonzero(found.fixed).tolist()
        }
        images.append(Bundle.of(scene, cameras, image.points.reshape(poses.shape), found.noise))
    return Orthographic((images[0], images[1]), upgrade)
