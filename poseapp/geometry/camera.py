"""The one camera interface: perspective, fisheye and affine, static or per frame.

A world point goes through three steps: the pose `x_camera = R X + t`; the lens, which divides by
depth and distorts (an affine camera just drops the depth); and the matrix, which gives pixels.
Pixel (0, 0) is the centre of the top-left pixel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Floats, Ints, unit
from poseapp.geometry import lens

# Where each part lies in a packed camera. The project file stores this layout.
MODEL, WIDTH, HEIGHT, MATRIX, POSE, DISTORTION = 0, 1, 2, 3, 9, 21


class Model(IntEnum):
    PERSPECTIVE = 0
    FISHEYE = 1
    AFFINE = 2


@dataclass(frozen=True, eq=False)
class Camera:
    """A camera at one instant.

    size: (width, height) of the picture that the calibration was made for.
    matrix: (3, 3), upper triangular. rotation: (3, 3). translation: (3,).
    distortion: up to twelve coefficients in OpenCV's order.
    """

    size: tuple[int, int]
    matrix: Floats
    rotation: Floats
    translation: Floats
    distortion: Floats = field(default_factory=lambda: np.zeros(0))
    model: Model = Model.PERSPECTIVE

    @staticmethod
    def from_affine(projection: Floats, size: tuple[int, int]) -> "Camera":
        """The camera with `pixel = projection @ (X, 1)`, for a (2, 4) matrix (thesis, eq. 4.9)."""
        linear = projection[:, :3]
        down = unit(linear[1])
        right = unit(linear[0] - linear[0] @ down * down)
        rotation = np.array([right, down, np.cross(right, down)])
        matrix = np.eye(3)
        matrix[:2, :2] = np.triu(linear @ rotation[:2].T)
        matrix[:2, 2] = (np.array(size) - 1) / 2
        shift = np.linalg.solve(matrix[:2, :2], projection[:, 3] - matrix[:2, 2])
        return Camera(size, matrix, rotation, np.append(shift, 0.0), model=Model.AFFINE)

    @staticmethod
    def looking_at(eye: Floats, target: Floats, focal: float, size: tuple[int, int]) -> "Camera":
        """A level pinhole camera in a Z-up world, with the focal length in pixels."""
        forward = unit(np.subtract(target, eye, dtype=float))
        right = unit(np.cross(forward, [0.0, 0.0, 1.0]))
        rotation = np.array([right, np.cross(forward, right), forward])
        return Camera(size, pinhole(focal, size).matrix, rotation, -rotation @ eye)

    @staticmethod
    def unpack(row: Floats) -> "Camera":
        pose = row[POSE:DISTORTION].reshape(3, 4)
        return Camera(
            size=(int(row[WIDTH]), int(row[HEIGHT])),
            matrix=np.vstack([row[MATRIX:POSE].reshape(2, 3), [0.0, 0.0, 1.0]]),
            rotation=pose[:, :3],
            translation=pose[:, 3],
            distortion=np.trim_zeros(row[DISTORTION:], "b"),
            model=Model(int(row[MODEL])),
        )

    def pack(self) -> Floats:
        """All the numbers in one row, for kernels and for storage."""
        pose = np.column_stack([self.rotation, self.translation])
        head = [self.model, *self.size]
        return np.concatenate([head, self.matrix[:2].ravel(), pose.ravel(), self.coefficients])

    @cached_property
    def coefficients(self) -> Floats:
        """The distortion, padded to all twelve."""
        return np.concatenate([self.distortion, np.zeros(lens.COEFFICIENTS - len(self.distortion))])

    @cached_property
    def distorts(self) -> bool:
        return self.model is Model.FISHEYE or bool(self.distortion.any())

    @cached_property
    def field_radius(self) -> float:
        """How far from the axis, in ideal coordinates, the lens model holds."""
        return lens.field_radius(self.model is Model.FISHEYE, self.coefficients)

    @cached_property
    def ideal_projection(self) -> Floats:
        """The (3, 4) matrix from the world to homogeneous ideal coordinates (thesis, eq. 4.47)."""
        pose = np.column_stack([self.rotation, self.translation]).astype(float)
        if self.model is Model.AFFINE:
            pose[2] = 0, 0, 0, 1
        return pose

    @property
    def centre(self) -> Floats:
        """Where the camera stands. For an affine camera, some point on its axis."""
        return -self.rotation.T @ self.translation

    def project(self, points: Floats) -> Floats:
        """Pixels (..., 2) of world points (..., 3); NaN behind the camera or outside its lens."""
        seen = points @ self.ideal_projection[:, :3].T + self.ideal_projection[:, 3]
        depth = seen[..., 2:]
        return self.to_pixels(seen[..., :2] / np.where(depth > 0, depth, np.nan))

    def to_pixels(self, ideal: Floats) -> Floats:
        """Pixels (..., 2) of ideal, undistorted coordinates (..., 2)."""
        fisheye = self.model is Model.FISHEYE
        if self.distorts:
            x, y = ideal[..., 0], ideal[..., 1]
            if self.field_radius < np.inf:
                x = np.where(np.hypot(x, y) <= self.field_radius, x, np.nan)
            ideal = np.stack(lens.distort(fisheye, self.coefficients, x, y), axis=-1)
        return ideal @ self.matrix[:2, :2].T + self.matrix[:2, 2]

    def to_ideal(self, pixels: Floats) -> Floats:
        """The inverse of `to_pixels`; NaN where the lens model has none."""
        bent = (pixels - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T
        fisheye = self.model is Model.FISHEYE
        if not self.distorts:
            return bent
        with np.errstate(all="ignore"):
            found = lens.undistort(fisheye, self.coefficients, bent[..., 0], bent[..., 1])
        return np.stack(found[:2], axis=-1)

    def rays(self, pixels: Floats) -> tuple[Floats, Floats]:
        """Origins and unit directions (..., 3) of the lines of sight through pixels (..., 2)."""
        across = self.to_ideal(pixels) @ self.rotation[:2]
        if self.model is Model.AFFINE:
            return self.centre + across, np.broadcast_to(self.rotation[2], across.shape)
        return np.broadcast_to(self.centre, across.shape), unit(across + self.rotation[2])

    def in_world(self, rotation: Floats, scale: float) -> "Camera":
        """The same camera in the world whose points are `scale * rotation @ X`."""
        matrix = self.matrix.astype(float)
        if self.model is Model.AFFINE:
            matrix[:2, :2] /= scale
        turned = self.rotation @ rotation.T
        return replace(self, matrix=matrix, rotation=turned, translation=scale * self.translation)


@dataclass(frozen=True, eq=False)
class CameraPath:
    """A camera through a take: packed rows (frame, 33), or one row if it stands still."""

    rows: Floats

    @staticmethod
    def of(cameras: Camera | Sequence[Camera]) -> "CameraPath":
        each = [cameras] if isinstance(cameras, Camera) else cameras
        return CameraPath(np.array([camera.pack() for camera in each]))

    @property
    def static(self) -> bool:
        return len(self.rows) == 1

    @cached_property
    def first(self) -> Camera:
        return Camera.unpack(self.rows[0])

    @property
    def poses(self) -> Floats:
        """(frame, 3, 4): each rotation, with its translation beside it."""
        return self.rows[:, POSE:DISTORTION].reshape(-1, 3, 4)

    def at(self, frame: int) -> Camera:
        if self.static:
            return self.first
        return Camera.unpack(self.rows[min(max(frame, 0), len(self.rows) - 1)])

    def during(self, frames: Ints) -> "CameraPath":
        """The path whose frames are the given ones of this path."""
        return self if self.static else CameraPath(self.rows.take(frames, axis=0, mode="clip"))

    def rays(self, pixels: Floats) -> tuple[Floats, Floats]:
        """Origins and directions (frame, ..., 3) through pixels (frame, ..., 2)."""
        if self.static or not len(pixels):
            return self.first.rays(pixels)
        rays = np.array([self.at(frame).rays(each) for frame, each in enumerate(pixels)])
        return rays[:, 0], rays[:, 1]

    def project(self, points: Floats) -> Floats:
        """Pixels (frame, ..., 2) of points (frame, ..., 3), each through its frame's camera."""
        if self.static or not len(points):
            return self.first.project(points)
        rows = self.during(np.arange(len(points))).rows
        if rows[:, DISTORTION:].any() or self.first.model is Model.FISHEYE:
            return np.array([self.at(frame).project(pose) for frame, pose in enumerate(points)])
        poses, matrices = (
            self.during(np.arange(len(points))).poses,
            rows[:, MATRIX:POSE].reshape(-1, 2, 3),
        )
        seen = points.reshape(len(points), -1, 3) @ poses[..., :3].mT + poses[:, None, :, 3]
        depth = 1.0 if self.first.model is Model.AFFINE else seen[..., 2:]
        ideal = seen[..., :2] / np.where(depth > 0, depth, np.nan)
        pixels = ideal @ matrices[..., :2].mT + matrices[:, None, :, 2]
        return np.asarray(pixels.reshape(*points.shape[:-1], 2))


def pinhole(focal: float, size: tuple[int, int]) -> Camera:
    """At the origin, with a central principal point."""
    matrix = np.diag([focal, focal, 1.0])
    matrix[:2, 2] = (np.array(size) - 1) / 2
    return Camera(size, matrix, np.eye(3), np.zeros(3))
