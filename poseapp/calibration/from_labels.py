"""Static cameras from labels alone: the steps in order, and what remains in doubt."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.calibration.orthographic import calibrate_orthographic
from poseapp.calibration.perspective import add_perspective
from poseapp.calibration.scene import Estimate, Scene, Undecided
from poseapp.calibration.world import stand_up, yardstick
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.factorization import factorize
from poseapp.geometry.metric_upgrade import Upgrade
from poseapp.geometry.triangulation import LEAST_NOISE

SURE_HANDEDNESS = 3.0  # Standard deviations.
SURE_DEPTH, USABLE_DEPTH = 0.085, 0.25  # Deviation of the least certain stretch.
LEAST_ANGLE = np.radians(35)  # Between views. Below it, small errors of the model warp the depth.
MOST_NOISE = 0.03  # Of the subject's size in the pictures.
MOST_CAMERA_MISFIT = 0.12
MOST_SWAP_TRIALS = 16
CLEARLY_LESS = 0.9  # The noise that perspective must get below, as a share of that without.
PERSPECTIVE_POINTS = 40  # With fewer, chance alone can gain that much.


@dataclass(frozen=True, eq=False)
class Found:
    """doubts: why the result may be wrong, each with what would settle it.

    mirror_doubt: the same for the choice between it and its mirror image.
    advice: what else is worth clicking.
    """

    estimate: Estimate
    scale_known: bool
    doubts: tuple[str, ...]
    mirror_doubt: str | None
    advice: tuple[str, ...]


def cameras_from_labels(
    scene: Scene,
    progress: Progress,
    perspective: bool = False,
    like: Mapping[int, Camera] | None = None,
    flip: bool = False,
) -> Found:
    """Factorize, settle the mirror image, stand upright and scale.

    perspective: go on to pinhole cameras, and keep them if they fit clearly better.
    The mirror image is that of the cameras `like`, or else the one that the body suggests; with
    `flip` it is the other. Raises Undecided rather than return a shape that the labels leave open.
    """
    affine = calibrate_orthographic(scene, progress.part(0, 0.3))
    first = affine.images[0]
    more = "Label a frame with a different pose, with arms and legs pointing other ways"
    more += ", or label a third camera." if len(scene.names) > len(first.cameras) == 2 else "."
    if affine.upgrade.doubt > USABLE_DEPTH:
        raise Undecided(f"The labels do not tell how deep the pose is. {more}")

    knees = measures.handedness(scene.skeleton, first.points)
    mirrored = ((_same_handedness(first.cameras, like or {}) or knees) < 0) != flip
    best, sure = stand_up(scene, affine.images[mirrored]), abs(knees) >= SURE_HANDEDNESS
    if perspective and np.isfinite(first.points[..., 0]).sum() >= PERSPECTIVE_POINTS:
        near = add_perspective(scene, best, progress.part(0.3, 0.8))
        # What is nearer looks larger, so only the true one of the two images gains.
        if not (sure or like or flip):
            other = stand_up(scene, affine.images[not mirrored])
            rival = add_perspective(scene, other, progress.part(0.8, 1))
            near, rival = sorted([near, rival], key=lambda each: each.noise)
            sure = near.noise < CLEARLY_LESS**3 * min(rival.noise, best.noise)
        if near.noise < CLEARLY_LESS * best.noise:
            best = stand_up(scene, near)

    unfixed = [name for number, name in enumerate(scene.names) if number not in best.cameras]
    advice = f"To bring in {listed(unfixed)}, label a whole pose there that two other views have."
    return Found(
        best,
        scale_known=yardstick(scene, best)[2],
        doubts=_doubts(scene, best, affine.upgrade, more),
        mirror_doubt=None if sure else _mirror_doubt(scene),
        advice=(advice,) if unfixed else (),
    )


def _doubts(scene: Scene, estimate: Estimate, upgrade: Upgrade, more: str) -> tuple[str, ...]:
    cameras, middle = list(estimate.cameras.values()), np.nanmean(estimate.points, axis=(0, 1))
    sight = np.array([camera.rays(camera.project(middle))[1] for camera in cameras])
    doubts = []
    if np.abs(sight @ sight.T).min() > np.cos(LEAST_ANGLE):
        doubts.append(
            "The cameras look along nearly the same line, so depth is uncertain. "
            "Label a camera that looks from the side, or import a calibration."
        )
    elif upgrade.doubt > SURE_DEPTH:
        doubts.append(f"The depth of the pose is uncertain. {more}")
    size = yardstick(scene, estimate)[0]
    spans = [c.project(middle + size * c.rotation[0]) - c.project(middle) for c in cameras]
    noisy = not estimate.noise <= MOST_NOISE * np.median(np.linalg.norm(spans, axis=1))
    if noisy or (cameras[0].model is Model.AFFINE and upgrade.camera_misfit > MOST_CAMERA_MISFIT):
        # With labels like these, the other doubts would only be symptoms.
        doubts = [
            "The labels do not fit cameras that stand still and run in step. "
            "Check left and right in each view, or import a calibration."
        ]
    swapped = _swapped_view(scene)
    return (swapped,) if swapped else tuple(doubts)


def _swapped_view(scene: Scene) -> str | None:
    """Among a few poses, one swapped view bends the cameras instead of standing out."""
    views, twins = len(scene.names), scene.skeleton.mirrored
    poses = np.argwhere((scene.weights > 0).any(axis=2)).tolist()
    if len(poses) > MOST_SWAP_TRIALS:
        return None

    def mean_error(pixels: Floats) -> float:
        flat = pixels.reshape(views, -1, 2)
        found = factorize(flat, np.ones(flat.shape[:2]), Progress())
        return np.inf if found is None else float(np.nanmean(found.errors(flat)))

    trials = []
    for camera, frame in poses:
        pixels = scene.pixels.copy()
        pixels[camera, frame] = pixels[camera, frame, twins]
        trials.append((mean_error(pixels), camera, frame))
    error, camera, frame = min(trials)
    if not error + LEAST_NOISE < 0.6 * mean_error(scene.pixels):
        return None
    where = "" if scene.frames is None else f", frame {scene.frames[frame]}"
    return f"Left and right look swapped in {scene.names[camera]}{where}, against the other views."


def _mirror_doubt(scene: Scene) -> str:
    if measures.leg_joints(scene.skeleton) is None:
        return "This may be the mirror image. Check left and right in 3D, then keep or flip it."
    return (
        "This may be the mirror image. Label hips, knees and ankles in a frame where a knee is "
        "bent, or check left and right in 3D and keep or flip it."
    )


def _same_handedness(new: Mapping[int, Camera], old: Mapping[int, Camera]) -> float:
    """Positive if one rotation takes the old cameras to the new, negative if a reflection does."""
    pairs = [new[n].rotation[:2].T @ old[n].rotation[:2] for n in new.keys() & old.keys()]
    return float(np.linalg.det(np.sum(pairs, axis=0))) if len(pairs) >= 2 else 0.0
