"""Static distant cameras from labels alone, in an upright world of the subject's size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, unit
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.body.skeleton import Skeleton
from poseapp.calibration.upright import upright_rotation
from poseapp.geometry.camera import Camera
from poseapp.geometry.factorization import LEAST_POINTS, Factorization, factorize
from poseapp.geometry.metric_upgrade import metric_upgrade

MIRROR = np.diag([1.0, 1.0, -1.0])
SURE_HANDEDNESS = 3.0  # Standard deviations.
SURE_DEPTH, USABLE_DEPTH = 0.085, 0.25  # Deviation of the least certain stretch.
LEAST_ANGLE = np.radians(35)  # Between views. Below it, unmodelled perspective warps the depth.
MOST_NOISE = 0.03  # Of the subject's size in the pictures.
MOST_CAMERA_MISFIT = 0.12


class Undecided(PoseappError):
    """The labels do not fix the cameras. The message says what to click next."""


@dataclass(frozen=True, eq=False)
class Scene:
    """What the calibration works from. Poses of all subjects lie along the frame axis.

    pixels: (camera, frame, joint, 2), NaN where unlabelled. weights: (camera, frame, joint).
    subjects: (frame,), whose pose it is. heights: of each subject in metres, where known.
    """

    names: Sequence[str]
    sizes: Sequence[tuple[int, int]]
    skeleton: Skeleton
    pixels: Floats
    weights: Floats
    subjects: Ints
    heights: Sequence[float | None]


@dataclass(frozen=True, eq=False)
class Orthographic:
    """cameras: None for one with too few labels.

    doubts: why the result may be wrong, each with what would settle it.
    mirror_doubt: the same for the choice between it and its mirror image.
    advice: what else is worth clicking.
    """

    cameras: tuple[Camera | None, ...]
    noise: float
    scale_known: bool
    doubts: tuple[str, ...]
    mirror_doubt: str | None
    advice: tuple[str, ...]


def calibrate_orthographic(
    scene: Scene,
    progress: Progress,
    like: Sequence[Camera | None] | None = None,
    flip: bool = False,
) -> Orthographic:
    """Factorize, de-skew, settle the mirror image, stand upright and scale.

    The mirror image is the one that the body suggests, or the one of the cameras `like`; with
    `flip` it is the other. Raises Undecided rather than return a shape that the labels leave open.
    """
    views, frames, joints, _ = scene.pixels.shape
    found = factorize(
        scene.pixels.reshape(views, -1, 2), scene.weights.reshape(views, -1), progress
    )
    if found is None:
        raise Undecided(_first_clicks(scene))

    def poses(of: Factorization) -> Floats:
        return of.points.reshape(frames, joints, 3)

    progress.report(0.9, "Finding true angles")
    groups = scene.skeleton.length_groups
    limbs = scene.skeleton.bone_vectors(poses(found))[:, list(groups)]
    numbers = np.array(list(groups.values()), dtype=int)
    numbers = numbers + len(scene.skeleton.bones) * scene.subjects[:, None]
    seen = known(limbs)
    upgrade = metric_upgrade(found.cameras[found.fixed, :, :3], limbs[seen], numbers[seen])
    more = "Label a frame with a different pose, with arms and legs pointing other ways"
    more += ", or label a third camera." if views > found.fixed.sum() == 2 else "."
    if upgrade.doubt > USABLE_DEPTH:
        raise Undecided(f"The labels do not tell how deep the pose is. {more}")
    found = found.transformed(np.linalg.inv(upgrade.skew))

    evidence = measures.handedness(scene.skeleton, poses(found))
    agreement = 0.0 if like is None else _same_handedness(found.cameras, like)
    if ((agreement or evidence) < 0) != flip:
        found = found.transformed(MIRROR)

    found, size, scale_known = _stand_up(found, scene, poses(found))
    doubts = []
    sight = unit(np.cross(*found.cameras[found.fixed, :, :3].swapaxes(0, 1)))
    if np.abs(sight @ sight.T).min() > np.cos(LEAST_ANGLE):
        doubts.append(
            "The cameras look along nearly the same line, so depth is uncertain. "
            "Label a camera that looks from the side, or import a calibration."
        )
    elif upgrade.doubt > SURE_DEPTH:
        doubts.append(f"The depth of the pose is uncertain. {more}")
    pixels_per_metre = np.median(np.linalg.norm(found.cameras[found.fixed, :, :3], axis=-1))
    noisy = found.noise > MOST_NOISE * size * pixels_per_metre
    if noisy or upgrade.camera_misfit > MOST_CAMERA_MISFIT:
        doubts.append(
            "The labels do not fit distant cameras that stand still and run in step. "
            "Check left and right in each view, or import a calibration."
        )
    unfixed = [name for name, fixed in zip(scene.names, found.fixed, strict=True) if not fixed]
    advice = f"To bring in {listed(unfixed)}, label a whole pose there that two other views have."
    return Orthographic(
        cameras=tuple(
            Camera.from_affine(matrix, picture) if fixed else None
            for matrix, picture, fixed in zip(found.cameras, scene.sizes, found.fixed, strict=True)
        ),
        noise=found.noise,
        scale_known=scale_known,
        doubts=tuple(doubts),
        mirror_doubt=None if abs(evidence) >= SURE_HANDEDNESS else _mirror_doubt(scene.skeleton),
        advice=(advice,) if unfixed else (),
    )


def _first_clicks(scene: Scene) -> str:
    """What to click when there is nothing to factorize."""
    if len(scene.names) < 2:
        return "3D needs at least two cameras. Add another."
    seen = (known(scene.pixels) & (scene.weights > 0)).reshape(len(scene.names), -1).astype(int)
    if not seen.any():
        return f"Click the joints of one pose in {scene.names[0]}, then in {scene.names[1]}."
    common = seen @ seen.T - np.diag(seen.sum(axis=1) + 1)
    pair = np.unravel_index(common.argmax(), common.shape)
    first, second = (scene.names[view] for view in pair)
    if common.max() < max(LEAST_POINTS, len(scene.skeleton.joints)):
        return (
            f"Click the same joints of one frame in both {first} and {second}: "
            f"they share {common.max()} so far, and 3D needs a whole pose."
        )
    return (
        f"The labels in {first} and {second} show no depth. Check left and right, then label a "
        "frame where the subject has moved, or a camera that looks from the side of these."
    )


def _mirror_doubt(skeleton: Skeleton) -> str:
    if measures.leg_joints(skeleton) is None:
        return "This may be the mirror image. Check left and right in 3D, then keep or flip it."
    return (
        "This may be the mirror image. Label hips, knees and ankles in a frame where a knee is "
        "bent, or check left and right in 3D and keep or flip it."
    )


def _same_handedness(matrices: Floats, cameras: Sequence[Camera | None]) -> float:
    """Positive if one rotation takes the other cameras to these, negative if a reflection does."""
    pairs = [
        (unit(matrix[:, :3]), camera.rotation[:2])
        for matrix, camera in zip(matrices, cameras, strict=True)
        if camera is not None and np.isfinite(matrix).all()
    ]
    if len(pairs) < 2:
        return 0.0
    return float(np.linalg.det(np.sum([new.T @ old for new, old in pairs], axis=0)))


def _stand_up(
    found: Factorization, scene: Scene, poses: Floats
) -> tuple[Factorization, float, bool]:
    """Z up, the floor at zero, the origin under the first pose, and metres.

    Also returns the size of the subject that set the scale, and whether that size is known.
    """
    skeleton = scene.skeleton
    sizes = {
        subject: size
        for subject in range(len(scene.heights))
        if (size := measures.body_size(skeleton, poses[scene.subjects == subject]))
    }
    if not sizes:
        raise Undecided("Label several joints of the same frame in two views, to give a size.")
    subject = next((s for s in sizes if scene.heights[s] is not None), next(iter(sizes)))
    height = scene.heights[subject] or skeleton.height or 1.0
    up = measures.body_up(skeleton, poses)
    linear = height / sizes[subject] * upright_rotation(found.cameras[found.fixed, :, :3], up)
    poses = poses @ linear.T
    origin = np.nanmean(poses[known(poses).any(axis=1).argmax()], axis=0)
    origin[2] = measures.floor_level(skeleton, poses, height)
    return found.transformed(linear, -origin), height, scene.heights[subject] is not None
