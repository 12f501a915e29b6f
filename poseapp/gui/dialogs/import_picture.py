"""An import's labels over the video, each with the name of the joint that it would become."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats, known
from poseapp.gui import theme
from poseapp.gui.panes.overlay import Focus, paint_overlay
from poseapp.gui.panes.viewport import PLAIN, Viewport, corners, render
from poseapp.gui.view3d.overlays import KEPT
from poseapp.operations.exchange.imports.preview import Preview
from poseapp.operations.motion.comparing import compared_pose

MARGIN = 1.25


class ImportPicture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.preview: Preview | None = None
        self.setMinimumSize(420, 280)
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)

    def show_preview(self, preview: Preview | None) -> None:
        self.preview = preview
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.GROUND)
            if (preview := self.preview) is None:
                return
            project, live, camera = preview.project, preview.live, preview.camera
            size, pixels = project.views[camera].size, live.poses[preview.subject].pixels[camera]
            viewport = Viewport((self.width(), self.height())).framing(corners(size))
            if known(pixels).sum() >= 3:
                viewport = viewport.framing(pixels[known(pixels)], MARGIN)
            density = self.devicePixelRatioF()
            painter.drawImage(0, 0, render(preview.picture, size, viewport, PLAIN, density, True))
            focus = Focus(preview.subject, None, None, None, False)
            paint_overlay(painter, viewport, project.skeleton, live, camera, focus)
            kept, eye = compared_pose(project, preview.subject, live.frame), live.cameras[camera]
            if kept is not None and eye is not None:
                ends = viewport.to_pane(eye.project(kept))[project.skeleton.bone_ends].reshape(
                    -1, 4
                )
                painter.setPen(QColor.fromRgbF(*KEPT))
                painter.drawLines([QLineF(*row) for row in ends[(np.abs(ends) < 1e5).all(axis=1)]])
            self._paint_names(painter, project.skeleton.names, viewport.to_pane(pixels))

    def _paint_names(self, painter: QPainter, names: tuple[str, ...], points: Floats) -> None:
        """In a column on each side, as they would hide each other beside the joints."""
        there, line = np.flatnonzero(known(points)), self.fontMetrics().height() + 1
        order = there[np.argsort(points[there, 0])]
        for right, joints in enumerate(np.array_split(order, 2)):
            joints, y = joints[np.argsort(points[joints, 1])][: self.height() // line], -line
            for row, joint in enumerate(joints.tolist()):
                text, (x, wanted) = f" {names[joint].replace('_', ' ')} ", points[joint].tolist()
                y = min(
                    max(wanted - line / 2, y + line), self.height() - line * (len(joints) - row)
                )
                width = self.fontMetrics().horizontalAdvance(text)
                box = QRectF((self.width() - width) * right, y, width, line - 1)
                painter.setPen(theme.faded(theme.INK, 110))
                painter.drawLine(
                    QPointF(box.left() if right else box.right(), box.center().y()),
                    QPointF(x, wanted),
                )
                painter.fillRect(box, theme.OUTLINE)
                painter.setPen(theme.INK)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
