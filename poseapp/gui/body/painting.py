"""Drawing a mesh with a plain painter, as one small picture rather than a polygon at a time."""

from typing import NamedTuple

import cv2
import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from poseapp.base.arrays import Floats
from poseapp.geometry.camera import Camera
from poseapp.geometry.meshes import Mesh
from poseapp.geometry.raster import rasterize

LIGHT = np.array([-0.3, -0.55, -0.78])  # In the eye's axes.
RIM, FINEST = 0xF0F0F0F0, 900
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def lit(colours: Floats, normals: Floats, eye: Camera) -> Floats:
    """Opaque RGBA (..., 4) of colours (..., 3)."""
    shade = 0.42 + 0.62 * np.maximum(normals @ (LIGHT @ eye.rotation), 0)
    inks = np.ones((*shade.shape, 4))
    inks[..., :3] = colours * shade[..., None]
    return inks


class Patch(NamedTuple):
    place: QRectF
    image: QImage

    def paint(self, painter: QPainter) -> None:
        painter.drawImage(self.place, self.image)


def patch_of(
    mesh: Mesh,
    eye: Camera,
    places: Floats,
    inks: Floats,
    size: tuple[float, float],
    density: float,
    rimmed: bool = False,
) -> Patch:
    """places: (vertex, 2), on a device of that size. inks: (triangle, 4), RGBA.

    density: pixels to a point, unless the mesh would then be more than FINEST across.
    """
    across = np.ascontiguousarray(places.T)
    low = np.maximum(np.floor(np.fmin.reduce(across, axis=1)) - 2, -2)
    high = np.minimum(np.ceil(np.fmax.reduce(across, axis=1)), size) + 2
    if not (high > low).all():
        return Patch(QRectF(), QImage())
    scale = min(density, FINEST / (high - low).max())
    width, height = np.ceil(scale * (high - low)).astype(int).tolist()
    depths = mesh.vertices @ eye.rotation[2]
    corners = np.column_stack([scale * (places - low) - 0.5, depths - depths[0]])
    owners = rasterize(corners, mesh.triangles, np.arange(len(inks)), (width, height)).owners
    # Premultiplied ARGB. The last entry, for no triangle, is clear.
    red, green, blue, alpha = inks.T
    channels = (255 * alpha * np.minimum([blue, green, red, np.ones(len(inks))], 1)).astype(int)
    table = np.append((1 << np.arange(0, 32, 8)) @ channels, 0).astype(np.uint32)
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    pixels = np.frombuffer(image.bits(), np.uint32).reshape(height, width)
    table.take(owners, out=pixels, mode="wrap")
    if rimmed:
        inside = (owners >= 0).view(np.uint8)
        pixels[inside > cv2.erode(inside, _CROSS)] = RIM
    return Patch(QRectF(low[0], low[1], width / scale, height / scale), image)
