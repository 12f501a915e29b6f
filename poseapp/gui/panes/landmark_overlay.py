"""Drawing landmarks: a box where one is clicked, a dotted one where it should be."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from poseapp.gui import theme
from poseapp.gui.panes.viewport import FAR_OUT, Viewport
from poseapp.operations.cameras.landmark_marks import Mark

REACH = 7.0


def paint_landmarks(
    painter: QPainter, viewport: Viewport, marks: Sequence[Mark], active: str | None
) -> None:
    painter.setBrush(Qt.BrushStyle.NoBrush)
    named: list[QRectF] = []
    # Of names that would overlap, the first is written.
    for name, pixel, clicked in sorted(marks, key=lambda m: (m.name != active, not m.clicked)):
        x, y = viewport.to_pane(pixel).tolist()
        if abs(x) + abs(y) > FAR_OUT:
            continue
        colour = theme.GUIDE if name == active else theme.LANDMARK
        style = Qt.PenStyle.SolidLine if clicked else Qt.PenStyle.DotLine
        for pen in (QPen(theme.OUTLINE, 3.5), QPen(colour, 1.5, style)):
            painter.setPen(pen)
            painter.drawRect(QRectF(x - REACH, y - REACH, 2 * REACH, 2 * REACH))
            if clicked:
                painter.drawLines([QLineF(x - 2, y, x + 2, y), QLineF(x, y - 2, x, y + 2)])
        corner = QPointF(x + REACH + 3, y - REACH)
        box = QRectF(painter.fontMetrics().boundingRect(name)).translated(corner)
        if any(box.intersects(other) for other in named):
            continue
        named.append(box)
        for shift, ink in ((1, theme.OUTLINE), (0, colour)):
            painter.setPen(ink)
            painter.drawText(corner + QPointF(shift, shift), name)
