"""The inner loop of the bundle adjustment: each label's part of the normal equations."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.fitting.motion_kernels import F1, F2, F3, F4, I1
from poseapp.geometry.kernel import Kernel

LEAST_DEPTH = 1e-2  # As a share of the origin's.


def _slopes(row: Floats, point: Floats, velocity: Floats, by_row: Floats, by: Floats) -> None:
    """Fill a label's derivatives by its camera's row, and the first three of `by`, by its point."""
    x, y, z = point[0], point[1], point[2]
    depth = max(row[8] * x + row[9] * y + row[10] * z + row[11], LEAST_DEPTH)
    u = (row[0] * x + row[1] * y + row[2] * z + row[3]) / depth
    v = (row[4] * x + row[5] * y + row[6] * z + row[7]) / depth
    squared = u * u + v * v
    for axis in range(2):
        own = v if axis else u
        a = (2 * row[12] * own * u + (0.0 if axis else 1 + row[12] * squared)) / depth
        b = (2 * row[12] * own * v + (1 + row[12] * squared if axis else 0.0)) / depth
        c = -a * u - b * v
        for k in range(4):
            whole = point[k] if k < 3 else 1.0
            by_row[axis, k], by_row[axis, 4 + k] = a * whole, b * whole
            by_row[axis, 8 + k] = c * whole
        by_row[axis, 12], by_row[axis, 13] = own * squared, velocity[axis]
        for k in range(3):
            by[axis, k] = a * row[k] + b * row[4 + k] + c * row[8 + k]


def _assemble(
    rows: Floats,
    row_slopes: Floats,
    points: Floats,
    velocities: Floats,
    errors: Floats,
    weights: Floats,
    sweep_columns: Ints,
    band: Floats,
    border: Floats,
    corner: Floats,
    gradient: Floats,
) -> None:
    """sweep_columns: where each camera's sweep lies in a frame's block, or -1 if it has none."""
    size, shared = band.shape[1], len(gradient) - len(corner)
    per_camera = row_slopes.shape[2] - 4
    by_row, by = np.empty((2, rows.shape[2])), np.empty((2, 7 + per_camera))
    local = np.empty(7, np.int64)
    for frame in range(len(points)):
        for camera in range(len(rows)):
            instant, first = min(frame, rows.shape[1] - 1), camera * per_camera
            count = 3 if sweep_columns[camera] < 0 else 7
            for joint in range(points.shape[1]):
                weight = weights[camera, frame, joint]
                if weight == 0:
                    continue
                velocity = velocities[camera, frame, joint]
                _slopes(rows[camera, instant], points[frame, joint], velocity, by_row, by)
                # After the point's three come the camera's unknowns, then its sweep's.
                for i in range(per_camera + count - 3):
                    a = b = 0.0
                    for k in range(rows.shape[2]):
                        slope = row_slopes[camera, instant, i, k]
                        a, b = a + by_row[0, k] * slope, b + by_row[1, k] * slope
                    column = 7 + i if i < per_camera else 3 + i - per_camera
                    by[0, column], by[1, column] = a, b
                for i in range(count):
                    local[i] = 3 * joint + i if i < 3 else sweep_columns[camera] + i - 3
                du, dv = errors[camera, frame, joint, 0], errors[camera, frame, joint, 1]
                for i in range(count):
                    a, b = weight * by[0, i], weight * by[1, i]
                    gradient[frame * size + local[i]] += a * du + b * dv
                    for k in range(count):
                        band[frame, local[i], 0, local[k]] += a * by[0, k] + b * by[1, k]
                    for k in range(per_camera):
                        border[frame, local[i], first + k] += a * by[0, 7 + k] + b * by[1, 7 + k]
                for i in range(per_camera):
                    a, b = weight * by[0, 7 + i], weight * by[1, 7 + i]
                    gradient[shared + first + i] += a * du + b * dv
                    for k in range(per_camera):
                        corner[first + i, first + k] += a * by[0, 7 + k] + b * by[1, 7 + k]


ASSEMBLE = Kernel(
    _assemble,
    f"void({F3}, {F4}, {F3}, {F4}, {F4}, {F3}, {I1}, {F4}, {F3}, {F2}, {F1})",
    calls=(_slopes,),
)
