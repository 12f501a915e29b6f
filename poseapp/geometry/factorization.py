"""Affine cameras and points from labels alone (thesis, sections 4.1 and 6.3).

With static cameras, a joint in another frame is just another point, so a whole take is one batch.
The thesis factorizes a full matrix; here the best pair of views is factorized that way, the other
views join by resection, and alternating least squares takes in all labels, whichever are missing.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.base.progress import Progress
from poseapp.geometry.triangulation import CAUCHY_SCALE, LEAST_NOISE, noise_of

LEAST_POINTS = 8  # An affine camera needs four; the rest tell noise from depth.
LEAST_RELIEF = 2.5  # Depth must show this many times as strongly as noise.
MOST_ROUNDS = 60
CONSENSUS_DRAWS = 100


@dataclass(frozen=True, eq=False)
class Factorization:
    """A reconstruction up to an affine transformation (eq. 4.23).

    cameras: (camera, 2, 4), NaN for one that the labels do not fix.
    points: (point, 3), NaN where fewer than two fixed cameras see the point.
    noise: a good label's deviation per axis, in pixels.
    """

    cameras: Floats
    points: Floats
    noise: float

    @property
    def fixed(self) -> Bools:
        return known(self.cameras[:, 0])

    def errors(self, pixels: Floats) -> Floats:
        """(camera, point), in pixels."""
        projected = self.points @ self.cameras[..., :3].mT + self.cameras[:, None, :, 3]
        return np.asarray(np.linalg.norm(projected - pixels, axis=-1))

    def transformed(self, linear: Floats) -> "Factorization":
        """The same images from the points `linear @ X`."""
        matrices = self.cameras[..., :3] @ np.linalg.inv(linear)
        cameras = np.concatenate([matrices, self.cameras[..., 3:]], axis=-1)
        return Factorization(cameras, self.points @ linear.T, self.noise)


def factorize(pixels: Floats, weights: Floats, progress: Progress) -> Factorization | None:
    """Minimize the robust reprojection error of affine cameras and points (eq. 6.15).

    pixels: (camera, point, 2), NaN where unlabelled. weights: (camera, point).
    Returns None if no two cameras share enough points in depth.
    """
    trust = np.where(known(pixels), weights, 0.0)
    pixels = np.nan_to_num(pixels)
    cameras = _seed(pixels, trust > 0)
    if cameras is None:
        return None
    current = trust.copy()
    for _ in range(len(cameras)):
        result = _alternate(cameras, pixels, trust, current, progress, rounds=4)
        cameras = result.cameras
        if not _join_a_camera(result, pixels, trust, current):
            break
    return _alternate(cameras, pixels, trust, current, progress, MOST_ROUNDS)


def _consensus(data: Floats, outputs: int) -> Bools:
    """Which rows of (point, 3 + outputs) lie near one 3D affine subspace, by least median."""
    draws = np.random.default_rng(0).random((CONSENSUS_DRAWS, len(data))).argpartition(4)[:, :4]
    origins = data[draws[:, :1]]
    if outputs == 1:
        normals = np.linalg.svd(data[draws[:, 1:]] - origins)[2][:, 3]
        misses = np.abs(np.einsum("dpk,dk->dp", data - origins, normals))
    else:
        edges, spokes = data[draws[:, 1:]] - origins, data - origins
        maps = np.linalg.pinv(edges[..., :3]) @ edges[..., 3:]
        misses = np.linalg.norm(spokes[..., :3] @ maps - spokes[..., 3:], axis=-1)
    # The four drawn points fit exactly, so the median is that of the others.
    middle = 4 + (len(data) - 4) // 2
    medians = np.partition(misses, middle, axis=1)[:, middle]
    limit = 5 * (1 + 20 / (len(data) - 4)) * max(medians.min(), LEAST_NOISE)
    return np.asarray(misses[medians.argmin()] <= limit)


def _seed(pixels: Floats, seen: Bools) -> Floats | None:
    """The pair of cameras that shows the most depth, by rank-3 factorization (eq. 4.20-4.22)."""
    pairs = []
    for pair in map(list, combinations(range(len(pixels)), 2)):
        both = np.hstack(list(pixels[pair]))[seen[pair].all(axis=0)]
        if len(both) >= LEAST_POINTS:
            values = np.linalg.svd(both - both.mean(axis=0), compute_uv=False)
            pairs.append((values[2] - values[3], pair, both))
    for _, pair, both in sorted(pairs, key=lambda entry: -entry[0]):
        both = both[_consensus(both, outputs=1)]
        if len(both) < LEAST_POINTS:
            continue
        _, values, axes = np.linalg.svd(both - both.mean(axis=0), full_matrices=False)
        noise = max(values[3] / np.sqrt(len(both) - 4), LEAST_NOISE)
        if values[2] / np.sqrt(len(both)) > LEAST_RELIEF * noise:
            cameras = np.full((len(pixels), 2, 4), np.nan)
            cameras[pair] = np.column_stack([axes[:3].T, both.mean(axis=0)]).reshape(2, 2, 4)
            return cameras
    return None


def _join_a_camera(result: Factorization, pixels: Floats, trust: Floats, current: Floats) -> bool:
    """Resect, in place, the unfixed camera that sees most of the points; False if none can be."""
    usable = (trust > 0) & known(result.points)
    for camera in np.argsort(-usable.sum(axis=1)):
        shared = np.flatnonzero(usable[camera])
        if result.fixed[camera] or len(shared) < LEAST_POINTS:
            continue
        agree = _consensus(np.hstack([result.points[shared], pixels[camera, shared]]), outputs=2)
        points = result.points[shared[agree]]
        # The points are still in the seed's units, pixels, so their depth compares with the noise.
        thickness = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1]
        if thickness / np.sqrt(len(points)) > result.noise:
            current[camera, shared[~agree]] *= 1e-3
            rows = [camera]
            result.cameras[camera] = _resect(result.points, pixels[rows], current[rows])[0]
            return True
    return False


def _resect(points: Floats, pixels: Floats, weights: Floats) -> Floats:
    """Cameras (camera, 2, 4) from points by weighted least squares (eq. 4.17)."""
    there = known(points)
    homogeneous = np.column_stack([points[there], np.ones(there.sum())])
    weighted = (weights[:, there, None] * homogeneous).mT
    return np.asarray((np.linalg.pinv(weighted @ homogeneous) @ weighted @ pixels[:, there]).mT)


def _intersect(cameras: Floats, pixels: Floats, weights: Floats) -> Floats:
    """Points (point, 3) from cameras by weighted least squares (eq. 4.16)."""
    matrices = cameras[..., :3]
    normal = (weights.T @ (matrices.mT @ matrices).reshape(-1, 9)).reshape(-1, 3, 3)
    right = (weights[..., None] * ((pixels - cameras[:, None, :, 3]) @ matrices)).sum(axis=0)
    solvable = ((weights > 0).sum(axis=0) >= 2) & (np.linalg.det(normal) > 0)
    points = np.full((len(normal), 3), np.nan)
    points[solvable] = np.linalg.solve(normal[solvable], right[solvable, :, None])[..., 0]
    return points


def _alternate(
    cameras: Floats, pixels: Floats, trust: Floats, current: Floats, progress: Progress, rounds: int
) -> Factorization:
    """Fit points, weights and cameras in turn. `current` holds the robust weights, in place."""
    cameras, fixed = cameras.copy(), known(cameras[:, 0])
    pixels, trust = pixels[fixed], trust[fixed]
    before = np.inf
    for done in range(rounds):
        progress.report(fixed.mean() * done / MOST_ROUNDS, "Factorizing")
        points = _intersect(cameras[fixed], pixels, current[fixed])
        errors = np.where(
            trust > 0, Factorization(cameras[fixed], points, 0).errors(pixels), np.nan
        )
        noise = noise_of(errors) or LEAST_NOISE
        squared = np.nan_to_num(errors) ** 2
        current[fixed] = trust / (1 + squared / (CAUCHY_SCALE * noise) ** 2)
        cost = (current[fixed] * squared).sum()
        if abs(before - cost) <= 1e-5 * cost + 1e-9:
            break
        cameras[fixed], before = _resect(points, pixels, current[fixed]), cost
    return Factorization(cameras, points, noise)
