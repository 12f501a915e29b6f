"""3D points from their labels in known cameras."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation_kernel import KERNEL, MATRICES

CAUCHY_SCALE = 2.5  # In units of the noise: loses about 5% of the precision on Gaussian labels.
RAYLEIGH_MEDIAN = 1.1774  # The median length of a 2D error whose axes have unit deviation.
LEAST_NOISE = 0.25  # Pixels. Keeps exact labels from making every real click look gross.
INTERPRETED_LABELS = 512
LABELS_PER_THREAD = 20_000


def triangulate(
    cameras: Sequence[CameraPath],
    pixels: Floats,
    weights: Floats | None = None,
    noise: float | None = None,
) -> Floats:
    """Locate each joint from the cameras that see it, by least error in pixels.

    pixels: (camera, frame, joint, 2), NaN where unlabelled.
    weights: (camera, frame, joint), how much each label counts.
    noise: a good label's deviation along each axis, in pixels. If given, labels far beyond it are
        discounted by a Cauchy loss, from the best of a bounded number of pairs of views, so the
        cost grows in proportion to the number of cameras.
    Returns (frame, joint, 3), NaN where fewer than two cameras see the joint in front of them, or
    their rays are parallel.
    """
    _, frames, joints, _ = pixels.shape
    points = np.full((frames, joints, 3), np.nan)
    if len(cameras) < 2:
        return points
    counts = np.array([len(path.rows) for path in cameras], dtype=np.int64)[:, None]
    rows = counts.cumsum(axis=0) - counts + np.minimum(np.arange(frames), counts - 1)
    weights = np.ones(pixels.shape[:3]) if weights is None else weights
    inputs = (
        np.concatenate([path.rows for path in cameras], dtype=float),
        rows,
        np.require(pixels, float, ["C", "W"]),
        np.require(weights, float, ["C", "W"]),
        np.inf if noise is None else CAUCHY_SCALE * max(noise, LEAST_NOISE),
    )

    def fill(start: int, stop: int) -> None:
        KERNEL.run(*inputs, start, stop, points, small=weights.size <= INTERPRETED_LABELS)

    threads = min(os.cpu_count() or 1, weights.size // LABELS_PER_THREAD)
    if threads < 2:
        fill(0, frames)
    else:
        edges = np.linspace(0, frames, threads + 1).astype(int).tolist()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, edges[:-1], edges[1:]))
    return points


def label_matrices(path: CameraPath, frames: Ints, pixels: Floats) -> Floats:
    """For labels (label, 2), matrices M (label, 3, 4) with the error `(M X)[:2] / (M X)[2]`.

    It is in pixels, and exact near the label. NaN where the lens model does not reach the label.
    """
    matrices, rows = np.empty((len(frames), 3, 4)), np.minimum(frames, len(path.rows) - 1)
    inputs = np.array(path.rows, float), rows.astype(np.int64), np.array(pixels, float, order="C")
    MATRICES.run(*inputs, matrices, small=len(frames) <= INTERPRETED_LABELS)
    return matrices


def compile_kernel() -> None:
    """Do now, on this thread, the compiling that the first large input would wait for."""
    KERNEL.compile()


def reprojection_errors(cameras: Sequence[CameraPath], pixels: Floats, points: Floats) -> Floats:
    """Pixels (camera, frame, joint) between each label and the image of its point."""
    projected = np.array([path.project(points) for path in cameras])
    return np.asarray(np.linalg.norm(projected - pixels, axis=-1))


def points_without(
    cameras: Sequence[CameraPath], pixels: Floats, weights: Floats, noise: float
) -> Floats:
    """(camera, frame, joint, 3): the points as the other cameras have them.

    With one other view that is the point of its ray that comes nearest.
    """
    # A trace of its own weight picks the nearest point of a ray, and moves no crossing of two.
    shares = np.where(np.eye(len(cameras)), 1e-4, 1.0)[..., None, None]
    return np.array([triangulate(cameras, pixels, share * weights, noise) for share in shares])


def predictions(
    cameras: Sequence[CameraPath], pixels: Floats, weights: Floats, noise: float
) -> Floats:
    """Pixels (camera, frame, joint, 2) where the other cameras put each label's joint."""
    points = points_without(cameras, pixels, weights, noise)
    found = np.array([path.project(own) for path, own in zip(cameras, points, strict=True)])
    return np.where(weights[..., None] > 0, found.reshape(pixels.shape), np.nan)


def prediction_errors(
    cameras: Sequence[CameraPath], pixels: Floats, weights: Floats, noise: float
) -> Floats:
    """Pixels (camera, frame, joint) between each label and its prediction."""
    return np.asarray(
        np.linalg.norm(predictions(cameras, pixels, weights, noise) - pixels, axis=-1)
    )


def noise_of(errors: Floats) -> float | None:
    """A good label's deviation per axis, from the errors (camera, ...) of triangulated points."""
    views = np.isfinite(errors).sum(axis=0)
    usable = np.isfinite(errors) & (views >= 2)
    if not usable.any():
        return None
    # A point takes up three of its labels' 2n numbers, which hides part of their noise. With two
    # views the one number left makes the error half-normal rather than Rayleigh.
    n = np.broadcast_to(views, errors.shape)[usable]
    typical = np.where(n == 2, 0.6745 / np.sqrt(2), RAYLEIGH_MEDIAN * np.sqrt(1 - 1.5 / n))
    return max(float(np.median(errors[usable] / typical)), LEAST_NOISE)


def estimate_noise(cameras: Sequence[CameraPath], pixels: Floats, weights: Floats) -> float | None:
    """The `noise` of these labels, or None if no joint is seen twice."""
    pixels = np.where((known(pixels) & (weights > 0))[..., None], pixels, np.nan)
    noise = None
    # A gross label spoils its neighbours' errors in the plain fit, so go round again robustly.
    for _ in range(3 if len(cameras) >= 2 else 0):
        points = triangulate(cameras, pixels, weights, noise)
        noise = noise_of(reprojection_errors(cameras, pixels, points))
    return noise
