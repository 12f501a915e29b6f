"""What is usual for a subject's labels and body, from a sample of the take."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.body import measures
from poseapp.geometry.capsules import segment_distance
from poseapp.geometry.triangulation import (
    RAYLEIGH_MEDIAN,
    estimate_noise,
    prediction_errors,
    triangulate,
)
from poseapp.reviewing.faults import Run

ENOUGH = 6  # Values for a median.
LEAST_MISS, LEAST_MISS_OF_MODELS = 0.004, 0.012  # Of the subject's size.
DEVIATIONS_PER_MEDIAN = 1.4826


def medians(values: Floats, default: float = np.nan) -> Floats:
    """Along the last axis, of what is finite."""
    rows = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])
    kept = (row[np.isfinite(row)] for row in rows)
    found = [np.median(row) if len(row) >= ENOUGH else default for row in kept]
    return np.array(found, float).reshape(values.shape[:-1])


@dataclass(frozen=True, eq=False)
class Norms:
    """noise: of a label, in pixels. size: in the world's units; NaN without 3D.

    apparent: (camera,), the size in pixels.
    misses: (camera, joint), the deviation of a label from where the other views put it.
    lengths, slacks: (bone,), and their deviations. gaps: (bone, bone), how far apart they are.
    """

    noise: float
    size: float
    apparent: Floats
    misses: Floats
    lengths: Floats
    slacks: Floats
    gaps: Floats

    @staticmethod
    def of(sample: Run) -> "Norms":
        skeleton, used, cameras = sample.skeleton, sample.calibrated, sample.cameras
        pixels, weights = sample.pixels[used], sample.weights[used]
        apparent = np.array([_apparent(sample, own) for own in sample.pixels])
        # Proposals agree with each other better than any click could with them.
        by_models = (weights[weights > 0] <= 0.5).sum() > (weights > 0.5).sum()
        least = LEAST_MISS_OF_MODELS if by_models else LEAST_MISS
        noise = estimate_noise(cameras, pixels, weights) or 2.0
        noise = float(np.fmax(noise, least * np.fmin.reduce(apparent)))
        points = triangulate(cameras, pixels, weights, noise)
        errors = np.full(sample.weights.shape, np.nan)
        if known(points).any():
            errors[used] = prediction_errors(cameras, pixels, weights, noise) / RAYLEIGH_MEDIAN
        of_cameras = np.maximum(medians(errors.reshape(len(errors), -1), 1.5 * noise), noise)
        # A hip is harder to click than a wrist.
        relative = (errors / of_cameras[:, None, None]).reshape(-1, len(skeleton.joints))
        misses = of_cameras[:, None] * medians(relative.T, 1.0).clip(1, 2)
        lengths = np.linalg.norm(skeleton.bone_vectors(points), axis=-1).T
        usual, bones = medians(lengths), points[:: max(len(points) // 24, 1), skeleton.bone_ends]
        return Norms(
            noise,
            measures.body_size(skeleton, points) or np.nan,
            apparent,
            np.fmax(misses, least * apparent[:, None]),
            usual,
            DEVIATIONS_PER_MEDIAN * medians(np.abs(lengths - usual[:, None])),
            medians(np.moveaxis(segment_distance(bones[:, :, None], bones[:, None]), 0, -1)),
        )

    def like(self, other: "Norms") -> bool:
        pairs = ((getattr(self, n), getattr(other, n)) for n in ("misses", "lengths", "apparent"))
        return all(np.allclose(a, b, rtol=0.03, equal_nan=True) for a, b in pairs)


def _apparent(sample: Run, poses: Floats) -> float:
    poses = poses[known(poses).any(axis=1)]
    sizes = [measures.apparent_size(sample.skeleton, p) for p in poses[:: len(poses) // 16 + 1]]
    return float(np.median([size for size in sizes if size > 0] or [np.nan]))
