"""The inner loops of fitting a body's motion to labels.

A joint's Jacobian is never stored. Its columns come from the twists of the coordinates that move
it, which `chains` lists, padded with -1.
"""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel

BEHIND = 1e6  # The error in pixels that is charged for a joint behind the camera.


def _residuals(matrices: Floats, points: Floats, errors: Floats, slopes: Floats) -> None:
    """Fill each label's error (label, 2) and its derivative by the point (label, 2, 3)."""
    for n in range(len(points)):
        m, x, y, z = matrices[n], points[n, 0], points[n, 1], points[n, 2]
        depth = m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3]
        inverse = 1 / depth if depth > 0 else 0.0
        for row in range(2):
            error = (m[row, 0] * x + m[row, 1] * y + m[row, 2] * z + m[row, 3]) * inverse
            errors[n, row] = error if depth > 0 else BEHIND
            for axis in range(3):
                slopes[n, row, axis] = (m[row, axis] - error * m[2, axis]) * inverse


def _by_joint(places: Ints, weights: Floats, errors: Floats, slopes: Floats, sums: Floats) -> None:
    """Add each label's J'WJ and J'Wr, side by side, to sums (point, 3, 4) at its place."""
    for n in range(len(places)):
        for row in range(2):
            for i in range(3):
                weighted = weights[n] * slopes[n, row, i]
                sums[places[n], i, 3] += weighted * errors[n, row]
                for j in range(3):
                    sums[places[n], i, j] += weighted * slopes[n, row, j]


def _columns(twists: Floats, point: Floats, chain: Ints, columns: Floats) -> int:
    count = 0
    while count < len(chain) and chain[count] >= 0:
        k = chain[count]
        columns[count, 0] = twists[k, 0] + twists[k, 4] * point[2] - twists[k, 5] * point[1]
        columns[count, 1] = twists[k, 1] + twists[k, 5] * point[0] - twists[k, 3] * point[2]
        columns[count, 2] = twists[k, 2] + twists[k, 3] * point[1] - twists[k, 4] * point[0]
        count += 1
    return count


def _by_pose(
    twists: Floats, points: Floats, chains: Ints, sums: Floats, matrix: Floats, vector: Floats
) -> None:
    """One pose's J'WJ and J'Wr in its coordinates, from its joints' sums."""
    columns = np.empty((chains.shape[1], 3))
    matrix[:], vector[:] = 0.0, 0.0
    for joint in range(len(points)):
        s, chain = sums[joint], chains[joint]
        if s[0, 0] + s[1, 1] + s[2, 2] == 0:
            continue
        for a in range(_columns(twists, points[joint], chain, columns)):
            x, y, z = columns[a, 0], columns[a, 1], columns[a, 2]
            vector[chain[a]] += x * s[0, 3] + y * s[1, 3] + z * s[2, 3]
            u = x * s[0, 0] + y * s[1, 0] + z * s[2, 0]
            v = x * s[0, 1] + y * s[1, 1] + z * s[2, 1]
            w = x * s[0, 2] + y * s[1, 2] + z * s[2, 2]
            for b in range(a + 1):
                matrix[chain[b], chain[a]] += (
                    u * columns[b, 0] + v * columns[b, 1] + w * columns[b, 2]
                )
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i]


def _assemble(
    twists: Floats,
    points: Floats,
    chains: Ints,
    sums: Floats,
    first: Ints,
    weights: Floats,
    rows: Floats,
    border: Floats,
    corner: Floats,
    gradient: Floats,
) -> None:
    """Spread every pose over the coefficients of its spline. Later coordinates are shared ones."""
    total, size = twists.shape[1], rows.shape[1]
    matrix, vector = np.empty((total, total)), np.empty(total)
    shared = len(gradient) - len(corner)
    for pose in range(len(twists)):
        _by_pose(twists[pose], points[pose], chains, sums[pose], matrix, vector)
        for a in range(weights.shape[1]):
            block, weight = first[pose] + a, weights[pose, a]
            if weight < 1e-12:
                continue
            for i in range(size):
                gradient[block * size + i] += weight * vector[i]
                for j in range(total - size):
                    border[block, i, j] += weight * matrix[i, size + j]
                for b in range(a, weights.shape[1]):
                    both = weight * weights[pose, b]
                    for j in range(size):
                        rows[block, i, b - a, j] += both * matrix[i, j]
        for i in range(total - size):
            gradient[shared + i] += vector[size + i]
            for j in range(total - size):
                corner[i, j] += matrix[size + i, size + j]


def _propagate(
    twists: Floats,
    points: Floats,
    chains: Ints,
    first: Ints,
    weights: Floats,
    inverse: Floats,
    covariances: Floats,
) -> None:
    """Fill joints' covariances (pose, joint, 3, 3) from the band of the coefficients'."""
    size = inverse.shape[1]
    half, columns = np.empty((size, size)), np.empty((chains.shape[1], 3))
    for pose in range(len(twists)):
        # The coordinates' covariance is half + half'.
        half[:] = 0.0
        for a in range(weights.shape[1]):
            for b in range(a, weights.shape[1]):
                both = weights[pose, a] * weights[pose, b] * (0.5 if a == b else 1.0)
                block = first[pose] + a
                for i in range(size if both > 1e-12 else 0):
                    for j in range(size):
                        half[i, j] += both * inverse[block, i, b - a, j]
        for joint in range(points.shape[1]):
            chain, out = chains[joint], covariances[pose, joint]
            count = _columns(twists[pose], points[pose, joint], chain, columns)
            for a in range(count):
                u = v = w = 0.0
                for b in range(count):
                    both = half[chain[a], chain[b]] + half[chain[b], chain[a]]
                    u, v, w = (
                        u + both * columns[b, 0],
                        v + both * columns[b, 1],
                        w + both * columns[b, 2],
                    )
                for i in range(3):
                    out[i, 0] += columns[a, i] * u
                    out[i, 1] += columns[a, i] * v
                    out[i, 2] += columns[a, i] * w


def _array(dimensions: int, kind: str = "f8") -> str:
    return f"{kind}[{':, ' * (dimensions - 1)}::1]"


F1, F2, F3, F4, I1, I2 = *map(_array, (1, 2, 3, 4)), _array(1, "i8"), _array(2, "i8")
RESIDUALS = Kernel(_residuals, f"void({F3}, {F2}, {F2}, {F3})")
BY_JOINT = Kernel(_by_joint, f"void({I1}, {F1}, {F2}, {F3}, {F3})")
ASSEMBLE = Kernel(
    _assemble,
    f"void({F3}, {F3}, {I2}, {F4}, {I1}, {F2}, {F4}, {F3}, {F2}, {F1})",
    calls=(_columns, _by_pose),
)
PROPAGATE = Kernel(_propagate, f"void({F3}, {F3}, {I2}, {I1}, {F2}, {F4}, {F4})", calls=(_columns,))
