"""Left and right that are swapped in one view, which cameras would bend to fit."""

import numpy as np

from poseapp.base.arrays import Floats, spread_evenly
from poseapp.base.progress import Progress
from poseapp.calibration.scene import Scene
from poseapp.geometry.factorization import factorize
from poseapp.geometry.triangulation import LEAST_NOISE
from poseapp.geometry.two_views import affine_constraint

MOST_SWAP_TRIALS = 16
SAMPLED_POSES, LEAST_POSES = 24, 4
BETTER = 0.6  # Of the misfit as labelled.
OR_LATE = "If they are not, that camera is half a stride out of step: find the timing."


def swapped_view(scene: Scene) -> str | None:
    """Names a view whose poses fit the other views far better with their sides exchanged."""
    poses = scene.offsets[:, spread_evenly(np.arange(len(scene.times)), SAMPLED_POSES)]
    gains = {}
    for camera, own in enumerate(poses):
        others = np.delete(poses, camera, axis=0)
        plain, crossed = (
            affine_constraint(each, others)[1] + LEAST_NOISE
            for each in (own, own[:, scene.skeleton.mirrored])
        )
        both = np.isfinite(plain + crossed)
        if both.any(axis=0).sum() >= LEAST_POSES:
            gains[camera] = float(np.median(crossed[both] / plain[both]))
    if not gains or min(gains.values()) >= BETTER:
        return None
    if len(gains) == 2:
        where = " or ".join(scene.names[camera] for camera in gains)
        return f"Left and right look swapped throughout {where}, against the other. {OR_LATE}"
    name = scene.names[min(gains, key=gains.__getitem__)]
    return f"Left and right look swapped throughout {name}, against the other views. {OR_LATE}"


def swapped_pose(scene: Scene) -> str | None:
    """Among a few poses, one swapped view bends the cameras instead of standing out."""
    views, twins = len(scene.names), scene.skeleton.mirrored
    poses = np.argwhere(scene.seen.any(axis=2)).tolist()
    if len(poses) > MOST_SWAP_TRIALS or (scene.moving and len(scene.times) > 1):
        return None

    def mean_error(pixels: Floats) -> float:
        flat = pixels.reshape(views, -1, 2)
        found = factorize(flat, np.ones(flat.shape[:2]), Progress())
        return np.inf if found is None else float(np.nanmean(found.errors(flat)))

    trials = []
    for camera, frame in poses:
        pixels = scene.offsets.copy()
        pixels[camera, frame] = pixels[camera, frame, twins]
        trials.append((mean_error(pixels), camera, frame))
    error, camera, frame = min(trials)
    if not error + LEAST_NOISE < BETTER * mean_error(scene.offsets):
        return None
    where = f"{scene.names[camera]}, frame {scene.frames[frame]}"
    return f"Left and right look swapped in {where}, against the other views."
