"""How a picture lies in a pane, and drawing it that way.

Picture coordinates put pixel centres on whole numbers. Qt's put pixel corners there.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from PySide6.QtGui import QImage

from poseapp.base.arrays import Floats, Image

MOST_ZOOM, LEAST_ZOOM = 64.0, 0.01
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
        cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        linear = self.zoom * np.array([[cos, -sin], [sin, cos]])
        return np.column_stack([linear, np.divide(self.size, 2) - linear @ self.centre])

    def to_pane(self, pixels: Floats) -> Floats:
        return pixels @ self.matrix[:, :2].T + self.matrix[:, 2]

    def to_picture(self, points: Floats) -> Floats:
        return self.shift_in_picture(points - self.matrix[:, 2])

    def shift_in_picture(self, shift: Floats) -> Floats:
        return shift @ self.matrix[:, :2] / self.zoom**2

    def moved(self, shift: Floats) -> "Viewport":
        """Looking at a point further by `shift` pixels of the picture."""
        return replace(self, centre=(self.centre[0] + shift[0], self.centre[1] + shift[1]))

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


def corners(size: tuple[int, int]) -> Floats:
    """The outline of a picture, (4, 2)."""
    return np.asarray(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size - 0.5)


def render(picture: Image, viewport: Viewport, tone: Tone, density: float, fine: bool) -> QImage:
    """A BGRA picture as the pane shows it, transparent outside.

    density: device pixels to a point. fine: take the time to average when shrinking much.
    """
    matrix = viewport.matrix * density
    matrix[:, 2] -= 0.5
    if fine and (factor := min(int(1 / (viewport.zoom * density)), *picture.shape[:2])) >= 2:
        rows, columns = picture.shape[0] // factor, picture.shape[1] // factor
        whole = picture[: rows * factor, : columns * factor]
        picture = np.asarray(cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA))
        matrix[:, 2] += matrix[:, :2].sum(axis=1) * (factor - 1) / 2
        matrix[:, :2] *= factor
    width, height = (max(round(side * density), 1) for side in viewport.size)
    toned = tone != Tone()
    kind = QImage.Format.Format_ARGB32 if toned else QImage.Format.Format_ARGB32_Premultiplied
    image = QImage(width, height, kind)
    target = np.frombuffer(image.bits(), np.uint8).reshape(height, width, 4)
    smoothing = cv2.INTER_NEAREST if viewport.zoom >= BLOCKY_ZOOM else cv2.INTER_LINEAR
    cv2.warpAffine(picture, matrix, (width, height), target, smoothing)
    if toned:
        cv2.LUT(target, tone.table, target)
    image.setDevicePixelRatio(density)
    return image
