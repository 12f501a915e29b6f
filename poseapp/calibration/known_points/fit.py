"""Fitting cameras to a rigid set of known points: a board in many poses, or landmarks in one.

Each pose of the set is a block of the engine's band, and the cameras are its border.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.fitting.engine import Problem, cauchy, minimize
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.geometry import lens
from poseapp.geometry.camera import Camera, Model, pinhole
from poseapp.geometry.rotations import cross_matrix, left_jacobian, rotation_of, vector_of

# A camera's unknowns. The focal length and the pixels' aspect are logarithms.
POSE, FOCAL, ASPECT, CENTRE = (0, 1, 2, 3, 4, 5), 6, 7, (8, 9)
K1, K2, TANGENTIAL, K3, UNKNOWNS = 10, 11, (12, 13), 14, 15
WHOLE_LENS = tuple(range(FOCAL, UNKNOWNS))
LEAST_SLOPE = 0.2  # Of the distorted radius by the ideal one. At zero the picture folds back.


@dataclass(frozen=True, eq=False)
class Rig:
    """poses: (pose, 6), a rotation vector and a shift that take the points into the world."""

    cameras: tuple[Camera, ...]
    poses: Floats

    def placed(self, points: Floats) -> Floats:
        """Points (point, 3) in each pose, as (pose, point, 3)."""
        return points @ rotation_of(self.poses[:, :3]).mT + self.poses[:, None, 3:]

    def errors(self, points: Floats, pixels: Floats) -> Floats:
        """Pixels (camera, pose, point): NaN where unseen, inf where a camera could not see it."""
        world = self.placed(points)
        projected = np.array([camera.project(world) for camera in self.cameras])
        errors = np.linalg.norm(projected - pixels, axis=-1)
        return np.where(known(pixels) & np.isnan(errors), np.inf, errors)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """points: (point, 3). pixels: (camera, pose, point, 2), NaN where unseen.

    free: for each camera, the unknowns that may change. Known lenses may be of any model, but
        only a perspective one can be free. moving: whether the poses may change.
    noise: a pixel's deviation, for all or for each pose. gross: how many of those start to be
        discounted.
    """

    points: Floats
    pixels: Floats
    free: Sequence[Sequence[int]]
    noise: Floats | float
    moving: bool = True
    gross: float = 2.5

    def solve(self, start: Rig, progress: Progress, steps: int = 60) -> Rig:
        problem, x = self._problem(start)
        poses, rows = problem.layout.split(minimize(problem, x, progress, steps, tolerance=1e-5))
        return Rig(tuple(map(_camera, start.cameras, rows.reshape(-1, UNKNOWNS))), poses)

    def deviations(self, rig: Rig, unknown: int) -> Floats:
        """(camera,): the standard deviation of one of the unknowns; zero where it is not free."""
        problem, x = self._problem(rig)
        factor = problem.normal(x).damped(1e-11, np.asarray(problem.lower) == problem.upper)
        places = rig.poses.size + UNKNOWNS * np.arange(len(rig.cameras)) + unknown
        variances = [factor.solve(1.0 * (np.arange(len(x)) == at))[at] for at in places]
        return np.asarray(np.sqrt(np.abs(variances)))

    def _problem(self, rig: Rig) -> tuple[Problem, Floats]:
        layout = Layout(len(rig.poses), 6, 0, UNKNOWNS * len(rig.cameras))
        x = np.concatenate([rig.poses.ravel(), *map(_unknowns, rig.cameras)])
        free = [np.isin(np.arange(UNKNOWNS), each) for each in self.free]
        terms: list[_Seen | _UsualLens] = []
        for number, camera in enumerate(rig.cameras):
            own = slice(UNKNOWNS * number, UNKNOWNS * (number + 1))
            seen = known(self.pixels[number])
            views = np.flatnonzero(seen.any(axis=1))
            sighted = self.points, views, self.pixels[number, views], seen[views]
            noise = np.broadcast_to(self.noise, len(seen))[views, None, None]
            terms.append(_Seen(layout, own, camera, *sighted, noise, self.gross))
            if free[number][FOCAL]:
                terms.append(_UsualLens(layout, own, camera))
        loose = np.concatenate([np.full(rig.poses.size, self.moving), *free])
        return Problem(layout, terms, np.where(loose, -np.inf, x), np.where(loose, np.inf, x)), x


def sighted(pixels: Floats) -> Bools:
    """Which views of (..., point, 2) show any point."""
    return np.asarray(known(pixels).any(axis=-1))


def at_origin(camera: Camera) -> Camera:
    return replace(camera, rotation=np.eye(3), translation=np.zeros(3))


def _unknowns(camera: Camera) -> Floats:
    (fx, _, cx), (_, fy, cy) = camera.matrix[:2]
    turn = vector_of(camera.rotation)
    inner = [np.log(fx), np.log(fy / fx), cx, cy]
    return np.concatenate([turn, camera.translation, inner, camera.coefficients[:5]])


def _camera(start: Camera, row: Floats) -> Camera:
    matrix = start.matrix.astype(float)
    matrix[[0, 1], [0, 1]] = np.exp(np.clip([row[FOCAL], row[FOCAL] + row[ASPECT]], -30, 30))
    matrix[:2, 2] = row[list(CENTRE)]
    distortion = np.concatenate([row[K1:], start.distortion[5:]])
    return Camera(start.size, matrix, rotation_of(row[:3]), row[3:6], distortion, start.model)


@dataclass(frozen=True, eq=False)
class _Seen:
    """One camera's pixels (view, point, 2) of the poses numbered `views`."""

    layout: Layout
    own: slice
    start: Camera
    points: Floats
    views: Ints
    pixels: Floats
    seen: Bools
    noise: Floats
    gross: float

    def cost(self, x: Floats) -> float:
        misses = self._misses(x, slopes=False)[0]
        return float(cauchy((misses**2).sum(axis=-1), self.gross)[0].sum())

    def add(self, x: Floats, normal: NormalEquations) -> None:
        misses, slopes = self._misses(x, slopes=True)
        roots = np.sqrt(cauchy((misses**2).sum(axis=-1), self.gross)[1] * self.seen)[..., None]
        shape = len(self.views), 2 * len(self.points)
        rows = (slopes * roots[..., None]).reshape(*shape, 6 + UNKNOWNS)
        square = rows.mT @ rows
        gradient = (rows.mT @ (misses * roots).reshape(*shape, 1))[..., 0]
        normal.band[self.views, :, 0] += square[:, :6, :6]
        normal.border[self.views, :, self.own] += square[:, :6, 6:]
        normal.corner[self.own, self.own] += square[:, 6:, 6:].sum(axis=0)
        normal.local_gradient[self.views] += gradient[:, :6]
        normal.shared_gradient[self.own] += gradient[:, 6:].sum(axis=0)

    def _misses(self, x: Floats, slopes: bool) -> tuple[Floats, Floats]:
        """In deviations (view, point, 2), and their slopes by the pose and then the camera."""
        poses, shared = self.layout.split(x)
        poses, row = poses[self.views], shared[self.own]
        camera = _camera(self.start, row)
        arms = self.points @ rotation_of(poses[:, :3]).mT
        turned = (arms + poses[:, None, 3:]) @ camera.rotation.T
        local = turned + camera.translation
        # What a wild step puts behind the camera must cost much, but not overflow.
        depth = np.maximum(local[..., 2:], 0.02 * np.abs(local).max(axis=-1, keepdims=True) + 1e-12)
        ideal = local[..., :2] / depth
        u, v = ideal[..., 0], ideal[..., 1]
        model = camera.model is Model.FISHEYE, camera.coefficients
        scale = camera.matrix[:2, :2]
        bent = np.stack(lens.distort(*model, u, v), axis=-1) @ scale.T
        misses = np.where(self.seen[..., None], bent + camera.matrix[:2, 2] - self.pixels, 0.0)
        if not slopes:
            return misses / self.noise, np.zeros(0)

        by_ideal = scale @ np.stack(lens.slopes(*model, u, v), axis=-1).reshape(*u.shape, 2, 2)
        by_local = np.concatenate([by_ideal, -by_ideal @ ideal[..., None]], -1) / depth[..., None]
        by_world = by_local @ camera.rotation
        r2, uv = (u * u + v * v)[..., None], 2 * u * v
        p1, p2 = np.stack([uv, u * u + 3 * v * v], -1), np.stack([3 * u * u + v * v, uv], -1)
        parts = [
            -by_world @ cross_matrix(arms) @ left_jacobian(poses[:, None, :3]),
            by_world,
            -by_local @ cross_matrix(turned) @ left_jacobian(row[:3]),
            by_local,
            np.stack([bent, bent * [0, 1]], axis=-1),
            np.broadcast_to(np.eye(2), by_ideal.shape),
            scale @ np.stack([ideal * r2, ideal * r2**2, p1, p2, ideal * r2**3], axis=-1),
        ]
        return misses / self.noise, np.concatenate(parts, axis=-1) / self.noise[..., None]


def _beyond_corner(camera: Camera, corner: float) -> float:
    """An ideal radius a little outside the picture, as a multiple of its corner's distorted one."""
    k = camera.coefficients
    multiples = np.linspace(1.0, min(1.15 + 2 * max(-k[0], 0.0) * corner**2, 1.8), 20)
    outside = lens.distort(False, k, multiples * corner, 0 * multiples)[0] > 1.1 * corner
    return float(multiples[outside.argmax() if outside.any() else -1])


class _UsualLens:
    """Holds what the points leave open near an ordinary lens, and unfolded out to the corners."""

    def __init__(self, layout: Layout, own: slice, start: Camera) -> None:
        self._layout, self._own = layout, own
        diagonal = float(np.hypot(*start.size))
        self._usual = _unknowns(pinhole(0.7 * diagonal, start.size))
        inner = [1.5, 0.002, 0.02 * diagonal, 0.02 * diagonal, 0.4, 0.2, 0.001, 0.001, 0.05]
        self._weights = np.concatenate([np.zeros(6), 1 / np.array(inner)])
        reach = np.abs(start.matrix[:2, 2] - np.array(start.size) / 2) + np.array(start.size) / 2
        corner = np.hypot(*reach) / start.matrix[0, 0]
        far = _beyond_corner(start, corner)
        powers = (np.linspace(0.5, 1, 6)[:, None] * far * corner) ** [2, 4, 6]
        # Linear in the coefficients: the slope at each radius, and that the last reaches a corner.
        self._slopes = np.zeros((len(powers) + 1, UNKNOWNS))
        self._slopes[:, [K1, K2, K3]] = np.vstack([powers * [3, 5, 7], powers[-1]])
        self._least = np.append(np.full(len(powers), LEAST_SLOPE), 1.02 / far)
        if not start.distorts:
            # Where the corners lie is not yet known; a second fit minds them.
            self._least[:] = -np.inf

    def _misses(self, x: Floats) -> tuple[Floats, Floats]:
        row = self._layout.split(x)[1][self._own]
        short = np.minimum(1 + self._slopes @ row - self._least, 0.0)
        misses = np.concatenate([self._weights * (row - self._usual), 50 * short])
        return misses, np.vstack([np.diag(self._weights), 50 * self._slopes * (short < 0)[:, None]])

    def cost(self, x: Floats) -> float:
        return float((self._misses(x)[0] ** 2).sum())

    def add(self, x: Floats, normal: NormalEquations) -> None:
        misses, slopes = self._misses(x)
        normal.corner[self._own, self._own] += slopes.T @ slopes
        normal.shared_gradient[self._own] += slopes.T @ misses
