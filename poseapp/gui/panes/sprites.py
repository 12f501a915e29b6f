"""The small pictures that the overlay is made of. Stamping one is far quicker than drawing it."""

from functools import lru_cache
from typing import Literal

from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QImage, QPainter, QPen

from poseapp.body.skeleton import Side
from poseapp.gui import theme

Shape = Literal["circle", "diamond", "weak", "accepted", "square", "cross", "suspect", "active"]
REACH = 12  # From a mark's centre to the edge of its picture, in points.
CAPTION_HEIGHT = 12


def _blank(width: int, height: int, density: float) -> QImage:
    image = QImage(QSize(width, height) * density, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(density)
    image.fill(Qt.GlobalColor.transparent)
    return image


@lru_cache(maxsize=256)
def mark(shape: Shape, side: Side, hollow: bool, density: float) -> QImage:
    image, colour, middle = _blank(2 * REACH, 2 * REACH, density), theme.SIDES[side], QPointF()
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(REACH, REACH)
        if shape == "suspect":
            painter.setPen(QPen(theme.SUSPECT, 2.5))
            painter.drawEllipse(middle, 7.0, 7.0)
        elif shape == "active":
            for pen in (QPen(theme.OUTLINE, 3.0), QPen(theme.GUIDE, 1.4)):
                painter.setPen(pen)
                painter.drawEllipse(middle, 10.0, 10.0)
        elif shape == "cross":
            for pen in (QPen(theme.OUTLINE, 3.2), QPen(colour, 1.6)):
                painter.setPen(pen)
                painter.drawLines([QLineF(-5, 0, 5, 0), QLineF(0, -5, 0, 5)])
        else:
            painter.setPen(QPen(colour, 1.5) if hollow else QPen(theme.OUTLINE, 1))
            painter.setBrush(theme.faded(theme.OUTLINE, 110) if hollow else colour)
            painter.rotate(0 if shape in ("circle", "square") else 45)
            painter.setOpacity(0.45 if shape == "weak" else 1.0)
            if shape == "circle":
                painter.drawEllipse(middle, 3.6, 3.6)
            else:
                painter.drawRect(QRectF(-3.3, -3.3, 6.6, 6.6))
            if shape == "accepted":
                painter.setPen(QPen(theme.OUTLINE, 2.5))
                painter.drawPoint(middle)
    return image


@lru_cache(maxsize=1024)
def caption(text: str, alarming: bool, density: float) -> tuple[QImage, int]:
    """The picture, and its width in points."""
    font = QFont()
    font.setPixelSize(10)
    width = QFontMetrics(font).horizontalAdvance(text) + 4
    image = _blank(width, CAPTION_HEIGHT, density)
    image.fill(theme.SUSPECT if alarming else theme.faded(theme.OUTLINE, 130))
    with QPainter(image) as painter:
        painter.setFont(font)
        painter.setPen(theme.INK)
        painter.drawText(QRectF(0, 0, width, CAPTION_HEIGHT), Qt.AlignmentFlag.AlignCenter, text)
    return image, width
