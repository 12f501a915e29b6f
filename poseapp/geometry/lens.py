"""OpenCV's two distortion models, between ideal and distorted normalized coordinates.

The functions are plain arithmetic, so the same code serves NumPy arrays and, compiled, the single
points of a kernel. `k` is always the twelve coefficients k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4,
or for a fisheye k1 k2 k3 k4 and zeros.
"""

from typing import Any, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats

Value: TypeAlias = Any  # A float, or an array of them.
Undistorted: TypeAlias = tuple[Value, Value, Value, Value, Value, Value]

COEFFICIENTS = 12
NEWTON_STEPS = 20
TOLERANCE = 1e-9


def _gain(fisheye: bool, k: Floats, r2: Value) -> Value:
    """The factor by which the radial part moves a point at the squared radius r2."""
    if fisheye:
        r = np.sqrt(r2 + 1e-18)
        angle = np.arctan(r)
        a2 = angle * angle
        return angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / r
    gain = 1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))
    if k[5] or k[6] or k[7]:
        gain = gain / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])))
    return gain


def distort(fisheye: bool, k: Floats, x: Value, y: Value) -> tuple[Value, Value]:
    r2 = x * x + y * y
    gain = _gain(fisheye, k, r2)
    if fisheye:
        return x * gain, y * gain
    gain = gain + 2 * k[2] * y + 2 * k[3] * x
    u, v = x * gain + k[3] * r2, y * gain + k[2] * r2
    if k[8] or k[9] or k[10] or k[11]:
        u, v = u + r2 * (k[8] + k[9] * r2), v + r2 * (k[10] + k[11] * r2)
    return u, v


def slopes(fisheye: bool, k: Floats, x: Value, y: Value) -> tuple[Value, Value, Value, Value]:
    """The Jacobian of `distort`: du/dx, du/dy, dv/dx, dv/dy."""
    r2 = x * x + y * y
    gain = _gain(fisheye, k, r2)
    if fisheye:
        a2 = np.arctan(np.sqrt(r2)) ** 2
        slope = 1 + a2 * (3 * k[0] + a2 * (5 * k[1] + a2 * (7 * k[2] + a2 * 9 * k[3])))
        bend = (slope / (1 + r2) - gain) / (r2 + 1e-18)
        shear = bend * x * y
        return gain + bend * x * x, shear, shear, gain + bend * y * y

    above = k[0] + r2 * (2 * k[1] + r2 * 3 * k[4])
    below = k[5] + r2 * (2 * k[6] + r2 * 3 * k[7])
    bend = 2 * (above - gain * below) / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])))
    prism_u, prism_v = 2 * k[8] + 4 * k[9] * r2, 2 * k[10] + 4 * k[11] * r2
    shear = bend * x * y + 2 * k[2] * x + 2 * k[3] * y
    return (
        gain + bend * x * x + 2 * k[2] * y + 6 * k[3] * x + prism_u * x,
        shear + prism_u * y,
        shear + prism_v * x,
        gain + bend * y * y + 6 * k[2] * y + 2 * k[3] * x + prism_v * y,
    )


def undistort(fisheye: bool, k: Floats, u: Value, v: Value) -> Undistorted:
    """The ideal point (x, y) that lands on (u, v), and the Jacobian of `distort` there.

    NaN where the model has no such point, as in the corners of a strong barrel distortion.
    """
    x, y = u, v
    for _ in range(NEWTON_STEPS):
        at_u, at_v = distort(fisheye, k, x, y)
        a, b, c, d = slopes(fisheye, k, x, y)
        du, dv = u - at_u, v - at_v
        miss = du * du + dv * dv
        if not np.any(miss > TOLERANCE**2):
            break
        inverse = 1 / (a * d - b * c)
        x, y = x + (d * du - b * dv) * inverse, y + (a * dv - c * du) * inverse
    found = (miss <= TOLERANCE**2) & (a > 0) & (a * d > b * c)
    nan_unless_found = 0.0 / (1.0 * found)
    return x + nan_unless_found, y + nan_unless_found, a, b, c, d


def field_radius(fisheye: bool, k: Floats) -> float:
    """The ideal radius beyond which the model folds back, and would show what is out of view."""
    radii = np.tan(np.linspace(0, np.radians(89.5), 512))
    with np.errstate(all="ignore"):
        growing = slopes(fisheye, k, radii, np.zeros_like(radii))[0] > 0
    return np.inf if growing.all() else float(radii[max(int(np.argmin(growing)) - 1, 0)])


FOR_KERNELS = (_gain, distort, slopes, undistort)
