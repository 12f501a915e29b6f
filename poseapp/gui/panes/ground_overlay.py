"""Drawing the ground's grid and corners, and the marks of key postures."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from poseapp.base.arrays import Floats
from poseapp.gui import theme
from poseapp.gui.panes.viewport import Viewport
from poseapp.gui.tool import Sketch
from poseapp.operations.postures.key_postures import POSTURES
from poseapp.project.surroundings import PostureMark

WORDS = {name: words for each in POSTURES.values() for name, words in each.items()}
RING = 6.0


def paint_grid(painter: QPainter, viewport: Viewport, lines: Floats, size: tuple[int, int]) -> None:
    """lines: (line, point, 2), drawn as far as they lie in a picture of that size."""
    starts, steps = lines[:, :-1].reshape(-1, 2), np.diff(lines, axis=1).reshape(-1, 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (np.array([[[0, 0]], [size]]) - 0.5 - starts) / steps
    first = crossings.min(axis=0).max(axis=1, initial=0)
    last = crossings.max(axis=0).min(axis=1, initial=1)
    seen = first < last
    ends = [viewport.to_pane(starts[seen] + at[seen, None] * steps[seen]) for at in (first, last)]
    pieces = [QLineF(*row) for row in np.hstack(ends).tolist()]
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for ink, shift in ((theme.faded(theme.OUTLINE, 90), 1), (theme.faded(theme.LANDMARK, 170), 0)):
        painter.save()
        painter.translate(0, shift)
        painter.setPen(ink)
        painter.drawLines(pieces)
        painter.restore()


def paint_corners(painter: QPainter, viewport: Viewport, sketch: Sketch) -> None:
    points = [QPointF(*each) for each in viewport.to_pane(sketch.corners).tolist()]
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(theme.OUTLINE, 3.5), QPen(theme.LANDMARK, 1.5)):
        painter.setPen(pen)
        painter.drawPolyline(points + points[:1] * (len(points) == 4))
    for number, point in enumerate(points):
        colour = theme.GUIDE if number == sketch.active else theme.LANDMARK
        for pen in (QPen(theme.OUTLINE, 3.5), QPen(colour, 1.5)):
            painter.setPen(pen)
            painter.drawEllipse(point, RING, RING)
        _caption(painter, point + QPointF(RING + 8, -RING - 8), str(number + 1), colour)


def paint_posture(painter: QPainter, viewport: Viewport, mark: PostureMark) -> None:
    tip = QPointF(*viewport.to_pane(np.array([mark.x, mark.y])).tolist())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(theme.OUTLINE, 1.5))
    painter.setBrush(theme.POSTURE)
    painter.drawPolygon([tip, tip + QPointF(7, 13), tip + QPointF(-7, 13)])
    _caption(painter, tip + QPointF(0, 24), WORDS.get(mark.posture, mark.posture), theme.POSTURE)


def _caption(painter: QPainter, middle: QPointF, text: str, ink: QColor) -> None:
    box = painter.fontMetrics().boundingRect(text).adjusted(-4, -1, 4, 1).toRectF()
    box.moveCenter(middle)
    painter.fillRect(box, theme.OUTLINE)
    painter.setPen(ink)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
