"""The inner loops of `triangulation`, one point at a time.

Each label is reduced to a (3, 4) matrix Q with `residual = Q[:2] @ X / Q[2] @ X` for a homogeneous
point X. Q holds the lens, linearized at the label, so the residual is in pixels and the loops
need not know the camera model.
"""

from typing import TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry import lens
from poseapp.geometry.camera import DISTORTION, MATRIX, MODEL, POSE, Model
from poseapp.geometry.kernel import Kernel

Point: TypeAlias = tuple[float, float, float]

FISHEYE, AFFINE = int(Model.FISHEYE), int(Model.AFFINE)
MOST_PAIRS = 28  # All pairs of eight views. With half of 16 views wrong, 28 draws miss 1 in 1,700.
MOST_STEPS = 12
PARALLEL = 1e-9  # Rays closer to parallel than about 0.01 degrees do not fix a point.
BEHIND = 1e12  # The squared error charged for a point behind the camera.


def _linearize(
    camera: Floats, k: Floats, pixel_x: float, pixel_y: float, q: Floats, n: int
) -> bool:
    """Write a label's matrix to q[n]. False if the lens model does not reach that pixel."""
    fx, skew, fy = camera[MATRIX], camera[MATRIX + 1], camera[MATRIX + 4]
    v = (pixel_y - camera[MATRIX + 5]) / fy
    u = (pixel_x - camera[MATRIX + 2] - skew * v) / fx
    x, y, a, b, c, d = lens.undistort(camera[MODEL] == FISHEYE, k, u, v)
    for column in range(4):
        depth = 1.0 * (column == 3) if camera[MODEL] == AFFINE else camera[POSE + 8 + column]
        across, down = camera[POSE + column] - x * depth, camera[POSE + 4 + column] - y * depth
        q[n, 0, column] = (fx * a + skew * c) * across + (fx * b + skew * d) * down
        q[n, 1, column] = fy * (c * across + d * down)
        q[n, 2, column] = depth
    return bool(np.isfinite(x))


def _apply(q: Floats, view: int, row: int, p: Point) -> float:
    return float(q[view, row, 0] * p[0] + q[view, row, 1] * p[1] + q[view, row, 2] * p[2]) + float(
        q[view, row, 3]
    )


def _squared_error(q: Floats, view: int, p: Point) -> float:
    depth = _apply(q, view, 2, p)
    if not depth > 0:
        return BEHIND
    return (_apply(q, view, 0, p) ** 2 + _apply(q, view, 1, p) ** 2) / depth**2


def _step(q: Floats, n: int, weights: Floats, p: Point, linear: bool) -> Point:
    """One Gauss-Newton step from p, or with `linear` the algebraic solution (thesis, app. C)."""
    xx = xy = xz = yy = yz = zz = gx = gy = gz = np.float64(0)
    for view in range(n):
        if weights[view] == 0:
            continue
        inverse = 1.0 if linear else 1 / _apply(q, view, 2, p)
        weight = weights[view] * inverse * inverse
        for row in range(2):
            value = _apply(q, view, row, p)
            residual = 0.0 if linear else value * inverse
            a = q[view, row, 0] - residual * q[view, 2, 0]
            b = q[view, row, 1] - residual * q[view, 2, 1]
            c = q[view, row, 2] - residual * q[view, 2, 2]
            wa, wb, wc = weight * a, weight * b, weight * c
            xx, xy, xz = xx + wa * a, xy + wa * b, xz + wa * c
            yy, yz, zz = yy + wb * b, yz + wb * c, zz + wc * c
            gx, gy, gz = gx + wa * value, gy + wb * value, gz + wc * value
    ax, ay, az = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    by, bz, cz = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    determinant = xx * ax + xy * ay + xz * az
    scale = 1 / determinant if determinant > PARALLEL * (xx + yy + zz) ** 3 else np.nan
    return (
        p[0] - (ax * gx + ay * gy + az * gz) * scale,
        p[1] - (ay * gx + by * gy + bz * gz) * scale,
        p[2] - (az * gx + bz * gy + cz * gz) * scale,
    )


def _cost(q: Floats, n: int, trust: Floats, p: Point, scale2: float) -> float:
    """The Cauchy loss of all the labels."""
    total = 0.0
    for view in range(n):
        total += trust[view] * np.log1p(_squared_error(q, view, p) / scale2)
    return total


def _best_start(
    q: Floats, n: int, trust: Floats, weights: Floats, p: Point, scale2: float
) -> Point:
    """Whichever of p and the points of pairs of views explains the labels best."""
    lowest = _cost(q, n, trust, p, scale2)
    pairs = n * (n - 1) // 2
    tries = min(pairs, MOST_PAIRS)
    for attempt in range(tries):
        # Pairs are numbered round a circle of views, gap by gap, so any share of them is fair.
        number = attempt * pairs // tries
        first = number % n
        weights[:] = 0.0
        weights[first] = weights[(first + 1 + number // n) % n] = 1.0
        candidate = _step(q, n, weights, (0.0, 0.0, 0.0), True)
        cost = _cost(q, n, trust, candidate, scale2)
        if cost < lowest:
            p, lowest = candidate, cost
    return p


def _locate(q: Floats, n: int, trust: Floats, weights: Floats, scale2: float) -> Point:
    p = _step(q, n, trust, (0.0, 0.0, 0.0), True)
    robust = n > 2 and scale2 < np.inf
    if robust:
        worst = 0.0
        for view in range(n):
            worst = max(worst, _squared_error(q, view, p))
        if worst > 2 * scale2:
            p = _best_start(q, n, trust, weights, p, scale2)
    before = np.inf
    for _ in range(MOST_STEPS):
        in_front, cost = 0, 0.0
        for view in range(n):
            error = _squared_error(q, view, p)
            in_front += error < BEHIND
            weights[view] = trust[view] * (error < BEHIND) / (1 + robust * error / scale2)
            cost += weights[view] * error
        if in_front < 2:
            return np.nan, np.nan, np.nan
        if abs(before - cost) < 1e-3 * cost + 1e-12:
            break
        p, before = _step(q, n, weights, p, False), cost
    return p


def _triangulate(
    cameras: Floats,
    rows: Ints,
    pixels: Floats,
    weights: Floats,
    scale: float,
    start: int,
    stop: int,
    points: Floats,
) -> None:
    """Fill points[start:stop]. cameras[rows[camera, frame]] is the packed camera of a frame."""
    views = len(pixels)
    q, trust, scratch = np.empty((views, 3, 4)), np.empty(views), np.empty(views)
    for frame in range(start, stop):
        for joint in range(pixels.shape[2]):
            n = 0
            for view in range(views):
                x, y = pixels[view, frame, joint, 0], pixels[view, frame, joint, 1]
                trust[n] = weights[view, frame, joint]
                if trust[n] > 0 and np.isfinite(x + y):
                    camera = cameras[rows[view, frame]]
                    n += _linearize(camera, camera[DISTORTION:], x, y, q, n)
            p = _locate(q, n, trust, scratch, scale * scale)
            points[frame, joint, 0], points[frame, joint, 1], points[frame, joint, 2] = p


def _matrices(cameras: Floats, rows: Ints, pixels: Floats, q: Floats) -> None:
    for n in range(len(rows)):
        camera = cameras[rows[n]]
        _linearize(camera, camera[DISTORTION:], pixels[n, 0], pixels[n, 1], q, n)


MATRICES = Kernel(
    _matrices,
    "void(f8[:, ::1], i8[::1], f8[:, ::1], f8[:, :, ::1])",
    calls=(*lens.FOR_KERNELS, _linearize),
)
KERNEL = Kernel(
    _triangulate,
    "void(f8[:, ::1], i8[:, ::1], f8[:, :, :, ::1], f8[:, :, ::1], f8, i8, i8, f8[:, :, ::1])",
    calls=(
        *lens.FOR_KERNELS,
        *(_linearize, _apply),
        *(_squared_error, _step, _cost, _best_start, _locate),
    ),
)
