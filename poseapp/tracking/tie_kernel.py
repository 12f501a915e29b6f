"""The robust cost of points tied to a body, and what each link feels of them."""

import math

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel


def _placed(ends: Floats, frames: Floats, link: int, offsets: Floats, n: int, axis: int) -> float:
    return float(
        ends[link, axis]
        + frames[link, axis, 0] * offsets[n, 0]
        + frames[link, axis, 1] * offsets[n, 1]
        + frames[link, axis, 2] * offsets[n, 2]
    )


def _pull(
    ends: Floats,
    frames: Floats,
    links: Ints,
    offsets: Floats,
    rows: Floats,
    divisors: Floats,
    weights: Floats,
    scale: float,
    losses: Floats,
    sums: Floats,
) -> None:
    """losses: (mark,), Cauchy's. sums: (link, 7, 7). Either may be empty, and is then left out.

    The sums are of the products of each error's slopes along a twist (v, w), and the error itself.
    """
    errors, pulls = np.empty(3), np.empty((7, 3))
    for n in range(len(links)):
        link = links[n]
        x, y = (
            _placed(ends, frames, link, offsets, n, 0),
            _placed(ends, frames, link, offsets, n, 1),
        )
        z = _placed(ends, frames, link, offsets, n, 2)
        over = 1 / (divisors[n, 0] * x + divisors[n, 1] * y + divisors[n, 2] * z + divisors[n, 3])
        for k in range(3):
            above = rows[n, k, 0] * x + rows[n, k, 1] * y + rows[n, k, 2] * z + rows[n, k, 3]
            errors[k] = above * over
        ratio = (errors[0] ** 2 + errors[1] ** 2 + errors[2] ** 2) / scale**2
        if len(losses):
            losses[n] = scale**2 * math.log1p(ratio)
        if not len(sums):
            continue
        for k in range(3):
            u = pulls[0, k] = (rows[n, k, 0] - errors[k] * divisors[n, 0]) * over
            v = pulls[1, k] = (rows[n, k, 1] - errors[k] * divisors[n, 1]) * over
            w = pulls[2, k] = (rows[n, k, 2] - errors[k] * divisors[n, 2]) * over
            pulls[3, k], pulls[4, k], pulls[5, k] = y * w - z * v, z * u - x * w, x * v - y * u
            pulls[6, k] = errors[k]
        weight = weights[n] / (1 + ratio)
        for i in range(7):
            a, b, c = weight * pulls[i, 0], weight * pulls[i, 1], weight * pulls[i, 2]
            for j in range(i + 1):
                sums[link, i, j] += a * pulls[j, 0] + b * pulls[j, 1] + c * pulls[j, 2]
    for link in range(len(sums)):
        for i in range(7):
            for j in range(i):
                sums[link, j, i] = sums[link, i, j]


PULL = Kernel(
    _pull,
    "void(f8[:, ::1], f8[:, :, ::1], i8[::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[::1], f8,"
    " f8[::1], f8[:, :, ::1])",
    (_placed,),
)
