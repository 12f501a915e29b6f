"""Drawing what proposing goes by: a joint's heat map, and the box round the subject."""

import cv2
import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QPainter, QPen, QPolygonF, QTransform

from poseapp.base.arrays import Floats
from poseapp.evidence.scores import TOP_SCORE, Scores
from poseapp.gui import theme
from poseapp.gui.panes.viewport import Viewport

DIMMED, BRIGHTEST = 90, 215  # Opacity where the evidence says nothing, and where it is sure.


def paint_heat(painter: QPainter, viewport: Viewport, scores: Scores, joint: int) -> None:
    levels = np.rint(255 * (scores.maps[joint] / TOP_SCORE).clip(0, 1)).astype(np.uint8)
    opacity = np.interp(levels, [0, 255], [DIMMED, BRIGHTEST]).astype(np.uint8)
    pixels = np.dstack([cv2.applyColorMap(levels, cv2.COLORMAP_INFERNO), opacity])
    image = QImage(pixels.tobytes(), levels.shape[1], levels.shape[0], QImage.Format.Format_ARGB32)
    to_pane = viewport.matrix @ np.linalg.inv(np.vstack([scores.matrix, [0, 0, 1]]))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.setTransform(QTransform(*to_pane.T.ravel().tolist()), combine=True)
    # A cell's centre is at whole numbers.
    painter.drawImage(QPointF(-0.5, -0.5), image)
    painter.restore()


def paint_box(painter: QPainter, viewport: Viewport, box: Floats) -> None:
    corners = viewport.to_pane(box[[[0, 1], [2, 1], [2, 3], [0, 3]]])
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(theme.OUTLINE, 3.5), QPen(theme.GUIDE, 1.5)):
        painter.setPen(pen)
        painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in corners.tolist()]))
