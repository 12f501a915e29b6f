"""The 3D view: orbit, follow, look through a camera, pick a joint."""

import os
import time
from dataclasses import replace
from itertools import islice
from typing import Protocol

import numpy as np
from PySide6.QtCore import QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats, known
from poseapp.geometry.camera import Camera, Model
from poseapp.gui import theme
from poseapp.gui.panes.gestures import STILL, ZOOM_PER_NOTCH, position_of
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.session import Session
from poseapp.gui.view3d.orbit import Orbit
from poseapp.gui.view3d.painted import FAR_OUT, PaintedRenderer
from poseapp.gui.view3d.scene import Scene, Stage, Style, build_scene

PICK_REACH = 16.0
REDRAW_SECONDS = 0.025  # Apart, at the least.
MOST_SHARE = 0.1  # Of the window's time, while things keep changing. Software OpenGL is slow.


class Renderer(Protocol):
    def paint(self, painter: QPainter, scene: Scene, eye: Camera) -> None: ...

    def close(self) -> None: ...


def _paint_outlines(painter: QPainter, scene: Scene, eye: Camera) -> None:
    if not scene.outlines:
        return
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    corners = iter(
        (eye.project(np.concatenate([line for line, _ in scene.outlines])) + 0.5).tolist()
    )
    for line, ink in scene.outlines:
        points = [QPointF(x, y) for x, y in islice(corners, len(line)) if abs(x) + abs(y) < FAR_OUT]
        if len(points) == len(line):
            painter.setPen(QColor.fromRgbF(*ink))
            painter.drawPolyline(points)


class View3D(QWidget):
    """through: looking through the active camera, framed as its pane is.

    reason: why it is drawn without OpenGL, if it is.
    """

    left_camera = Signal()

    def __init__(self, session: Session, panes: PaneGrid) -> None:
        super().__init__()
        self._session, self._panes = session, panes
        self.orbit = Orbit()
        self.follow, self.flesh, self.through = True, True, False
        self.before, self.ellipsoids = False, True
        self.scene: Scene | None = None
        self._focus = self.orbit.target
        self._aimed, self._redrawn, self._cost = False, 0.0, 0.0
        self._pointer: Floats = np.zeros(2)
        self._dragged = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.redraw)
        self.setMinimumSize(220, 110)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.renderer: Renderer = PaintedRenderer()
        self.reason = ""
        try:
            if os.environ.get("POSEAPP_NO_OPENGL"):
                raise RuntimeError("POSEAPP_NO_OPENGL is set")
            from poseapp.gui.view3d.opengl import OpenGLRenderer

            self.renderer = OpenGLRenderer()
        except (ImportError, OSError, RuntimeError) as error:
            self._fall_back(error)
        self.invalidate()
        session.updated.connect(self.invalidate)

    def invalidate(self) -> None:
        """Redraw just after the panes have, when the user's next event is furthest off.

        If the last redraw is too recent, wait: for a later change, or to draw this one after all.
        """
        apart = max(REDRAW_SECONDS, self._cost / MOST_SHARE)
        due = time.monotonic() - self._redrawn > apart
        self._timer.start(1 if due else round(2000 * min(apart, 2 * REDRAW_SECONDS)))

    def reset(self) -> None:
        self.orbit, self._aimed = Orbit(), False
        self._leave_camera()
        self.redraw()

    def close_renderer(self) -> None:
        self._timer.stop()
        self._session.updated.disconnect(self.invalidate)
        self.renderer.close()

    def eye(self) -> Camera:
        """The pinhole camera that the view is drawn through."""
        camera, size = self._camera_looked_through(), (max(self.width(), 1), max(self.height(), 1))
        if camera is None:
            return self.orbit.camera(size)
        framing = self._panes.active.canvas.viewport.resized(size).matrix
        matrix = np.vstack([framing - [0, 0, 0.5], [0, 0, 1]]) @ camera.matrix
        model = Model.AFFINE if camera.model is Model.AFFINE else Model.PERSPECTIVE
        return replace(camera, size=size, matrix=matrix, distortion=np.zeros(0), model=model)

    def redraw(self) -> None:
        self._timer.stop()
        self._redrawn = time.monotonic()
        session, stage = self._session, Stage.of(self._session.survey)
        project = session.project
        self._aim(stage)
        style = Style(
            subject=session.subject,
            joint=session.joint,
            camera=session.camera,
            flesh=self.flesh and not self.before,
            before=self.before,
            ellipsoids=self.ellipsoids,
            doubted=bool(project.calibration and project.calibration.open_doubts),
            hidden=None if self._camera_looked_through() is None else session.camera,
        )
        self.scene = build_scene(
            session.live, project.skeleton, project.camera_names, stage, self._focus, style
        )
        self.update()

    def _aim(self, stage: Stage) -> None:
        """Keep track of the subject, and have the eye go along if it is to follow."""
        session = self._session
        points = session.live.best(session.subject)
        points = points[known(points)]
        if not len(points) and not self._aimed and session.survey.extent is not None:
            points = session.survey.extent
        if not len(points) or session.held is not None:
            return
        focus = stage.place(np.median(points, axis=0))
        # Going up and down with every step would make the floor bob.
        if abs(focus[2] - stage.floor - 0.9) < 1.0:
            focus[2] = stage.floor + 0.9
        if not self._aimed:
            self.orbit.target = focus
        elif self.follow:
            self.orbit.target = self.orbit.target + focus - self._focus
        self._focus, self._aimed = focus, bool(session.survey.sizes)

    def _camera_looked_through(self) -> Camera | None:
        camera = self._session.live.cameras[self._session.camera] if self.through else None
        return camera and Stage.of(self._session.survey).camera(camera)

    def _leave_camera(self) -> None:
        if self.through:
            self.through = False
            self.left_camera.emit()
            self.redraw()

    def _fall_back(self, error: Exception) -> None:
        self.renderer.close()
        self.renderer = PaintedRenderer()
        self.reason = f"Simple 3D view: {str(error).strip().splitlines()[0]}."

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.scene is None:
                painter.fillRect(self.rect(), theme.GROUND)
                return
            eye, start = self.eye(), time.monotonic()
            try:
                self.renderer.paint(painter, self.scene, eye)
            except RuntimeError as error:
                self._fall_back(error)
                self.renderer.paint(painter, self.scene, eye)
            _paint_outlines(painter, self.scene, eye)
            self._paint_words(painter, self.scene, eye)
            self._cost += 0.2 * (min(time.monotonic() - start, 0.05) - self._cost)

    def _paint_words(self, painter: QPainter, scene: Scene, eye: Camera) -> None:
        painter.setPen(theme.FAINT_INK)
        for text, point in scene.captions:
            x, y = eye.project(point)
            if 0 < x < self.width() and 0 < y < self.height():
                width = self.fontMetrics().horizontalAdvance(text)
                painter.drawText(QPointF(min(max(x - width / 2, 2), self.width() - width), y), text)
        inside = self.rect().adjusted(6, 4, -6, -4)
        painter.drawText(
            inside, Qt.AlignmentFlag.AlignBottom | Qt.TextFlag.TextWordWrap, self.reason
        )
        calibration = self._session.project.calibration
        if calibration is not None and calibration.open_doubts:
            painter.setPen(theme.GUIDE)
            painter.drawText(inside, "Uncertain: see the advice below")

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._take_over()
        self.orbit.approach(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 240))
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer, self._dragged = position_of(event), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step = position_of(event) - self._pointer
        if self._dragged or np.linalg.norm(step) > STILL:
            self._take_over()
            self._pointer, self._dragged = position_of(event), True
            if event.buttons() & Qt.MouseButton.LeftButton and not event.modifiers():
                self.orbit.turn(step)
            else:
                self.orbit.pan(step, self.eye().size)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._dragged and event.button() == Qt.MouseButton.LeftButton:
            self._pick(position_of(event))

    def _take_over(self) -> None:
        """Go on orbiting from the direction of the camera that was being looked through."""
        if (camera := self._camera_looked_through()) is not None:
            self.orbit.look_along(camera.rotation[2])
        self._leave_camera()

    def _pick(self, point: Floats) -> None:
        if self.scene is None:
            return
        away = np.linalg.norm(self.eye().project(self.scene.joints) + 0.5 - point, axis=-1)
        away = np.nan_to_num(away, nan=np.inf)
        if away.min() <= PICK_REACH:
            subject, joint = np.unravel_index(away.argmin(), away.shape)
            self._session.select(subject=int(subject), joint=int(joint))
