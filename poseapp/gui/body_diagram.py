"""A small figure that shows which joint and side is meant, and what the active pane has."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen

from poseapp.base.arrays import Floats, unit
from poseapp.body.skeleton import Skeleton
from poseapp.gui import theme
from poseapp.gui.panes.gestures import position_of
from poseapp.gui.session import Session
from poseapp.gui.side_panel import SidePanel
from poseapp.project.labels import placed

MARGIN = 12
GAP = 0.07  # Between joints, as a share of the figure's size.


@lru_cache(maxsize=2)
def flat_layout(skeleton: Skeleton) -> Floats:
    """(joint, 2) with y down: the rest pose from the front, or else a column for each side."""
    if skeleton.rest_pose is not None:
        spans = np.ptp(skeleton.rest_pose, axis=0)
        # An animal on all fours is clearer from above.
        flat = skeleton.rest_pose[:, [0, 2] if spans[2] >= spans[1] else [0, 1]] * [1, -1]
        return _spread_out(flat)
    columns = [{"right": -1, "centre": 0, "left": 1}[joint.side] for joint in skeleton.joints]
    rows = np.unique(np.minimum(np.arange(len(columns)), skeleton.mirrored), return_inverse=True)[1]
    return np.column_stack([np.multiply(columns, 0.25 * max(rows.max(), 1)), rows])


def _spread_out(flat: Floats) -> Floats:
    """Joints that would cover each other, as in a face or a foot, make room."""
    least = GAP * np.ptp(flat, axis=0).max()
    for _ in range(40):
        offsets = flat[:, None] - flat
        overlaps = np.maximum(least - np.linalg.norm(offsets, axis=-1, keepdims=True), 0)
        if not (pushes := (unit(offsets) * overlaps).sum(axis=1)).any():
            break
        flat = flat + 0.3 * pushes
    return flat


class BodyDiagram(SidePanel):
    """The subject faces the user, so their left is on the right."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: object = None
        self.setFixedSize(108, 148)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setToolTip(
            "Facing you. Filled joints are labelled in the active pane. Click to choose."
        )
        session.updated.connect(self._catch_up)

    def places(self) -> Floats:
        flat = flat_layout(self._session.project.skeleton)
        low, high = flat.min(axis=0), flat.max(axis=0)
        size = np.array([self.width(), self.height()])
        scale = np.min((size - 2 * MARGIN) / np.maximum(high - low, 1e-9))
        return np.asarray((flat - (low + high) / 2) * scale + size / 2)

    def _state(self) -> tuple[int, list[bool], list[bool]]:
        pose, camera = self._session.pose, self._session.camera
        return (
            self._session.joint,
            placed(pose.records[camera]).tolist(),
            pose.suspect[camera].tolist(),
        )

    def _catch_up(self) -> None:
        if (state := (self._session.project.skeleton, self._state())) != self._shown:
            self._shown = state
            self.update_soon()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        away = np.linalg.norm(self.places() - position_of(event), axis=1)
        self._session.select(joint=int(away.argmin()))

    def paintEvent(self, event: QPaintEvent) -> None:
        skeleton = self._session.project.skeleton
        active, there, suspect = self._state()
        points = [QPointF(x, y) for x, y in self.places().tolist()]
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.GROUND)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            top = QRectF(self.rect()).adjusted(8, 4, -8, 0)
            painter.setPen(theme.SIDES["right"])
            painter.drawText(top, Qt.AlignmentFlag.AlignLeft, "R")
            painter.setPen(theme.SIDES["left"])
            painter.drawText(top, Qt.AlignmentFlag.AlignRight, "L")
            for bone, side in zip(skeleton.bones, skeleton.bone_sides, strict=True):
                painter.setPen(QPen(theme.faded(theme.SIDES[side], 140), 2))
                painter.drawLine(points[bone.start], points[bone.end])
            for joint, point in enumerate(points):
                colour = theme.SIDES[skeleton.joints[joint].side]
                painter.setPen(QPen(theme.SUSPECT, 2.5) if suspect[joint] else QPen(colour, 1.3))
                painter.setBrush(colour if there[joint] else theme.GROUND)
                painter.drawEllipse(point, 3.8, 3.8)
            painter.setPen(QPen(theme.GUIDE, 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(points[active], 8.5, 8.5)
