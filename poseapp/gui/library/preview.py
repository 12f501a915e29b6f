"""A motion that plays by itself in 3D, to be turned with the mouse."""

import time

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats
from poseapp.body.skeleton import Skeleton
from poseapp.gui import theme
from poseapp.gui.panes.gestures import ZOOM_PER_NOTCH, position_of
from poseapp.gui.view3d.orbit import Orbit
from poseapp.gui.view3d.painted import PaintedRenderer
from poseapp.gui.view3d.scene import STAGE_HEIGHT, lone_scene

TICK_MS = 33


class MotionPreview(QWidget):
    """points: (frame, joint, 3) on the stage, or None. caption: shown with them, or instead."""

    def __init__(self, skeleton: Skeleton) -> None:
        super().__init__()
        self._skeleton, self._renderer, self.orbit = (
            skeleton,
            PaintedRenderer(),
            Orbit(distance=3.6),
        )
        self.points: Floats | None = None
        self.frame, self.caption = 0, ""
        self._fps, self._began = 1.0, 0.0
        self._held: Floats = np.zeros(2)
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self._tick)
        self.setMinimumSize(320, 300)
        self.setToolTip("Drag to turn it, and use the wheel to go closer")

    def play(self, points: Floats, size: float, fps: float, caption: str) -> None:
        """points: upright along Z, of a body whose height is `size`."""
        points = points * STAGE_HEIGHT / size
        floor = np.median(np.nanmin(points[..., 2], axis=1)) - 0.05
        self.points, self.frame, self.caption = points - [0, 0, floor], 0, caption
        self._fps, self._began = fps, time.monotonic()
        self._timer.start()
        self.update()

    def say(self, caption: str) -> None:
        self.points, self.caption = None, caption
        self._timer.stop()
        self.update()

    def _tick(self) -> None:
        if self.points is not None:
            self.frame = int((time.monotonic() - self._began) * self._fps) % len(self.points)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        box, align = self.rect().adjusted(10, 8, -10, -8), Qt.AlignmentFlag
        with QPainter(self) as painter:
            if self.points is None:
                painter.fillRect(self.rect(), theme.GROUND)
            else:
                joints = self.points[self.frame]
                self.orbit.target = np.append(np.nanmean(joints[:, :2], axis=0), STAGE_HEIGHT / 2)
                eye = self.orbit.camera((self.width(), self.height()))
                self._renderer.paint(painter, lone_scene(self._skeleton, joints), eye)
                done = round(self.width() * (self.frame + 1) / len(self.points))
                painter.fillRect(0, self.height() - 3, done, 3, theme.FAINT_INK)
            place = align.AlignCenter if self.points is None else align.AlignTop | align.AlignLeft
            painter.setPen(theme.INK)
            painter.drawText(box, place | Qt.TextFlag.TextWordWrap, self.caption)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = position_of(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.orbit.turn(position_of(event) - self._held)
        self._held = position_of(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.orbit.approach(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120))
