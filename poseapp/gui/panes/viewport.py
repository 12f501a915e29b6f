"""How a picture lies in a pane, and drawing it that way.

Picture coordinates put pixel centres on whole numbers. Qt's put pixel corners there.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage, QPainter, QPainterPath, QPolygonF

from poseapp.base.arrays import Floats, Image
from poseapp.gui import theme
from poseapp.media.source import Frame, Sampling

MOST_ZOOM, LEAST_ZOOM = 64.0, 0.01
FAR_OUT = 1e5  # Points of the pane. Qt's painter misdraws coordinates much larger.
BLOCKY_ZOOM = 5.0  # From here on single pixels are shown, for exact work.


@dataclass(frozen=True)
class Viewport:
    """size: of the pane. centre: the picture's point in its middle. angle: degrees clockwise."""

    size: tuple[float, float]
    centre: tuple[float, float] = (0.0, 0.0)
    zoom: float = 1.0
    angle: float = 0.0

    @cached_property
    def matrix(self) -> Floats:
        """(2, 3), from the picture to the pane."""
        cos, sin = (self.zoom * each(math.radians(self.angle)) for each in (math.cos, math.sin))
        (x, y), (width, height) = self.centre, self.size
        return np.array(
            [[cos, -sin, width / 2 - cos * x + sin * y], [sin, cos, height / 2 - sin * x - cos * y]]
        )

    def to_pane(self, pixels: Floats) -> Floats:
        return pixels @ self.matrix[:, :2].T + self.matrix[:, 2]

    def to_picture(self, points: Floats) -> Floats:
        return self.shift_in_picture(points - self.matrix[:, 2])

    def shift_in_picture(self, shift: Floats) -> Floats:
        return shift @ self.matrix[:, :2] / self.zoom**2

    def moved(self, shift: Floats) -> "Viewport":
        """Looking at a point further by `shift` pixels of the picture."""
        x, y = shift.tolist()
        return Viewport(self.size, (self.centre[0] + x, self.centre[1] + y), self.zoom, self.angle)

    def zoomed(self, factor: float, about: Floats) -> "Viewport":
        """With the picture's point under `about`, a point of the pane, staying there."""
        zoomed = replace(self, zoom=min(max(self.zoom * factor, LEAST_ZOOM), MOST_ZOOM))
        return zoomed.moved(self.to_picture(about) - zoomed.to_picture(about))

    def framing(self, pixels: Floats, margin: float = 1.0) -> "Viewport":
        """Just large enough for the points (n, 2), times the margin."""
        turned = Viewport((0, 0), angle=self.angle)
        low, high = turned.to_pane(pixels).min(axis=0), turned.to_pane(pixels).max(axis=0)
        x, y = turned.to_picture((low + high) / 2)
        zoom = np.min(np.maximum(self.size, 1) / (margin * np.maximum(high - low, 8)))
        return replace(self, centre=(x, y), zoom=float(np.clip(zoom, LEAST_ZOOM, MOST_ZOOM)))

    def resized(self, size: tuple[float, float]) -> "Viewport":
        """Showing about as much in a pane of another size."""
        factor = np.sqrt(max(size[0] * size[1], 1) / max(self.size[0] * self.size[1], 1))
        return replace(self, size=size, zoom=self.zoom * float(factor))


@dataclass(frozen=True)
class Tone:
    """Both from -1 to 1. Brightness is a gamma, which lifts shadows and keeps highlights."""

    brightness: float = 0.0
    contrast: float = 0.0

    @cached_property
    def table(self) -> Image:
        """(256, 1, 4), for BGRA."""
        levels = np.linspace(0, 1, 256)
        toned = (levels ** (3.0**-self.brightness) - 0.5) * 4.0**self.contrast + 0.5
        channels = np.stack([toned, toned, toned, levels], axis=-1)
        return np.asarray(np.rint(255 * channels.clip(0, 1)), dtype=np.uint8)[:, None]


PLAIN = Tone()


def corners(size: tuple[int, int]) -> Floats:
    """The outline of a picture, (4, 2)."""
    return np.asarray(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size - 0.5)


def render(
    frame: Frame | None,
    size: tuple[int, int],
    viewport: Viewport,
    tone: Tone,
    density: float,
    fine: bool,
) -> QImage:
    """A frame of that size as the pane shows it, or without one just its outline.

    density: device pixels to a point. fine: take the time to average when shrinking much.
    """
    width, height = (max(round(side * density), 1) for side in viewport.size)
    matrix = viewport.matrix * density
    edge = (corners(size) @ matrix[:, :2].T + matrix[:, 2]).tolist()
    (left, right), (top, bottom) = (
        [min(max(round(end(values)), 0), most) for end in (min, max)]
        for values, most in zip(zip(*edge, strict=True), (width, height), strict=True)
    )
    image = QImage(width, height, QImage.Format.Format_RGB32)
    if frame is None or (right - left, bottom - top) != (width, height):
        image.fill(theme.GROUND)
    if frame is not None and right > left and bottom > top:
        sampling: Sampling = "average" if fine else "linear"
        sampling = "nearest" if viewport.zoom >= BLOCKY_ZOOM else sampling
        matrix[:, 2] -= left + 0.5, top + 0.5
        pixels = frame.warped(matrix, (right - left, bottom - top), sampling)
        target = np.frombuffer(image.bits(), np.uint8).reshape(height, width, 4)
        target[top:bottom, left:right] = pixels if tone == PLAIN else cv2.LUT(pixels, tone.table)
    if frame is None or viewport.angle % 90:
        outline, outside = QPolygonF([QPointF(x, y) for x, y in edge]), QPainterPath()
        outside.addRect(-1, -1, width + 2, height + 2)
        outside.addPolygon(outline)
        with QPainter(image) as painter:
            painter.fillPath(outside, theme.GROUND)
            painter.setPen(theme.faded(theme.FAINT_INK, 90))
            painter.drawPolygon(outline)
    image.setDevicePixelRatio(density)
    return image
