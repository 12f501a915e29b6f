"""Why cameras that were found from labels may still be wrong, and what would settle it."""

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.names import listed
from poseapp.body import measures
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.bundle.unknowns import ASPECT, BEND
from poseapp.calibration.checks.obstacles import OUT_OF_STEP, SIDE_BY_SIDE
from poseapp.calibration.checks.sides import swapped_pose, swapped_view
from poseapp.calibration.scene import Scene, Undecided
from poseapp.calibration.world import WORKING_SIZE

SURE_DEPTH, USABLE_DEPTH = 0.085, 0.25  # Deviation of the least certain stretch.
SURE_SHAPE = 0.02  # How far the cameras' errors may bend the poses, as a share of the body.
# Between views. Below the first, small errors of the model warp the depth.
SURE_ANGLE, USABLE_ANGLE = np.radians(35), np.radians(10)
MOST_NOISE = 0.03  # Of the subject's size in the pictures.
MOST_CAMERA_MISFIT = 0.12


def what_gives_depth(scene: Scene, cameras: int) -> str:
    more = "Label a frame with a different pose, with arms and legs pointing other ways"
    return more + (", or label a third camera." if len(scene.names) > cameras == 2 else ".")


def doubts_of(bundle: Bundle, stretch: float, bending: float) -> tuple[str, ...]:
    """Raises Undecided where the cameras are worth nothing.

    stretch: the doubt about the metric upgrade. bending: the size of the warps.
    """
    scene, middle = bundle.scene, np.median(bundle.points[known(bundle.points)], axis=0)
    cameras = [bundle.path(number, np.zeros((1, 4))).first for number in bundle.numbers]
    if swapped := swapped_view(scene) or swapped_pose(scene):
        return (swapped,)
    spans = [c.project(middle + WORKING_SIZE * c.rotation[0]) - c.project(middle) for c in cameras]
    skew = np.hypot(*(bundle.own[:, ASPECT:BEND] * [2, 1]).T).max()
    size = np.median(np.nan_to_num(np.linalg.norm(spans, axis=1)))
    # With labels like these, the other doubts would only be symptoms.
    if not bundle.noise <= MOST_NOISE * size or skew > MOST_CAMERA_MISFIT:
        return (_MISFIT_MOVING if scene.moving else OUT_OF_STEP,)

    sight = np.array([camera.rays(camera.project(middle))[1] for camera in cameras])
    angle = np.arccos(np.clip(np.nan_to_num(np.abs(sight @ sight.T), nan=1.0).min(), 0, 1))
    lenses = scene.lenses.keys() >= set(bundle.numbers)
    if angle < USABLE_ANGLE and not lenses and bending > SURE_SHAPE * WORKING_SIZE / 4:
        raise Undecided(SIDE_BY_SIDE)
    if angle < SURE_ANGLE and not lenses:
        return (
            "The cameras look along nearly the same line, so depth is uncertain. "
            "Label a camera that looks from the side, or import a calibration.",
        )
    if (stretch > SURE_DEPTH and not lenses) or bending > SURE_SHAPE * WORKING_SIZE:
        return (f"The depth of the pose is uncertain. {what_gives_depth(scene, len(cameras))}",)
    return ()


_MISFIT_MOVING = (
    "The labels do not fit the cameras' motion. Check left and right in each view, the overlay "
    "of each background, and the cameras' timing."
)


def path_breaks(bundle: Bundle) -> tuple[str, ...]:
    if not bundle.path_known or not len(frames := bundle.scene.frames[bundle.breaks]):
        return ()
    return (
        "The path across the ground is a guess just before frame "
        f"{listed(list(map(str, frames)), 4)}, "
        "where the background was lost. Click a landmark on both sides, in two cameras.",
    )


def mirror_doubt(scene: Scene) -> str:
    if measures.leg_joints(scene.skeleton) is None:
        return "This may be the mirror image. Check left and right in 3D, then keep or flip it."
    return (
        "This may be the mirror image. Label hips, knees and ankles in a frame where a knee is "
        "bent, or check left and right in 3D and keep or flip it."
    )
