"""The 3D view: orbit, follow, look through a camera, pick a joint and drag it."""

import os
import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import islice
from typing import Protocol

import numpy as np
from PySide6.QtCore import QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.geometry.camera import Camera, Model
from poseapp.gui import theme
from poseapp.gui.panes.gestures import STILL, ZOOM_PER_NOTCH, position_of
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.session import Session
from poseapp.gui.view3d import overlays
from poseapp.gui.view3d.dragging import Dragging
from poseapp.gui.view3d.orbit import Orbit
from poseapp.gui.view3d.painted import FAR_OUT, PaintedRenderer
from poseapp.gui.view3d.scene import Scene, Stage, Style, build_scene

PICK_REACH, GRIP_REACH = 16.0, 10.0
REDRAW_SECONDS = 0.025  # Apart, at the least.
MOST_SHARE = 0.1  # Of the window's time, while things keep changing. Software OpenGL is slow.
NO_OPENGL = ImportError, OSError, RuntimeError


class Renderer(Protocol):
    def paint(self, painter: QPainter, scene: Scene, eye: Camera) -> None: ...

    def close(self) -> None: ...


def import_opengl() -> Callable[[], Renderer]:
    """The renderer's class. This, or making one, may raise any of NO_OPENGL."""
    if os.environ.get("POSEAPP_NO_OPENGL"):
        raise RuntimeError("POSEAPP_NO_OPENGL is set")
    from poseapp.gui.view3d.opengl import OpenGLRenderer

    return OpenGLRenderer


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

    alone: the panes are hidden, so it need not leave them any time.
    reason: why it is drawn without OpenGL, if it is.
    """

    left_camera = Signal()

    def __init__(self, session: Session, panes: PaneGrid) -> None:
        super().__init__()
        self._session, self._panes = session, panes
        self.orbit = Orbit()
        self.follow, self.flesh, self.through = True, True, False
        self.before, self.ellipsoids, self.trails, self.kept = False, True, False, True
        self.alone, self.body = False, True
        self._gripped = False
        self._dragging: Dragging | None = None
        self._nudged: tuple[Hashable, Dragging, Floats] | None = None
        self.scene: Scene | None = None
        self._focus = self.orbit.target
        self._aimed, self._redrawn, self._cost = False, 0.0, 0.0
        self._posing = 0.0
        self._pointer: Floats = np.zeros(2)
        self._dragged = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.redraw)
        self.setMinimumSize(220, 90)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.renderer: Renderer = PaintedRenderer()
        self.reason = ""
        try:
            self.renderer = import_opengl()()
        except NO_OPENGL as error:
            self._fall_back(error)
        self.invalidate()
        session.updated.connect(self.invalidate)
        session.glimpsed.connect(self.invalidate)

    def invalidate(self) -> None:
        """Redraw just after the panes have, when the user's next event is furthest off.

        If the last redraw is too recent, wait: for a later change, or to draw this one after all.
        """
        if self.alone or self._dragging is not None:
            if not self._timer.isActive():
                self._timer.start(1)
            return
        apart = max(REDRAW_SECONDS, (self._cost + self._posing) / MOST_SHARE)
        due = time.monotonic() - self._redrawn > apart
        self._timer.start(1 if due else round(2000 * min(apart, 2 * REDRAW_SECONDS)))

    def reset(self) -> None:
        self.orbit, self._aimed = Orbit(), False
        self._leave_camera()
        self.redraw()

    def look_from(self, side: str) -> None:
        """The subject's "front", "side" or "top". Asked for again, the first two go round."""
        session = self._session
        pose = Stage.of(session.survey).place(session.live.best(session.subject))
        lefts = [joint.side == "left" for joint in session.project.skeleton.joints]
        x, y, _ = np.nansum((pose - pose[session.project.skeleton.mirrored])[lefts], axis=0)
        self._leave_camera()
        self.orbit.look_from(side, float(np.arctan2(y, x)))
        self.update()

    def turn(self, step: Floats) -> None:
        self._take_over()
        self.orbit.turn(step)
        self.update()

    def approach(self, notches: float) -> None:
        self._take_over()
        self.orbit.approach(ZOOM_PER_NOTCH ** (notches / 2))
        self.update()

    def nudge(self, step: Floats, gesture: Hashable) -> None:
        """Move the active joint as a drag by that many points would.

        The steps of one gesture add up from its start, whatever a refit makes of them meanwhile.
        """
        if self._nudged is None or self._nudged[0] != gesture:
            dragging = self._take_hold(np.zeros(2))
            self._nudged = (gesture, dragging, np.zeros(2)) if dragging else None
        if self._nudged is not None:
            _, dragging, total = self._nudged
            total += step
            dragging.move(total)
            dragging.end(True, gesture)

    def _take_hold(self, press: Floats) -> Dragging | None:
        try:
            return Dragging(self._session, self.eye(), press)
        except PoseappError as error:
            self._session.said.emit(sentence(str(error)))
            return None

    def cancel_drag(self) -> None:
        self._end_drag(keep=False)

    def _end_drag(self, keep: bool) -> None:
        dragging, self._dragging = self._dragging, None
        if dragging is not None:
            dragging.end(keep)

    def close_renderer(self) -> None:
        self._timer.stop()
        self._session.updated.disconnect(self.invalidate)
        self._session.glimpsed.disconnect(self.invalidate)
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
        flesh = self.flesh and not self.before and not (self.kept and project.reference)
        doubted = bool(project.calibration and project.calibration.open_doubts)
        figures, whole = session.figures, self.body and flesh and not doubted
        fleshed = figures.own(session.live, session.subject) if whole else {}
        self._posing = min(time.monotonic() - self._redrawn, 0.01) if fleshed else 0.0
        style = Style(
            subject=session.subject,
            joint=session.joint,
            camera=session.camera,
            flesh=flesh,
            before=self.before,
            ellipsoids=self.ellipsoids,
            doubted=doubted,
            hidden=None if self._camera_looked_through() is None else session.camera,
            figures=fleshed,
            radii=figures.outfits.radii,
            preview=figures.preview,
        )
        self.scene = build_scene(
            session.live, project.skeleton, project.camera_names, stage, self._focus, style
        )
        self.scene.outlines.extend(overlays.trails(session, stage) if self.trails else ())
        self.scene.outlines.extend(overlays.kept_result(session, stage) if self.kept else ())
        self.update()

    def _aim(self, stage: Stage) -> None:
        """Keep track of the subject, and have the eye go along if it is to follow."""
        session = self._session
        preview = session.figures.preview
        points = session.live.best(session.subject) if preview is None else preview.points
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
        if (preview := self._session.figures.preview) is not None:
            text = f"Preview of frame {preview.frame}"
            painter.fillRect(painter.boundingRect(inside, 0, text), theme.GROUND)
            painter.setPen(theme.FUTURE)
            painter.drawText(inside, text)
        elif calibration is not None and calibration.open_doubts:
            painter.setPen(theme.GUIDE)
            painter.drawText(inside, "Uncertain: see the advice below")

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.approach(event.angleDelta().y() / 120)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.cancel_drag()
        self._pointer, self._dragged = position_of(event), False
        # Only the active joint, or orbiting would move whichever lay under the pointer.
        session, left = self._session, event.button() == Qt.MouseButton.LeftButton
        away = self._distances(self._pointer)
        self._gripped = (
            left
            and not event.modifiers()
            and away.size > 0
            and away[session.subject, session.joint] <= GRIP_REACH
        )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step = position_of(event) - self._pointer
        if self._gripped:
            if not self._dragged and np.linalg.norm(step) > STILL:
                self._dragged = True
                self._dragging = self._take_hold(self._pointer)
            if self._dragging is not None:
                self._dragging.move(position_of(event))
        elif self._dragged or np.linalg.norm(step) > STILL:
            self._take_over()
            self._pointer, self._dragged = position_of(event), True
            if event.buttons() & Qt.MouseButton.LeftButton and not event.modifiers():
                self.orbit.turn(step)
            else:
                self.orbit.pan(step, self.eye().size)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._end_drag(keep=True)
        if not self._dragged and event.button() == Qt.MouseButton.LeftButton:
            self._pick(position_of(event))

    def _take_over(self) -> None:
        """Go on orbiting from the direction of the camera that was being looked through."""
        if (camera := self._camera_looked_through()) is not None:
            self.orbit.look_along(camera.rotation[2])
        self._leave_camera()

    def _distances(self, point: Floats) -> Floats:
        """(subject, joint), on the screen."""
        if self.scene is None:
            return np.zeros((0, 0))
        away = np.linalg.norm(self.eye().project(self.scene.joints) + 0.5 - point, axis=-1)
        return np.asarray(np.nan_to_num(away, nan=np.inf))

    def _pick(self, point: Floats) -> None:
        if (away := self._distances(point)).min(initial=np.inf) <= PICK_REACH:
            subject, joint = np.unravel_index(away.argmin(), away.shape)
            self._session.select(subject=int(subject), joint=int(joint))
