"""Drawing the body over a picture: its flesh, its silhouette, and the joints that it hides."""

from collections.abc import Iterable
from functools import lru_cache

import cv2
import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPen, QPolygonF, QTransform

from poseapp.base.arrays import Floats, known
from poseapp.evidence.shots import Shot
from poseapp.geometry.camera import Camera
from poseapp.gui import theme
from poseapp.gui.body.figures import Figure
from poseapp.gui.body.painting import Patch, patch_of
from poseapp.gui.panes.viewport import Viewport

COARSE = 0.5  # Pixels to a point, while the picture keeps changing.
# Where the surface faces the camera, and where it turns away: the video must show through.
CLEAREST, DENSEST = 0.16, 0.6
FILL, FINER, HIDDEN_RADIUS = 60, 3, 8.5


class FleshLayer:
    """A pane's figures, which are drawn again only when they or the view have changed."""

    def __init__(self) -> None:
        self._drawn: tuple[object, list[Patch]] = None, []

    def paint(
        self,
        painter: QPainter,
        viewport: Viewport,
        camera: Camera,
        figures: Iterable[Figure],
        fine: bool,
    ) -> None:
        ordered = sorted(figures, key=lambda figure: -figure.depth(camera))
        if (key := (ordered, viewport, fine)) != self._drawn[0]:
            density = painter.device().devicePixelRatioF() if fine else COARSE
            self._drawn = key, [_patch(each, viewport, camera, density) for each in ordered]
        for patch in self._drawn[1]:
            patch.paint(painter)


def _patch(figure: Figure, viewport: Viewport, camera: Camera, density: float) -> Patch:
    normals, colours = figure.facets
    facing = np.abs(normals @ camera.rotation[2])
    # Colour by colour in memory, as the painter goes through them that way.
    inks = np.vstack([colours.T, DENSEST - (DENSEST - CLEAREST) * facing]).T
    places = viewport.to_pane(camera.project(figure.mesh.vertices))
    return patch_of(figure.mesh, camera, places, inks, viewport.size, density, rimmed=True)


@lru_cache(maxsize=16)
def _outline(shot: Shot) -> QPainterPath:
    """In the whole picture's pixels."""
    fine = cv2.resize(shot.foreground, None, fx=FINER, fy=FINER, interpolation=cv2.INTER_LINEAR)
    inside, path = (fine > 0.501).view(np.uint8), QPainterPath()
    to_picture = np.linalg.inv(np.vstack([shot.cut, [0, 0, 1]]))[:2]
    for contour in cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        corners = (cv2.approxPolyDP(contour, 1.0, True)[:, 0] + 0.5) / FINER - 0.5
        corners = corners @ to_picture[:, :2].T + to_picture[:, 2]
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in corners.tolist()]))
        path.closeSubpath()
    return path


def paint_silhouette(painter: QPainter, viewport: Viewport, shot: Shot) -> None:
    path = QTransform(*viewport.matrix.T.ravel().tolist()).map(_outline(shot))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.fillPath(path, theme.faded(theme.SILHOUETTE, FILL))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(path, QPen(theme.SILHOUETTE, 1))
    painter.restore()


def paint_hidden(painter: QPainter, viewport: Viewport, pixels: Floats) -> None:
    points = [QPointF(x, y) for x, y in viewport.to_pane(pixels[known(pixels)]).tolist()]
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (QPen(theme.OUTLINE, 2.5), QPen(theme.INK, 1.5, Qt.PenStyle.DotLine)):
        painter.setPen(pen)
        for point in points:
            painter.drawEllipse(point, HIDDEN_RADIUS, HIDDEN_RADIUS)
