"""Two frames of a camera, moved onto each other and blended (thesis, figure 6.5)."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QDialog, QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from poseapp.base.arrays import Image
from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.base.progress import Progress
from poseapp.gui import theme
from poseapp.gui.cameras.parts import button
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.panes.gestures import ZOOM_PER_NOTCH
from poseapp.gui.session import Session
from poseapp.operations.cameras.sweeps import overlay
from poseapp.project.model import Project

APART = 1.0  # Seconds between the two frames at first.
SHARE = 0.45  # Of the window's width and height: the panes must stay within reach.


class _Picture(QWidget):
    """Fitted to the widget, then zoomed by the wheel and panned by a drag."""

    def __init__(self) -> None:
        super().__init__()
        self.image, self.text = QImage(), "Blending…"
        self._zoom, self._shift, self._pointer = 1.0, QPointF(), QPointF()
        self.setMinimumSize(320, 200)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.GROUND)
            if self.text:
                painter.setPen(theme.INK)
                painter.drawText(
                    self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.text
                )
                return
            fitted = self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
            box = QRectF(QPointF(), fitted.toSizeF() * self._zoom)
            box.moveCenter(QRectF(self.rect()).center() + self._shift)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(box, self.image)

    def wheelEvent(self, event: QWheelEvent) -> None:
        zoom = min(max(self._zoom * ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120), 1.0), 16.0)
        about = event.position() - QRectF(self.rect()).center()
        self._shift = about + (self._shift - about) * (zoom / self._zoom) if zoom > 1 else QPointF()
        self._zoom = zoom
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._shift, self._pointer = (
            self._shift + event.position() - self._pointer,
            event.position(),
        )
        self.update()


class OverlayDialog(QDialog):
    """It stays open beside the panes, and follows the landmarks that are clicked there."""

    def __init__(self, parent: QWidget, session: Session, jobs: Jobs, camera: int) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        view = session.project.views[camera]
        self.setWindowTitle(f"Overlay of {view.name}")
        self._session, self.camera = session, camera
        self._shown: object = None
        self.picture, self.frames = _Picture(), (QSpinBox(), QSpinBox())
        here, apart = max(int(session.live.frames[camera]), 0), round(APART / view.interval)
        first = max(min(here, view.frames - 1 - apart), 0)
        row = QHBoxLayout()
        tip = "Go to that frame in the panes"
        self.show_buttons = [button("Show", tip, partial(self._show, box)) for box in self.frames]
        for box, show, words, frame in zip(
            self.frames,
            self.show_buttons,
            ("Frame", "over frame"),
            (first, first + apart),
            strict=True,
        ):
            box.setRange(0, view.frames - 1)
            box.setValue(frame)
            box.valueChanged.connect(self._catch_up)
            row.addWidget(theme.plain_label(words))
            row.addWidget(box)
            row.addWidget(show)
            show.setAutoDefault(False)
        row.addStretch()
        hint = "The background should be sharp. If it is doubled, click a landmark in both frames."
        layout = QVBoxLayout(self)
        layout.addWidget(self.picture, 1)
        layout.addLayout(row)
        layout.addWidget(theme.plain_label(hint, wrap=True))
        self.resize(parent.size() * SHARE)
        self.move(parent.geometry().bottomRight() - QPoint(self.width() + 8, self.height() + 56))

        # Its parent is the session, as a job may end after the dialog has closed.
        self.follower = Follower(
            session,
            jobs,
            lambda: partial(_blend, session.project, camera, [box.value() for box in self.frames]),
            self._take,
        )
        self.finished.connect(self.follower.stop)
        session.project_changed.connect(self._catch_up)
        self._catch_up()

    def _show(self, box: QSpinBox) -> None:
        own = self._session.project.timing.nearest[self.camera]
        self._session.select(camera=self.camera)
        self._session.go_to(int(np.where(own >= 0, np.abs(own - box.value()), np.inf).argmin()))

    def _catch_up(self) -> None:
        project = self._session.project
        if self.camera >= len(project.views):
            self.close()
        elif (
            state := (project.landmarks, project.backgrounds, [b.value() for b in self.frames])
        ) != self._shown:
            self._shown = state
            self.follower.request()

    def _take(self, result: Image | str) -> None:
        self.picture.text = result if isinstance(result, str) else ""
        if not isinstance(result, str):
            height, width = result.shape[:2]
            self.picture.image = QImage(
                result.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888
            ).copy()
        self.picture.update()


def _blend(project: Project, camera: int, frames: list[int], progress: Progress) -> Image | str:
    try:
        return overlay(project, camera, frames, progress)
    except PoseappError as error:
        return sentence(str(error))
