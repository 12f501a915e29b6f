"""Why labels cannot give cameras, in words that say what to do about it."""

from itertools import combinations

import cv2
import numpy as np

from poseapp.base.arrays import Floats, known, spread_evenly
from poseapp.calibration.scene import Scene, TooFew, Undecided
from poseapp.geometry.factorization import LEAST_POINTS
from poseapp.geometry.triangulation import LEAST_NOISE, RAYLEIGH_MEDIAN
from poseapp.geometry.two_views import epipolar_noise

SPOT = 0.006  # Of the picture's diagonal.
LEAST_RELIEF = 1.8  # A flat scene leaves a homography one times the noise.
MOST_NOISE = 0.08  # Of the labels' spread within a pose.
ALIKE = 0.1  # How much two views of one line of sight differ in shape.
MOST_POINTS, TELLING_POINTS = 400, 24

SIDE_BY_SIDE = (
    "The cameras stand side by side, or face each other along one line, so their labels show no "
    "depth. Label a camera that looks from the side, or import a calibration."
)
OUT_OF_STEP = (
    "The labels do not fit cameras that stand still and run in step. Check left and right in each "
    "view; or find the cameras again as moving, or with their timing; or import a calibration."
)


def _shared(scene: Scene) -> dict[tuple[int, int], Floats]:
    """For each pair of cameras, labels (2, point, 2) that both have."""
    flat, pairs = scene.offsets.reshape(len(scene.names), -1, 2), {}
    for a, b in combinations(range(len(flat)), 2):
        both = np.flatnonzero(known(flat[a]) & known(flat[b]))
        pairs[a, b] = flat[[a, b]][:, spread_evenly(both, MOST_POINTS)]
    return pairs


def least_noise(scene: Scene) -> float:
    """About the noise that the best cameras could leave, from pairs of views; inf if unknown."""
    pairs = [both for both in _shared(scene).values() if both.shape[1] >= TELLING_POINTS]
    noises = [float(epipolar_noise(*both)) for both in pairs]
    return max(float(np.median(noises)), LEAST_NOISE) if noises else np.inf


def check_labels(scene: Scene) -> None:
    """Raise Undecided if they are too few, lie on one spot or in a plane, or show no depth."""
    if len(scene.names) < 2:
        raise TooFew("For 3D, add a second camera, or import this one's calibration.")
    if not scene.seen.any():
        raise TooFew(f"Click the joints of one pose in {scene.names[0]}, then in {scene.names[1]}.")
    pairs = _shared(scene)
    if max(both.shape[1] for both in pairs.values()) < LEAST_POINTS:
        raise _too_few(scene, pairs)
    spots = {
        pair[view]
        for pair, both in pairs.items()
        for view in range(2 * (both.shape[1] >= LEAST_POINTS))
        if np.linalg.norm(both[view].std(axis=0)) < SPOT * np.hypot(*scene.sizes[pair[view]]) / 2
    }
    spread = [
        both
        for pair, both in pairs.items()
        if both.shape[1] >= LEAST_POINTS and not spots & {*pair}
    ]
    if not spread:
        raise Undecided(
            f"The labels in {scene.names[min(spots)]} all lie on one spot. Label the joints where "
            "they are, in frames where the subject is large enough to tell them apart."
        )
    if not scene.moving and all(both.shape[1] >= TELLING_POINTS for both in spread):
        shapes = [_flat_shape(both) for both in spread]
        if not np.isnan(shapes).any():
            raise Undecided(_flat(shapes))


def no_depth(scene: Scene) -> Undecided:
    """What to say when nothing could be factorized."""
    pairs = _shared(scene)
    best = max(pairs, key=lambda pair: pairs[pair].shape[1])
    if pairs[best].shape[1] < len(scene.skeleton.joints):
        return _too_few(scene, pairs)
    if not scene.moving and np.inf > least_noise(scene) > MOST_NOISE * _pose_spread(scene):
        return Undecided(OUT_OF_STEP)
    first, second = (scene.names[view] for view in best)
    return Undecided(
        f"The labels in {first} and {second} show no depth. Check left and right, then label a "
        "frame where the subject has moved, or a camera that looks from the side of these."
    )


def _pose_spread(scene: Scene) -> float:
    poses = scene.offsets[scene.seen.sum(axis=2) >= 2]
    return (
        float(np.median(np.linalg.norm(np.nanstd(poses, axis=1), axis=1))) if len(poses) else np.inf
    )


def _too_few(scene: Scene, pairs: dict[tuple[int, int], Floats]) -> TooFew:
    counts = scene.seen.sum(axis=(1, 2))
    best = max(pairs, key=lambda pair: (pairs[pair].shape[1], counts[list(pair)].sum()))
    first, second = (scene.names[view] for view in best)
    return TooFew(
        f"Click the same joints of the same frame in both {first} and {second}. "
        f"They share {pairs[best].shape[1]} so far; 3D usually needs a whole pose or two."
    )


def _flat_shape(both: Floats) -> float:
    """If one view is just a warp of the other, how much that squeezes it; else NaN."""
    first, second = both - both.mean(axis=1, keepdims=True)
    second = second * np.linalg.norm(first) / np.linalg.norm(second)
    noise = max(float(epipolar_noise(*both)), LEAST_NOISE)
    matrix = cv2.findHomography(both[0], both[1], cv2.LMEDS)[0]
    if matrix is None:
        return 1.0
    misses = np.linalg.norm(cv2.perspectiveTransform(both[:1], matrix)[0] - both[1], axis=1)
    gain = np.hypot(1, np.linalg.norm(both[1].std(axis=0)) / np.linalg.norm(both[0].std(axis=0)))
    miss = float(np.median(misses) / gain / RAYLEIGH_MEDIAN)
    if miss > LEAST_RELIEF * noise or miss > 0.04 * np.linalg.norm(first.std(axis=0)):
        return np.nan
    stretches = np.linalg.svd(np.linalg.lstsq(first, second)[0], compute_uv=False)
    return float(1 - stretches[1] / stretches[0])


def _flat(shapes: list[float]) -> str:
    if max(shapes) < ALIKE:
        return SIDE_BY_SIDE
    return (
        "The labelled joints all lie in one plane, which fixes no cameras. Label frames where the "
        "subject turns or moves out of it, or import a calibration."
    )
