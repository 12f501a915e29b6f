"""Bringing distant cameras to a finite distance, by bundle adjustment (thesis, section 4.3).

A camera is written `pixel = centre + s (R X + t)[:2] / (1 + nearness (R X)[2])`, where nearness
is one over its distance from the origin. At zero this is the scaled orthographic camera, so the
factorization is an exact start, and a camera that shows no perspective simply stays far away.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats, Ints, known, spread_evenly
from poseapp.base.progress import Progress
from poseapp.calibration.scene import Estimate, Scene
from poseapp.fitting.engine import Problem, Term, cauchy, minimize
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.fitting.priors import SharedPrior
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.rotations import cross_matrix, left_jacobian
from poseapp.geometry.triangulation import CAUCHY_SCALE, noise_of, reprojection_errors

# A camera's unknowns: a turn from its start (3), t (2), log s, nearness.
SHIFT, SCALE, NEARNESS, PER_CAMERA = 3, 5, 6, 7
LEAST_NEARNESS, USUAL_NEARNESS = 1e-3, 0.2  # Per metre.
LIMB_SLACK = 0.06
MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class _Labels:
    """The reprojection error. pixels: (camera, point, 2) from the centre, zero where unseen."""

    layout: Layout
    starts: Floats
    pixels: Floats
    weights: Floats
    noise: float

    def cameras(self, x: Floats) -> tuple[Floats, Floats]:
        """The unknowns (camera, PER_CAMERA) and the rotations (camera, 3, 3)."""
        own = self.layout.split(x)[1][: PER_CAMERA * len(self.starts)].reshape(-1, PER_CAMERA)
        return own, Rotation.from_rotvec(own[:, :SHIFT]).as_matrix() @ self.starts

    def _project(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        own, rotations = self.cameras(x)
        turned = self.layout.split(x)[0].reshape(-1, 3) @ rotations.mT
        depth = np.maximum(1 + own[:, None, NEARNESS, None] * turned[..., 2:], 1e-3)
        gain = np.exp(own[:, None, SCALE, None])
        return gain * (turned[..., :2] + own[:, None, SHIFT:SCALE]) / depth, turned, depth

    def _loss(self, projected: Floats) -> tuple[Floats, Floats]:
        return cauchy(((projected - self.pixels) ** 2).sum(axis=-1) / self.noise**2, CAUCHY_SCALE)

    def cost(self, x: Floats) -> float:
        return float(np.sum(self.weights * self._loss(self._project(x)[0])[0]))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        own, rotations = self.cameras(x)
        projected, turned, depth = self._project(x)
        weights = self.weights * self._loss(projected)[1] / self.noise**2
        frames, joints = self.layout.blocks, self.layout.size // 3
        information = np.zeros((frames * joints, 3, 3))
        for camera, (image, local, z) in enumerate(zip(projected, turned, depth, strict=True)):
            by_local = np.zeros((len(image), 2, 3))
            by_local[:, [0, 1], [0, 1]] = np.exp(own[camera, SCALE]) / z
            by_local[..., 2] = -image * own[camera, NEARNESS] / z
            by_turn = -by_local @ cross_matrix(local) @ left_jacobian(own[camera, :SHIFT])
            by_lens = np.stack([image, -image * local[:, 2:] / z], axis=-1)
            by_camera = np.concatenate([by_turn, by_local[..., :2], by_lens], axis=-1)
            by_point = by_local @ rotations[camera]

            root = np.sqrt(weights[camera])[:, None, None]
            by_camera, by_point = root * by_camera, root * by_point
            residuals = root * (image - self.pixels[camera])[..., None]
            columns = slice(camera * PER_CAMERA, (camera + 1) * PER_CAMERA)
            flat = by_camera.reshape(-1, PER_CAMERA)
            information += by_point.mT @ by_point
            normal.local_gradient += (by_point.mT @ residuals).reshape(frames, -1)
            normal.border[..., columns] += (by_point.mT @ by_camera).reshape(frames, -1, PER_CAMERA)
            normal.corner[columns, columns] += flat.T @ flat
            normal.shared_gradient[columns] += flat.T @ residuals.ravel()
        for joint, block in enumerate(information.reshape(frames, joints, 3, 3).swapaxes(0, 1)):
            normal.band[:, 3 * joint : 3 * joint + 3, 0, 3 * joint : 3 * joint + 3] += block


@dataclass(frozen=True, eq=False)
class _Limbs:
    """Limbs keep their lengths, which two cameras need to settle their focal lengths.

    columns: (frame, limb), the shared unknown that is each limb's log length.
    """

    layout: Layout
    ends: Ints
    columns: Ints
    weights: Floats

    def _residuals(self, x: Floats) -> tuple[Floats, Floats]:
        local, shared = self.layout.split(x)
        points = local.reshape(len(local), -1, 3)
        limbs = points[:, self.ends[:, 1]] - points[:, self.ends[:, 0]]
        squared = (limbs**2).sum(axis=-1) + 1e-12
        misses = np.log(squared) / 2 - shared[self.columns]
        return misses / LIMB_SLACK, limbs / squared[..., None] / LIMB_SLACK

    def cost(self, x: Floats) -> float:
        return float(np.sum(self.weights * cauchy(self._residuals(x)[0] ** 2, CAUCHY_SCALE)[0]))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        residuals, slopes = self._residuals(x)
        root = np.sqrt(self.weights * cauchy(residuals**2, CAUCHY_SCALE)[1])
        frames, limbs = np.indices(residuals.shape)
        by_point = np.zeros((*residuals.shape, self.layout.size // 3, 3))
        by_point[frames, limbs, self.ends[:, 1]] = root[..., None] * slopes
        by_point[frames, limbs, self.ends[:, 0]] = -root[..., None] * slopes
        by_point = by_point.reshape(*residuals.shape, self.layout.size)
        by_length = np.zeros((*residuals.shape, self.layout.shared))
        by_length[frames, limbs, self.columns] = -root / LIMB_SLACK
        flat = by_length.reshape(-1, self.layout.shared)
        normal.band[:, :, 0] += by_point.mT @ by_point
        normal.border += by_point.mT @ by_length
        normal.corner += flat.T @ flat
        normal.local_gradient += np.einsum("fli,fl->fi", by_point, root * residuals)
        normal.shared_gradient += flat.T @ (root * residuals).ravel()


def add_perspective(scene: Scene, start: Estimate, progress: Progress) -> Estimate:
    """Pinhole cameras, with square pixels and a central axis, from affine ones in metres."""
    start = start.in_world(np.eye(3), 1.0, np.nanmean(start.points, axis=(0, 1)))
    numbers, joints = list(start.cameras), start.points.shape[1]
    # Each camera brings its own share of frames, so that one with few labels is not left out.
    usable = (scene.weights[numbers] > 0) & known(start.points)
    most = max(MOST_POINTS // joints, 8)
    each = [spread_evenly(np.flatnonzero(seen.any(axis=1)), 8) for seen in usable]
    frames = spread_evenly(np.flatnonzero(usable.any(axis=(0, 2))), most)
    frames = np.unique(np.concatenate([frames, *each]))
    points, usable = start.points[frames], usable[:, frames]
    pixels = np.where(usable[..., None], scene.pixels[numbers][:, frames], np.nan)
    centres = (np.array([scene.sizes[number] for number in numbers]) - 1) / 2

    ends, groups = scene.limbs
    lengths = np.linalg.norm(points[:, ends[:, 1]] - points[:, ends[:, 0]], axis=-1)
    whole, count = lengths > 0, int(groups.max(initial=-1)) + 1
    first = PER_CAMERA * len(numbers)
    layout = Layout(len(frames), 3 * joints, 0, first + count)
    x = np.concatenate([np.nan_to_num(points).ravel(), np.zeros(layout.shared)])
    shared = layout.split(x)[1]
    for own, camera, centre in zip(
        shared[:first].reshape(-1, PER_CAMERA), start.cameras.values(), centres, strict=True
    ):
        scale = np.sqrt(camera.matrix[0, 0] * camera.matrix[1, 1])
        own[SHIFT:SCALE], own[SCALE] = (camera.project(np.zeros(3)) - centre) / scale, np.log(scale)
    for group in np.unique(groups[frames][whole]):
        shared[first + group] = np.log(np.median(lengths[whole & (groups[frames] == group)]))

    lower, upper = np.full((2, len(x)), [[-np.inf], [np.inf]])
    layout.split(lower)[1][NEARNESS:first:PER_CAMERA] = LEAST_NEARNESS
    # The first camera holds the world still.
    for bound in (lower, upper):
        layout.split(bound)[1][:NEARNESS] = shared[:NEARNESS]
    deviations = np.full(layout.shared, np.inf)
    deviations[NEARNESS:first:PER_CAMERA] = USUAL_NEARNESS
    others: list[Term] = [
        _Limbs(layout, ends, first + groups[frames], whole.astype(float)),
        SharedPrior(np.zeros(layout.shared), deviations),
    ]
    labels = _Labels(
        layout,
        starts=np.array([camera.rotation for camera in start.cameras.values()]),
        pixels=np.nan_to_num(pixels - centres[:, None, None]).reshape(len(numbers), -1, 2),
        weights=(usable * scene.weights[numbers][:, frames]).reshape(len(numbers), -1),
        noise=2 * start.noise,
    )
    # The first round is lenient, as the start's errors are largest where perspective shows most.
    for part in (progress.part(0, 0.6), progress.part(0.6, 1)):
        x = minimize(Problem(layout, [labels, *others], lower, upper), x, part, 25, 1e-3)
        cameras = [
            _pinhole(own, rotation, scene.sizes[number])
            for own, rotation, number in zip(*labels.cameras(x), numbers, strict=True)
        ]
        points = np.where(
            known(points)[..., None], layout.split(x)[0].reshape(points.shape), np.nan
        )
        errors = reprojection_errors([CameraPath.of(camera) for camera in cameras], pixels, points)
        labels = replace(labels, noise=noise_of(errors) or np.inf)
    every = np.full_like(start.points, np.nan)
    every[frames] = points
    return Estimate(dict(zip(numbers, cameras, strict=True)), every, labels.noise)


def _pinhole(own: Floats, rotation: Floats, size: tuple[int, int]) -> Camera:
    matrix = np.diag([*[np.exp(own[SCALE]) / own[NEARNESS]] * 2, 1.0])
    matrix[:2, 2] = (np.array(size) - 1) / 2
    return Camera(size, matrix, rotation, np.append(own[SHIFT:SCALE], 1 / own[NEARNESS]))
