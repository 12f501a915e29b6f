"""Where a point that one camera sees can lie in another."""

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.geometry.camera import Camera, Model

SAMPLES = 96
MARGIN = 0.25  # Of the picture, on each side: labels may lie past its edge.
FAR = 1e12


def epipolar_line(source: Camera, pixel: Floats, target: Camera) -> Floats:
    """The image in `target` of the line of sight through `pixel` of `source`.

    Returns a polyline (point, 2) in pixels, curved by the lens. It covers only what lies in front
    of both cameras and near the picture, and is empty if nothing does.
    """
    origin, direction = source.rays(np.asarray(pixel, dtype=float))
    nothing = np.empty((0, 2))
    if not known(origin + direction):
        return nothing
    start = target.ideal_projection @ np.append(origin, 1.0)
    along = target.ideal_projection[:, :3] @ direction

    # Each side of the viewing volume bounds the distance along the ray from one end.
    x, y = _half_extent(target)
    sides = np.array([[1, 0, x], [-1, 0, x], [0, 1, y], [0, -1, y]])
    near, far = (-FAR if source.model is Model.AFFINE else 0.0), FAR
    for inside, rate in zip(sides @ start, sides @ along, strict=True):
        if abs(rate) * FAR <= abs(inside):
            if inside < 0:
                return nothing
        elif rate > 0:
            near = max(near, -inside / rate)
        else:
            far = min(far, -inside / rate)
    if near >= far:
        return nothing

    # Blending directions spaces the samples by angle, which suits a fisheye as well.
    ends = unit(start + np.array([[near], [far]]) * along)
    seen = np.linspace(ends[0], ends[1], SAMPLES)
    seen = seen[seen[:, 2] > 0]
    line = target.to_pixels(seen[:, :2] / seen[:, 2:])
    return line[known(line)]


def _half_extent(camera: Camera) -> Floats:
    """How far the picture and its margin reach from the axis, in ideal x and y."""
    size = np.array(camera.size)
    reach = np.abs(camera.matrix[:2, 2] - size / 2) + size * (0.5 + MARGIN)
    reach = reach / np.abs(np.diag(camera.matrix)[:2])
    if camera.model is Model.FISHEYE:
        reach = np.tan(np.minimum(1.2 * reach, np.radians(89)))
    elif camera.distortion.any():
        reach = 1.5 * reach
    return np.asarray(np.minimum(reach, camera.field_radius))
