"""The skeleton editor's picture of the rest pose, from the front and from the side."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats, known
from poseapp.gui import theme
from poseapp.gui.body_diagram import flat_layout
from poseapp.gui.panes.gestures import position_of
from poseapp.gui.skeleton.state import Drafting

MARGIN, CAPTION, REACH = 18, 30, 16


class SkeletonPreview(QWidget):
    def __init__(self, state: Drafting) -> None:
        super().__init__()
        self._state = state
        self.setMinimumSize(260, 300)
        self.setToolTip("Click a joint to choose it.")
        state.changed.connect(self.update)

    def places(self) -> tuple[Floats, float]:
        """(view, joint, 2), NaN for a joint without a place, and the pixels to a metre.

        Without any rest place there is one view, which only shows the sides, and no scale.
        """
        skeleton = self._state.draft.skeleton
        rest = np.array([joint.rest or (np.nan,) * 3 for joint in skeleton.joints])
        if placed := known(rest).any():
            views = np.array([rest[:, [0, 2]], rest[:, [1, 2]]]) * [1, -1]
        else:
            views = flat_layout(replace(skeleton, name="", bones=()))[None].astype(float)
        low, high = np.nanmin(views, axis=1), np.nanmax(views, axis=1)
        spans, count = high - low, len(views)
        room = np.array([self.width() - 2 * MARGIN * count, self.height() - 2 * (MARGIN + CAPTION)])
        whole = np.array([spans[:, 0].sum(), spans[:, 1].max()])
        scale = float(np.min(room / np.maximum(whole, 1e-3)))
        widths = scale * spans[:, 0] + (self.width() - scale * whole[0]) / count
        middles = np.column_stack([widths.cumsum() - widths / 2, [self.height() / 2] * count])
        return (views - (low + high)[:, None] / 2) * scale + middles[:, None], scale * placed

    def mousePressEvent(self, event: QMouseEvent) -> None:
        away = np.linalg.norm(self.places()[0] - position_of(event), axis=-1).min(axis=0)
        if np.nanmin(away) <= REACH:
            self._state.choose(joint=int(np.nanargmin(away)))

    def paintEvent(self, event: QPaintEvent) -> None:
        views, scale = self.places()
        joint = self._state.draft.skeleton.joints[self._state.joint]
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.GROUND)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            titles = ("Front", "Side") if scale else ("No rest pose: joints by side",)
            for title, places in zip(titles, views, strict=True):
                self._draw(painter, places, scale)
                middle = (np.nanmin(places[:, 0]) + np.nanmax(places[:, 0])) / 2
                painter.setPen(theme.FAINT_INK)
                painter.drawText(
                    QRectF(middle - 150, 0, 300, CAPTION), Qt.AlignmentFlag.AlignCenter, title
                )
            painter.setPen(theme.SIDES[joint.side])
            foot = QRectF(0, self.height() - CAPTION, self.width(), CAPTION)
            lacking = " has no rest place" if scale and joint.rest is None else ""
            painter.drawText(foot, Qt.AlignmentFlag.AlignCenter, joint.name + lacking)

    def _draw(self, painter: QPainter, places: Floats, scale: float) -> None:
        state, there = self._state, known(places)
        skeleton, points = state.draft.skeleton, [QPointF(x, y) for x, y in places.tolist()]
        for number, (bone, side) in enumerate(
            zip(skeleton.bones, skeleton.bone_sides, strict=True)
        ):
            if not (there[bone.start] and there[bone.end]):
                continue
            ends, colour = (points[bone.start], points[bone.end]), theme.SIDES[side]
            if width := min(2 * scale * (bone.radius or 0.0), self.height()):
                flesh = QPen(theme.faded(colour, 36), width)
                flesh.setCapStyle(Qt.PenCapStyle.RoundCap)
                painter.setPen(flesh)
                painter.drawLine(*ends)
            line = QPen(theme.GUIDE, 3) if number == state.bone else QPen(colour, 1.5)
            line.setStyle(Qt.PenStyle.SolidLine if bone.rigid else Qt.PenStyle.DashLine)
            painter.setPen(line)
            painter.drawLine(*ends)
        painter.setPen(QPen(theme.GROUND, 1))
        for number in np.flatnonzero(there).tolist():
            painter.setBrush(theme.SIDES[skeleton.joints[number].side])
            painter.drawEllipse(points[number], 4.0, 4.0)
        if there[state.joint]:
            painter.setPen(QPen(theme.GUIDE, 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(points[state.joint], 9.0, 9.0)
