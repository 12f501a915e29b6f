"""Whether cameras can be trusted. A small reprojection error alone does not show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.measures import length_scatter
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import CameraPath, Model
from poseapp.geometry.triangulation import (
    RAYLEIGH_MEDIAN,
    estimate_noise,
    prediction_errors,
    reprojection_errors,
    triangulate,
)
from poseapp.geometry.two_views import masked_median

ODD = 4.0  # Times the error of the other cameras.
LEAST_ODD_ERROR = 3.0  # Pixels.
SUSPECTS = 3
LEAST_LABELS = 20


@dataclass(frozen=True, eq=False)
class Judgement:
    """Cameras are counted as they were given.

    errors: (camera,), median pixels from a label to where the other views put its joint, or NaN.
    angles: (camera, camera), the usual degrees between two lines of sight to the subject, or NaN.
    unsteadiness: how much a rigid bone's length varies among the poses, as a share.
    odd: the camera that disagrees with the rest, and how well those then predict each other.
    """

    errors: Floats
    angles: Floats
    unsteadiness: float | None
    odd: tuple[int, float] | None


def judge(
    skeleton: Skeleton,
    paths: Sequence[CameraPath],
    pixels: Floats,
    weights: Floats,
    subjects: Ints,
    noise: float,
) -> Judgement:
    """pixels: (camera, pose, joint, 2). subjects: (pose,)."""
    errors = _medians(prediction_errors(paths, pixels, weights, noise))
    points = triangulate(paths, pixels, weights, noise)
    limbs = skeleton.bone_vectors(points)[:, list(skeleton.length_groups)]
    return Judgement(
        errors,
        _angles(paths, points, weights),
        length_scatter(np.linalg.norm(limbs, axis=-1), subjects),
        _odd_one(paths, pixels, weights, points, errors),
    )


def _medians(errors: Floats) -> Floats:
    flat = errors.reshape(len(errors), -1)
    medians = masked_median(flat, np.isfinite(flat))
    return np.where(medians < np.inf, medians, np.nan)


def _angles(paths: Sequence[CameraPath], points: Floats, weights: Floats) -> Floats:
    sights = []
    for path in paths:
        poses = path.poses[:, None]
        sight = np.broadcast_to(poses[..., 2, :3], points.shape)
        if path.first.model is not Model.AFFINE:
            sight = points + (poses[..., :3].mT @ poses[..., 3:])[..., 0]
        sights.append(sight / np.linalg.norm(sight, axis=-1, keepdims=True))
    angles = np.full((len(paths), len(paths)), np.nan)
    for a, b in combinations(range(len(paths)), 2):
        if (both := known(points) & (weights[a] > 0) & (weights[b] > 0)).any():
            cosine = np.median((sights[a][both] * sights[b][both]).sum(axis=1))
            angles[a, b] = angles[b, a] = np.degrees(np.arccos(cosine.clip(-1, 1)))
    return angles


def _odd_one(
    paths: Sequence[CameraPath], pixels: Floats, weights: Floats, points: Floats, errors: Floats
) -> tuple[int, float] | None:
    """The camera without which the rest agree best, if it then misses them by far."""
    shared = ((weights > 0) & ((weights > 0).sum(axis=0) >= 3)).sum(axis=(1, 2))
    ranked = np.argsort(-np.nan_to_num(errors, nan=np.inf))
    trials = []
    for camera in ranked[shared[ranked] >= LEAST_LABELS][: SUSPECTS + (len(paths) == 4)].tolist():
        rest = np.delete(np.arange(len(paths)), camera)
        others = [paths[n] for n in rest.tolist()], pixels[rest], weights[rest]
        if (noise := estimate_noise(*others)) is not None:
            trials.append((noise, camera, others))
    if not trials:
        return None
    noise, camera, others = min(trials, key=lambda trial: trial[0])
    # Others that cannot fix a point predict it badly, but then it gives way to a good label.
    own = reprojection_errors(paths, pixels, triangulate(paths, pixels, weights, noise))[camera]
    tested = known(points) & (weights[camera] > 0) & ((weights > 0).sum(axis=0) >= 3)
    left = float(masked_median(np.nan_to_num(own, nan=np.inf).ravel(), tested.ravel()))
    if left < max(ODD * RAYLEIGH_MEDIAN * noise, LEAST_ODD_ERROR):
        return None
    return camera, float(np.nanmedian(prediction_errors(*others, noise)))
