"""Where a point that one camera sees can lie in another."""

import math
from functools import lru_cache

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.geometry.camera import Camera, Model

SHARES = np.linspace(0, 1, 64)[:, None]
MARGIN = 0.25  # Of the picture, on each side: labels may lie past its edge.
FAR = 1e12


def epipolar_line(source: Camera, pixel: Floats, target: Camera) -> Floats:
    """The image in `target` of the line of sight through `pixel` of `source`.

    Returns a polyline (point, 2) in pixels, curved by the lens. It covers only what lies in front
    of both cameras and near the picture, and is empty if nothing does.
    """
    origin, direction = _ray(source, *pixel.tolist())
    nothing = np.empty((0, 2))
    if math.isnan(origin[0] + direction[0]):
        return nothing
    start = target.ideal_projection[:, :3] @ origin + target.ideal_projection[:, 3]
    along = target.ideal_projection[:, :3] @ direction

    # Each side of the viewing volume bounds the distance along the ray from one end.
    sides = _sides(target)
    near, far = (-FAR if source.model is Model.AFFINE else 0.0), FAR
    for inside, rate in zip((sides @ start).tolist(), (sides @ along).tolist(), strict=True):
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
    first, last = (end / math.hypot(*end) for end in (start + near * along, start + far * along))
    seen = first + (SHARES if target.distorts else SHARES[[0, -1]]) * (last - first)
    seen = seen[seen[:, 2] > 0]
    line = target.to_pixels(seen[:, :2] / seen[:, 2:])
    return line[known(line)]


@lru_cache(maxsize=64)
def _ray(camera: Camera, x: float, y: float) -> tuple[Floats, Floats]:
    """Kept, as the same ray is drawn in every other camera."""
    return camera.rays(np.array([x, y]))


@lru_cache(maxsize=64)
def _sides(camera: Camera) -> Floats:
    """Inward normals (4, 3) of the volume that the picture and its margin show."""
    size = np.array(camera.size)
    reach = np.abs(camera.matrix[:2, 2] - size / 2) + size * (0.5 + MARGIN)
    reach = reach / np.abs(np.diag(camera.matrix)[:2])
    if camera.model is Model.FISHEYE:
        reach = np.tan(np.minimum(1.2 * reach, np.radians(89)))
    elif camera.distortion.any():
        reach = 1.5 * reach
    x, y = np.minimum(reach, camera.field_radius)
    return np.array([[1, 0, x], [-1, 0, x], [0, 1, y], [0, -1, y]])
