"""A camera as unknowns of the bundle adjustment (thesis, sections 4.3 and 6.2, appendix D).

From the middle of its picture, a camera that stands still sees X at

    s (R X + t)[:2] / (1 + nearness (R X)[2]),

where nearness is one over its distance from the origin. At zero this is the scaled orthographic
camera, so a factorization is an exact start, and a camera that shows no perspective stays far away.

A moving camera also turns about its own centre and zooms, by as much as its sweep says. As the
nearness goes to zero, that becomes the thesis's 2D similarity.
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.calibration.scene import focal_of
from poseapp.geometry.camera import DISTORTION, MATRIX, POSE, Camera, CameraPath, Model
from poseapp.geometry.rotations import cross, rotation_of
from poseapp.geometry.sweeps import ROLL, ZOOM, centre_of

# A turn from its rotation (3); t (2); log s; nearness; for an affine camera, how unequal and how
# skew its axes are; radial distortion, as a share at the picture's corner; delay in seconds.
TURN, SHIFT, SCALE, NEARNESS, ASPECT, SKEW, BEND, DELAY, PER_CAMERA = 0, 3, 5, 6, 7, 8, 9, 10, 11
PER_FRAME = 4
# For the kernel, of a camera and frame: a (3, 4) matrix, distortion per pixel squared, delay.
ROW = 14
STEP = 1e-6


def unknowns_of(camera: Camera, lens: Camera | None = None) -> Floats:
    """For a camera that has the origin in front of it. Its principal point is taken as central."""
    own = np.zeros(PER_CAMERA)
    own[SHIFT:SCALE], own[SCALE] = camera.translation[:2], np.log(focal_of(camera))
    if camera.model is Model.AFFINE:
        (across, skew, _), (_, down, _) = camera.matrix[:2] / focal_of(camera)
        own[ASPECT], own[SKEW] = np.log(across / down) / 2, skew
        if lens is not None:
            own[NEARNESS] = focal_of(camera) / focal_of(lens)
    else:
        own[NEARNESS] = 1 / camera.translation[2]
        own[SCALE] += np.log(own[NEARNESS])
    return own


def _matrices(own: Floats, rotation: Floats, sweep: Floats, focal: Floats) -> Floats:
    """(..., 3, 4), to pixels from the middle. focal: that of a known lens, or else zero."""
    nearness = own[..., NEARNESS]
    scale = np.where(focal > 0, focal * nearness, np.exp(own[..., SCALE]))
    pose = np.zeros((*own.shape[:-1], 3, 4))
    pose[..., :3], pose[..., :2, 3] = (
        rotation_of(own[..., :SHIFT]) @ rotation,
        own[..., SHIFT:SCALE],
    )

    aim = sweep[..., :2] * (nearness / scale)[..., None]
    turn = rotation_of(np.stack([aim[..., 1], -aim[..., 0], 0 * aim[..., 0]], axis=-1))
    matrices = turn @ pose
    matrices[..., 2, :] *= nearness[..., None]
    matrices[..., 2, 3] += turn[..., 2, 2]
    x, y = matrices[..., 0, :], matrices[..., 1, :]
    stretch = np.exp(own[..., ASPECT, None])
    x, y = (
        scale[..., None] * (x * stretch + y * own[..., SKEW, None]),
        scale[..., None] * y / stretch,
    )
    shrink = np.sinc(np.linalg.norm(aim, axis=-1) / np.pi)
    x[..., 3] -= sweep[..., 0] * shrink
    y[..., 3] -= sweep[..., 1] * shrink
    cos, sin = (
        np.exp(sweep[..., ZOOM, None]) * f(sweep[..., ROLL, None]) for f in (np.cos, np.sin)
    )
    matrices[..., 0, :], matrices[..., 1, :] = cos * x + sin * y, cos * y - sin * x
    return np.asarray(matrices)


def rows_of(own: Floats, rotations: Floats, sweeps: Floats, optics: Floats) -> Floats:
    """(..., camera, frame, ROW), of own (..., camera, unknown) and sweeps (..., camera, frame, 4).

    optics: (camera, 2), the focal length if it is known or else zero, and half the diagonal.
    """
    own = own[..., None, :]
    matrices = _matrices(own, rotations[:, None], sweeps, optics[:, :1])
    rows = np.empty((*matrices.shape[:-2], ROW))
    rows[..., :12] = matrices.reshape(*matrices.shape[:-2], 12)
    rows[..., 12], rows[..., 13] = own[..., BEND] / optics[:, 1:] ** 2, own[..., DELAY]
    return rows


def row_slopes(own: Floats, rotations: Floats, sweeps: Floats, optics: Floats) -> Floats:
    """(camera, frame, PER_CAMERA + PER_FRAME, ROW), by differences, as rows are few."""
    steps = STEP * np.eye(PER_CAMERA + PER_FRAME + 1)[:, None]
    stepped = own + steps[..., :PER_CAMERA], sweeps + steps[..., None, PER_CAMERA:-1]
    rows = rows_of(stepped[0], rotations, stepped[1], optics)
    return np.ascontiguousarray(np.moveaxis(rows[:-1] - rows[-1], 0, 2) / STEP)


def path_of(
    own: Floats, rotation: Floats, sweep: Floats, size: tuple[int, int], lens: Camera | None
) -> CameraPath:
    """The camera in each frame of its sweep (frame, 4)."""
    focal, nearness = focal_of(lens) if lens else 0.0, own[NEARNESS]
    matrices = _matrices(own[None], rotation, sweep, np.array([focal]))
    if nearness == 0:
        return _affine_path(matrices[:, :2], size)
    focal = focal or np.exp(own[SCALE]) / nearness
    if lens is None:
        matrix = np.diag([focal, focal, 1.0])
        matrix[:2, 2] = centre_of(size)
        bend = own[BEND] * (2 * focal / np.hypot(*size)) ** 2
        lens = Camera(size, matrix, np.eye(3), np.zeros(3), np.array([bend, 0.0, 0.0, 0.0, 0.0]))
    zooms = np.exp(sweep[:, ZOOM, None])
    matrices[:, :2] /= focal * zooms[..., None]
    rows = np.tile(lens.pack(), (len(sweep), 1))
    rows[:, POSE:DISTORTION] = matrices.reshape(-1, 12) / nearness
    rows[:, MATRIX + np.array([0, 1, 4])] *= zooms
    return CameraPath(rows)


def _affine_path(projections: Floats, size: tuple[int, int]) -> CameraPath:
    """As `Camera.from_affine`, for matrices (frame, 2, 4) to pixels from the middle."""
    first, second = projections[:, 0, :3], projections[:, 1, :3]
    height = np.linalg.norm(second, axis=1, keepdims=True)
    down = second / height
    skew = (first * down).sum(axis=1, keepdims=True)
    width = np.linalg.norm(first - skew * down, axis=1, keepdims=True)
    right, y = (first - skew * down) / width, projections[:, 1, 3:] / height
    x = (projections[:, 0, 3:] - skew * y) / width
    rows = np.tile(Camera.from_affine(np.eye(2, 4), size).pack(), (len(projections), 1))
    rows[:, MATRIX + np.array([0, 1, 4])] = np.hstack([width, skew, height])
    rows[:, POSE:DISTORTION] = np.hstack([right, x, down, y, cross(right, down), 0 * x])
    return CameraPath(rows)
