"""Convex parts as outlines in a picture, and sums over what shows of each without drawing it."""

import math
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.kernel import Kernel

# Half an ellipse, along the part and across it. The slanted corners lie a little outside, to make
# up for what the chords cut off.
CAP = np.array([[0.0, 1.0], [0.78, 0.78], [1.0, 0.0], [0.78, -0.78], [0.0, -1.0]])
CORNERS = 2 * len(CAP)


class Cones(NamedTuple):
    """Each part is the hull of two ellipsoids of the same proportions, in the part's frame.

    centres: (part, 2, 3). radii: (part, 3), which are multiplied by scales: (part, 2).
    """

    centres: Floats
    radii: Floats
    scales: Floats


class Outlines(NamedTuple):
    """corners: (pose, part, corner, 2). depths: (pose, part); infinite behind the camera."""

    corners: Floats
    depths: Floats


# The kernels pass rows as tuples: a slice of an array costs more than all their arithmetic.
Row = tuple[float, float, float, float]


def _row(matrix: Floats, k: int) -> Row:
    return matrix[k, 0], matrix[k, 1], matrix[k, 2], matrix[k, 3]


def _seen(row: Row, a: Row, b: Row, c: Row) -> Row:
    """A row of a projection, for points in the frame whose placing has the rows a, b and c."""
    return (
        row[0] * a[0] + row[1] * b[0] + row[2] * c[0],
        row[0] * a[1] + row[1] * b[1] + row[2] * c[1],
        row[0] * a[2] + row[1] * b[2] + row[2] * c[2],
        row[0] * a[3] + row[1] * b[3] + row[2] * c[3] + row[3],
    )


def _at(row: Row, point: tuple[float, float, float]) -> float:
    return row[0] * point[0] + row[1] * point[1] + row[2] * point[2] + row[3]


def _outline(
    placings: Floats,
    projection: Floats,
    centres: Floats,
    radii: Floats,
    scales: Floats,
    corners: Floats,
    depths: Floats,
) -> None:
    rows, placed = placings.reshape(-1, 4), 0
    to_x, to_y = _row(projection, 0), _row(projection, 1)
    to_w, to_z = _row(projection, 2), _row(projection, 3)
    for pose in range(len(placings)):
        for part in range(len(radii)):
            i, j, k = _row(rows, placed), _row(rows, placed + 1), _row(rows, placed + 2)
            placed += 3
            x, y = _seen(to_x, i, j, k), _seen(to_y, i, j, k)
            w, z = _seen(to_w, i, j, k), _seen(to_z, i, j, k)
            a = centres[part, 0, 0], centres[part, 0, 1], centres[part, 0, 2]
            b = centres[part, 1, 0], centres[part, 1, 1], centres[part, 1, 2]
            near_a, near_b = 1 / _at(w, a), 1 / _at(w, b)
            if not (0 < near_a < math.inf and 0 < near_b < math.inf):
                continue
            depths[pose, part] = (_at(z, a) + _at(z, b)) / 2
            ax, ay = _at(x, a) * near_a, _at(y, a) * near_a
            bx, by = _at(x, b) * near_b, _at(y, b) * near_b
            xx = xy = yy = 0.0
            for axis in range(3):
                u = (x[axis] - w[axis] * (ax + bx) / 2) * radii[part, axis]
                v = (y[axis] - w[axis] * (ay + by) / 2) * radii[part, axis]
                xx, xy, yy = xx + u * u, xy + u * v, yy + v * v
            # Conjugate radii of the ellipsoids' image: q along the part, and p to its flank.
            dx, dy = bx - ax + 1e-6, by - ay
            px, py = xy * dx - xx * dy, yy * dx - xy * dy
            flank = 1 / math.sqrt(py * dx - px * dy)
            tip = flank * math.sqrt(max(xx * yy - xy * xy, 0.0))
            px, py, qx, qy = px * flank, py * flank, dx * tip, dy * tip
            scale_a, scale_b = -near_a * scales[part, 0], near_b * scales[part, 1]
            for n in range(len(CAP)):
                u, v = CAP[n, 0] * qx + CAP[n, 1] * px, CAP[n, 0] * qy + CAP[n, 1] * py
                corners[pose, part, n, 0] = ax + scale_a * u
                corners[pose, part, n, 1] = ay + scale_a * v
                corners[pose, part, len(CAP) + n, 0] = bx + scale_b * u
                corners[pose, part, len(CAP) + n, 1] = by + scale_b * v


OUTLINE = Kernel(
    _outline,
    "void(f8[:, :, :, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, :, ::1],"
    " f8[:, ::1])",
    (_row, _seen, _at),
)


def outlines(cones: Cones, placings: Floats, projection: Floats) -> Outlines:
    """placings: (pose, part, 3, 4), into the world. projection: as from `projection_near`."""
    count = placings.shape[:2]
    found = Outlines(np.zeros((*count, CORNERS, 2)), np.full(count, np.inf))
    OUTLINE(*(np.ascontiguousarray(each, float) for each in (placings, projection, *cones)), *found)
    return found


def _accumulate(values: Floats, sums: Floats) -> None:
    for row in range(len(values)):
        total = sums[row, 0]
        for column in range(values.shape[1]):
            total += values[row, column]
            sums[row, column + 1] = total


ACCUMULATE = Kernel(_accumulate, "void(f4[:, ::1], f4[:, ::1])")


def running_sums(values: Floats) -> Floats:
    """(part, row, column + 1): the sum of values (part, row, column) before each column."""
    parts, height, width = values.shape
    sums = np.zeros((parts * height, width + 1), np.float32)
    ACCUMULATE(np.ascontiguousarray(values, np.float32).reshape(-1, width), sums)
    return sums.reshape(parts, height, width + 1)


def _ceiling(value: float, most: int) -> int:
    """Within 0 and `most`, also for NaN. Unsigned, it spares every look-up a test of its sign."""
    return np.uint64(math.ceil(min(value, most) if value > 0 else 0.0))  # type: ignore[return-value]


def _sum(corners: Floats, depths: Floats, sums: Floats, totals: Floats) -> None:
    parts, height, width = sums.shape[0], sums.shape[1], sums.shape[2] - 1
    order = np.zeros(parts, np.uint64)
    sides = np.zeros((2, height), np.uint64)
    # Of each row, the disjoint spans that nearer parts have taken.
    counts, taken = np.empty(height, np.uint32), np.empty((height, parts, 2), np.uint64)
    for pose in range(len(corners)):
        for number in range(parts):
            nearer, depth = 0, depths[pose, number]
            for other in range(parts):
                rival = depths[pose, other]
                nearer += (rival < depth) | ((rival == depth) & (other < number))
            order[nearer] = number
        counts[:] = 0
        total = 0.0
        for rank in range(parts):
            part = order[rank]
            if depths[pose, part] == math.inf:
                break
            x, y = corners[pose, part, -1, 0], corners[pose, part, -1, 1]
            top = bottom = level = _ceiling(y, height)
            for corner in range(corners.shape[2]):
                to_x, to_y = corners[pose, part, corner, 0], corners[pose, part, corner, 1]
                to_level, slope = _ceiling(to_y, height), (to_x - x) / (to_y - y)
                side = int(to_level > level)
                for row in range(min(level, to_level), max(level, to_level)):
                    sides[side, row] = _ceiling(x + slope * (row - y), width)
                x, y, level = to_x, to_y, to_level
                top, bottom = min(top, level), max(bottom, level)
            for row in range(top, bottom):
                start, stop = min(sides[0, row], sides[1, row]), max(sides[0, row], sides[1, row])
                total += sums[part, row, stop] - sums[part, row, start]
                left, right, kept = start, stop, 0
                for k in range(counts[row]):
                    first, last = taken[row, k, 0], taken[row, k, 1]
                    if first <= stop and last >= start:
                        total -= (
                            sums[part, row, min(last, stop)] - sums[part, row, max(first, start)]
                        )
                        left, right = min(left, first), max(right, last)
                    else:
                        taken[row, kept, 0], taken[row, kept, 1] = first, last
                        kept += 1
                taken[row, kept, 0], taken[row, kept, 1], counts[row] = left, right, kept + 1
        totals[pose] = total


SUM = Kernel(_sum, "void(f8[:, :, :, ::1], f8[:, ::1], f4[:, :, ::1], f8[::1])", (_ceiling,))


def visible_sums(shapes: Outlines, sums: Floats) -> Floats:
    """(pose,): over the pixels in any outline, the sum of the nearest part's values.

    sums: from `running_sums`, so that a span of a row costs two look-ups, however long it is.
    """
    totals = np.empty(len(shapes.depths))
    SUM(*shapes, sums, totals)
    return totals
