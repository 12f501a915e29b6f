"""The scene drawn by a plain painter, for machines without OpenGL."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from poseapp.base.arrays import Floats
from poseapp.geometry.camera import Camera
from poseapp.gui import theme
from poseapp.gui.body.painting import lit, patch_of
from poseapp.gui.view3d.scene import Scene

FLOOR_REACH = 5
FAR_OUT = 1e4


class PaintedRenderer:
    def paint(self, painter: QPainter, scene: Scene, eye: Camera) -> None:
        painter.fillRect(0, 0, *eye.size, theme.GROUND)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        _paint(painter, scene, eye)

    def close(self) -> None:
        """It holds nothing."""


def _on_screen(eye: Camera, segments: Floats) -> list[QLineF | None]:
    ends = (eye.project(segments) + 0.5).reshape(-1, 4)
    near = (np.abs(ends) < FAR_OUT).all(axis=1)
    return [QLineF(*row) if ok else None for row, ok in zip(ends.tolist(), near, strict=True)]


def _floor(middle: Floats) -> Floats:
    """The edges of the squares one by one, so that those behind the eye can drop out."""
    steps = np.arange(-FLOOR_REACH, FLOOR_REACH + 1)
    x, y = (each.ravel() for each in np.meshgrid(steps[:-1], steps))
    along_x = np.stack([np.column_stack([x, y, 0 * x]), np.column_stack([x + 1, y, 0 * x])], axis=1)
    edges = np.concatenate([along_x, along_x[..., [1, 0, 2]]])
    return np.asarray(edges + np.append(middle[:2].round(), middle[2]))


def _paint(painter: QPainter, scene: Scene, eye: Camera) -> None:
    painter.setPen(theme.faded(theme.FAINT_INK, 70))
    painter.drawLines([line for line in _on_screen(eye, _floor(scene.middle)) if line is not None])
    for line, ink in zip(_on_screen(eye, scene.lines), scene.line_colours.tolist(), strict=True):
        if line is not None:
            painter.setPen(QColor.fromRgbF(*ink))
            painter.drawLine(line)

    for figure in sorted(scene.figures, key=lambda figure: -figure.depth(eye)):
        mesh, (normals, colours) = figure.mesh, figure.facets
        inks = lit(colours, normals, eye)
        places, density = eye.project(mesh.vertices) + 0.5, painter.device().devicePixelRatioF()
        patch_of(mesh, eye, places, inks, eye.size, density).paint(painter)

    middles = scene.capsules.mean(axis=1)
    beside = eye.project(middles + scene.radii[:, None] * eye.rotation[0])
    widths = 2 * np.linalg.norm(beside - eye.project(middles), axis=1)
    lines = _on_screen(eye, scene.capsules)
    for index in np.argsort(scene.radii - middles @ eye.rotation[2]).tolist():
        if (line := lines[index]) is not None:
            colour = QColor.fromRgbF(*scene.capsule_colours[index])
            for ink, share in ((colour.darker(150), 1.0), (colour, 0.7)):
                painter.setPen(QPen(ink, widths[index] * share, c=Qt.PenCapStyle.RoundCap))
                painter.drawLine(line.p1(), line.p2() + QPointF(0.01, 0))
