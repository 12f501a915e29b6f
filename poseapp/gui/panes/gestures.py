"""What the mouse does in a pane."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QMouseEvent, QNativeGestureEvent, QSinglePointEvent, QWheelEvent

from poseapp.base.arrays import Floats
from poseapp.gui.labelling import Labelling
from poseapp.gui.panes.canvas import Canvas
from poseapp.project import label_edits, landmark_edits
from poseapp.project.edits import Edit
from poseapp.project.label_edits import Spot
from poseapp.project.labels import State, placed

GRAB = 8.0  # How near to a label a press takes hold of it, in points.
STILL = 3.0  # How far the pointer may slip in a click.
FINE = 0.15  # The gearing of a drag with Shift.
ZOOM_PER_NOTCH = 1.25
Kind = Literal["joint", "pose", "landmark", "box", "tool", "pan"]
Button, Modifier = Qt.MouseButton, Qt.KeyboardModifier


@dataclass
class _Press:
    """near: the label under the press. shift: how far the drag has gone, in picture pixels."""

    kind: Kind
    button: Qt.MouseButton
    spot: Spot | None
    near: int | None
    start: Floats
    last: Floats
    origin: Floats
    shift: Floats
    dragged: bool = False
    edit: Edit | None = None


def position_of(event: QSinglePointEvent) -> Floats:
    return np.array([event.position().x(), event.position().y()])


class Gestures(QObject):
    def __init__(self, canvas: Canvas, labelling: Labelling) -> None:
        super().__init__(canvas)
        self._canvas, self._session, self._labelling = canvas, canvas.session, labelling
        self._press: _Press | None = None
        canvas.installEventFilter(self)

    def cancel(self) -> None:
        """Drop a drag that is under way, leaving the label where it was."""
        press, self._press = self._press, None
        if press is not None and press.edit is not None:
            self._session.preview(None)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if isinstance(event, QMouseEvent):
            if kind == QEvent.Type.MouseMove:
                self._move(event)
            elif kind == QEvent.Type.MouseButtonRelease:
                self._release(event)
            else:
                self._begin(event)
        elif isinstance(event, QWheelEvent):
            self._zoom(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120), event)
        elif isinstance(event, QNativeGestureEvent):
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self._zoom(1 + event.value(), event)
        else:
            if kind == QEvent.Type.Leave:
                self._point_at(None)
            elif kind in (QEvent.Type.WindowDeactivate, QEvent.Type.Hide):
                self.cancel()
            return False
        return True

    def _zoom(self, factor: float, event: QSinglePointEvent) -> None:
        self._canvas.look(self._canvas.viewport.zoomed(factor, position_of(event)))

    def _point_at(self, pixel: Floats | None) -> None:
        self._canvas.pointer = pixel
        if self._canvas.showing.magnifier:
            self._canvas.update()

    def _label_near(self, point: Floats) -> int | None:
        """The nearest label within reach; the active joint's wins among those that overlap."""
        canvas, session = self._canvas, self._session
        on_pane = canvas.viewport.to_pane(session.pose.pixels[canvas.camera])
        distances = np.nan_to_num(np.linalg.norm(on_pane - point, axis=1), nan=np.inf)
        distances[session.joint] -= 1.5
        return (
            int(distances.argmin()) if distances.min() <= GRAB and canvas.showing.labels else None
        )

    def _begin(self, event: QMouseEvent) -> None:
        if self._press is not None and self._press.button != event.button():
            return
        self.cancel()
        canvas, session, point = self._canvas, self._session, position_of(event)
        session.select(camera=canvas.camera)
        canvas.setFocus()
        spot = session.spot(canvas.camera) if canvas.editable else None
        near, origin = self._label_near(point), canvas.viewport.to_picture(point)
        kind: Kind = "joint" if session.landmark is None else "landmark"
        if event.button() != Button.LeftButton or event.modifiers() & Modifier.ControlModifier:
            kind = "pan"
        elif session.tool is not None:
            kind = "tool"
            if spot is not None:
                session.tool.click(spot, origin)
        elif session.boxes is not None and session.landmark is None:
            kind = "box"
        elif event.modifiers() & Modifier.AltModifier and session.landmark is None:
            kind = "pose"
        self._press = _Press(kind, event.button(), spot, near, point, point, origin, np.zeros(2))

    def _move(self, event: QMouseEvent) -> None:
        canvas, session, press, point = self._canvas, self._session, self._press, position_of(event)
        if press is None:
            session.select(camera=canvas.camera)
            self._point_at(canvas.viewport.to_picture(point))
            return
        fine = bool(event.modifiers() & Modifier.ShiftModifier)
        if not (press.dragged or fine) and np.linalg.norm(point - press.start) <= STILL:
            return
        step = canvas.viewport.shift_in_picture(point - press.last)
        first, press.dragged, press.last = not press.dragged, True, point
        if press.kind == "pan":
            canvas.look(canvas.viewport.moved(-step))
            return
        if press.spot is None or press.spot != session.spot(canvas.camera):
            return
        if first and press.kind == "joint" and press.near is not None:
            press.origin = session.pose.pixels[canvas.camera, press.near]
            session.select(joint=press.near)
        press.shift = press.shift + step * (FINE if fine else 1.0)
        self._point_at(press.origin + press.shift)
        if press.kind == "box" and session.boxes is not None:
            ends = np.array([press.origin, press.origin + press.shift])
            session.boxes[canvas.camera] = np.concatenate([ends.min(axis=0), ends.max(axis=0) + 1])
            canvas.update()
        if press.kind == "tool" and session.tool is not None:
            session.tool.drag(press.spot, press.origin + press.shift)
        if press.kind in ("landmark", "box", "tool"):
            return
        if press.kind == "pose":
            press.edit = label_edits.move_pose(press.spot, press.shift)
        else:
            joint = session.joint if press.near is None else press.near
            press.edit = label_edits.place(press.spot, joint, press.origin + press.shift)
        session.preview(press.edit, canvas.camera)

    def _release(self, event: QMouseEvent) -> None:
        canvas, session, press = self._canvas, self._session, self._press
        if press is None or event.button() != press.button:
            return
        self.cancel()
        if press.spot is None or press.spot != session.spot(canvas.camera):
            return
        if session.tool is not None or press.kind == "tool":
            if session.tool and press.button == Button.RightButton and not press.dragged:
                session.tool.remove(press.spot)
        elif session.landmark is not None:
            where = session.landmark, press.spot.camera, press.spot.frame
            if press.kind == "landmark":
                session.edit(landmark_edits.click_landmark(*where, press.origin + press.shift))
            elif press.button == Button.RightButton and not press.dragged:
                session.edit(landmark_edits.remove_click(*where))
        elif press.edit is not None:
            if session.edit(press.edit) and press.kind == "joint" and press.near is None:
                self._labelling.advance(canvas.camera)
        elif session.boxes is not None:
            if not press.dragged:
                session.boxes.pop(canvas.camera, None)
                canvas.update()
        elif not press.dragged and (press.kind == "joint" or press.button == Button.RightButton):
            self._click(press, press.spot)

    def _click(self, press: _Press, spot: Spot) -> None:
        session = self._session
        right = press.button == Button.RightButton
        # Joints overlap in a side view, so a joint that is still to be placed goes where the
        # click is, even on top of another.
        lacking = not placed(session.pose.records[spot.camera])[session.joint]
        lacking |= session.is_asked(spot.camera)
        if press.near is None or (lacking and not right):
            self._labelling.place(
                spot.camera, press.origin, State.OCCLUDED if right else State.VISIBLE
            )
        elif right:
            session.edit(label_edits.toggle_occluded(spot, press.near))
        else:
            session.select(joint=press.near)
