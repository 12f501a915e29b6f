"""The 3D view: orbit, follow, look through a camera, pick a joint."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QOpenGLContext, QWheelEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from poseapp.base.arrays import Floats, known
from poseapp.geometry.camera import Camera, Model
from poseapp.gui import theme
from poseapp.gui.panes.gestures import STILL, ZOOM_PER_NOTCH, position_of
from poseapp.gui.panes.viewport import Viewport
from poseapp.gui.session import Session
from poseapp.gui.view3d.orbit import Orbit
from poseapp.gui.view3d.painted import PaintedRenderer
from poseapp.gui.view3d.scene import Scene, Stage, Style, build_scene

PICK_REACH = 16.0
REDRAW_MS = 30  # Changes are gathered for this long, so that the panes come first.


class Renderer(Protocol):
    @property
    def widget(self) -> QWidget: ...

    def show(self, scene: Scene, eye: Camera) -> None: ...

    def close(self) -> None: ...


def opengl_obstacle() -> str | None:
    """Why OpenGL cannot be used. A canvas made regardless would turn the whole window black."""
    if os.environ.get("POSEAPP_NO_OPENGL"):
        return "POSEAPP_NO_OPENGL is set"
    context = QOpenGLContext()
    if not context.create():
        return "this display offers no OpenGL"
    if context.isOpenGLES() or context.format().majorVersion() < 2:
        return "this display lacks desktop OpenGL 2"
    return None


class View3D(QWidget):
    """through: looking through the active camera, framed as its pane is."""

    left_camera = Signal()

    def __init__(self, session: Session, viewport_of: Callable[[int], Viewport]) -> None:
        super().__init__()
        self._session, self._viewport_of = session, viewport_of
        self.orbit = Orbit()
        self.follow, self.flesh, self.through = True, True, False
        self.scene: Scene | None = None
        self._focus = self.orbit.target
        self._aimed = False
        self._drag: tuple[Floats, Floats] | None = None
        self._timer = QTimer(self, singleShot=True, interval=REDRAW_MS)
        self._timer.timeout.connect(self.redraw)
        self.reason = theme.plain_label(wrap=True)
        self.reason.hide()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self._layout.addWidget(self.reason)
        self.setMinimumSize(220, 160)
        self.renderer: Renderer = self._first_renderer()
        self._install()
        session.updated.connect(self.invalidate)

    def invalidate(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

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
        widget, camera = self.renderer.widget, self._camera_looked_through()
        size = max(widget.width(), 1), max(widget.height(), 1)
        if camera is None:
            return self.orbit.camera(size)
        framing = self._viewport_of(self._session.camera).resized(size).matrix
        matrix = np.vstack([framing - [0, 0, 0.5], [0, 0, 1]]) @ camera.matrix
        model = Model.AFFINE if camera.model is Model.AFFINE else Model.PERSPECTIVE
        return replace(camera, size=size, matrix=matrix, distortion=np.zeros(0), model=model)

    def redraw(self) -> None:
        self._timer.stop()
        session, stage = self._session, Stage.of(self._session.survey)
        project = session.project
        self._aim(stage)
        style = Style(
            subject=session.subject,
            joint=session.joint,
            camera=session.camera,
            flesh=self.flesh,
            doubted=bool(project.calibration and project.calibration.open_doubts),
            hidden=None if self._camera_looked_through() is None else session.camera,
        )
        self.scene = build_scene(
            session.live, project.skeleton, project.camera_names, stage, self._focus, style
        )
        self.renderer.show(self.scene, self.eye())

    def _aim(self, stage: Stage) -> None:
        """Keep track of the subject, and have the eye go along if it is to follow."""
        session = self._session
        points = session.pose.points[known(session.pose.points)]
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

    def _first_renderer(self) -> Renderer:
        obstacle = opengl_obstacle()
        if obstacle is None:
            try:
                from poseapp.gui.view3d.opengl import OpenGLRenderer

                return OpenGLRenderer(
                    lambda why: QTimer.singleShot(0, self, lambda: self._fall_back(why))
                )
            except (ImportError, OSError, RuntimeError) as error:
                obstacle = f"OpenGL did not load ({error})"
        return self._painter(obstacle)

    def _painter(self, why: str) -> Renderer:
        self.reason.setText(f"Simple 3D view, because {why}.")
        self.reason.show()
        return PaintedRenderer()

    def _fall_back(self, why: str) -> None:
        self.renderer.close()
        self.renderer.widget.deleteLater()
        self.renderer = self._painter(why)
        self._install()

    def _install(self) -> None:
        self._layout.insertWidget(0, self.renderer.widget, 1)
        self.renderer.widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.renderer.widget.installEventFilter(self)
        self.invalidate()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent):
            self._mouse(event)
        elif isinstance(event, QWheelEvent):
            self._take_over()
            self.orbit.approach(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 240))
            self.redraw()
        else:
            if event.type() == QEvent.Type.Resize:
                self.redraw()
            return False
        return True

    def _take_over(self) -> None:
        """Go on orbiting from the direction of the camera that was being looked through."""
        if (camera := self._camera_looked_through()) is not None:
            self.orbit.look_along(camera.rotation[2])
        self._leave_camera()

    def _mouse(self, event: QMouseEvent) -> None:
        point = position_of(event)
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick):
            self._drag = point, point
        elif self._drag is None:
            return
        elif event.type() == QEvent.Type.MouseButtonRelease:
            if self._drag[1] is self._drag[0] and event.button() == Qt.MouseButton.LeftButton:
                self._pick(point)
            self._drag = None
        elif self._drag[1] is not self._drag[0] or np.linalg.norm(point - self._drag[0]) > STILL:
            self._take_over()
            step, self._drag = point - self._drag[1], (self._drag[0], point)
            if event.buttons() & Qt.MouseButton.LeftButton and not event.modifiers():
                self.orbit.turn(step)
            else:
                self.orbit.pan(step, self.eye().size)
            self.redraw()

    def _pick(self, point: Floats) -> None:
        if self.scene is None:
            return
        away = np.linalg.norm(self.eye().project(self.scene.joints) + 0.5 - point, axis=-1)
        away = np.nan_to_num(away, nan=np.inf)
        if away.min() <= PICK_REACH:
            subject, joint = np.unravel_index(away.argmin(), away.shape)
            self._session.select(subject=int(subject), joint=int(joint))
