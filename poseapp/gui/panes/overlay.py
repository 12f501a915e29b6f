"""Drawing labels, reprojections, errors and epipolar lines over a picture."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from poseapp.base.arrays import Floats, known
from poseapp.body.skeleton import Skeleton
from poseapp.gui import theme
from poseapp.gui.panes.viewport import Viewport
from poseapp.operations.live import LiveFrame, LivePose
from poseapp.project.labels import Source, State, by_model

FAR_OUT = 1e5  # Points of the pane. Qt's painter misdraws coordinates much larger.


@dataclass(frozen=True)
class Focus:
    """What the user is working on, and wants to see."""

    subject: int
    joint: int
    recent: int | None
    held: int | None
    errors: bool


def _pen(colour: QColor, width: float = 1.0, dashed: bool = False) -> QPen:
    return QPen(colour, width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def _points(viewport: Viewport, pixels: Floats) -> list[QPointF | None]:
    on_pane = viewport.to_pane(pixels).tolist()
    return [QPointF(x, y) if math.hypot(x, y) < FAR_OUT else None for x, y in on_pane]


def paint_overlay(
    painter: QPainter,
    viewport: Viewport,
    skeleton: Skeleton,
    live: LiveFrame,
    camera: int,
    focus: Focus,
) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for subject, other in enumerate(live.poses):
        if subject != focus.subject:
            _bones(painter, skeleton, _points(viewport, other.pixels[camera]), 90, 1.0)
    pose = live.poses[focus.subject]
    labels = _points(viewport, pose.pixels[camera])
    images = _points(viewport, pose.reprojected[camera])

    # Once a joint is placed here, its line would only hide the picture, except during a drag.
    for joint, strong in ((focus.recent, False), (focus.joint, True)):
        if joint is not None and (labels[joint] is None or (strong and focus.held is not None)):
            for line in live.guides(focus.subject, joint, camera, focus.held):
                _guide(painter, viewport, line, strong)

    if any(
        label is None and image is not None for label, image in zip(labels, images, strict=True)
    ):
        either = [
            image if label is None else label for label, image in zip(labels, images, strict=True)
        ]
        _bones(painter, skeleton, either, 150, 1.0, dashed=True)
    _bones(painter, skeleton, labels, 210, 1.6)
    _marks(painter, skeleton, pose, camera, labels, images, focus)
    _captions(painter, pose, camera, labels, focus)


def _guide(painter: QPainter, viewport: Viewport, line: Floats, strong: bool) -> None:
    curve = QPolygonF([point for point in _points(viewport, line) if point is not None])
    painter.setPen(_pen(theme.faded(theme.GUIDE, 255 if strong else 110)))
    painter.drawPolyline(curve)


def _bones(
    painter: QPainter,
    skeleton: Skeleton,
    points: list[QPointF | None],
    alpha: int,
    width: float,
    dashed: bool = False,
) -> None:
    for bone, side in zip(skeleton.bones, skeleton.bone_sides, strict=True):
        start, end = points[bone.start], points[bone.end]
        if start is not None and end is not None:
            painter.setPen(_pen(theme.faded(theme.SIDES[side], alpha), width, dashed))
            painter.drawLine(start, end)


def _marks(
    painter: QPainter,
    skeleton: Skeleton,
    pose: LivePose,
    camera: int,
    labels: list[QPointF | None],
    images: list[QPointF | None],
    focus: Focus,
) -> None:
    """A circle is a person's label, a diamond a model's, a square an accepted reprojection.

    Each is hollow if occluded. A cross is a reprojection on offer.
    """
    records = pose.records[camera]
    models = by_model(records).tolist()
    accepted = (records["source"] == Source.REPROJECTED).tolist()
    occluded = (records["state"] == State.OCCLUDED).tolist()
    for joint, (label, image) in enumerate(zip(labels, images, strict=True)):
        colour, suspect = theme.SIDES[skeleton.joints[joint].side], pose.suspect[camera, joint]
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if label is not None:
            if image is not None and (suspect or focus.errors):
                painter.setPen(_pen(theme.SUSPECT if suspect else theme.INK))
                painter.drawLine(label, image)
            if suspect:
                painter.setPen(_pen(theme.SUSPECT, 2.5))
                painter.drawEllipse(label, 7.0, 7.0)
            painter.setPen(_pen(colour, 1.5) if occluded[joint] else _pen(theme.OUTLINE))
            painter.setBrush(theme.faded(theme.OUTLINE, 110) if occluded[joint] else colour)
            if models[joint]:
                corners = ((4.8, 0), (0, 4.8), (-4.8, 0), (0, -4.8))
                painter.drawPolygon([label + QPointF(*corner) for corner in corners])
            elif accepted[joint]:
                painter.drawRect(QRectF(label.x() - 3.2, label.y() - 3.2, 6.4, 6.4))
            else:
                painter.drawEllipse(label, 3.6, 3.6)
        elif image is not None:
            arms = [QLineF(image - arm, image + arm) for arm in (QPointF(5, 0), QPointF(0, 5))]
            for pen in (_pen(theme.OUTLINE, 3.2), _pen(colour, 1.4)):
                painter.setPen(pen)
                painter.drawLines(arms)
        if joint == focus.joint and (where := image if label is None else label) is not None:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for pen in (_pen(theme.OUTLINE, 3.0), _pen(theme.GUIDE, 1.4)):
                painter.setPen(pen)
                painter.drawEllipse(where, 10.0, 10.0)


def _captions(
    painter: QPainter,
    pose: LivePose,
    camera: int,
    labels: list[QPointF | None],
    focus: Focus,
) -> None:
    """Each label's error in pixels, on the side away from the body, where there is room."""
    there = {joint: label for joint, label in enumerate(labels) if label is not None}
    if not there:
        return
    middle = sum(label.x() for label in there.values()) / len(there)
    errors, suspect, metrics = pose.errors[camera], pose.suspect[camera], painter.fontMetrics()
    measured = known(errors[:, None]) & pose.evidence[camera]
    urgent = suspect | (np.arange(len(errors)) == focus.joint)
    taken = [QRectF(label.x() - 3, label.y() - 3, 6, 6) for label in there.values()]
    for joint in np.argsort(~urgent, kind="stable").tolist():
        if joint not in there or not measured[joint] or not (focus.errors or urgent[joint]):
            continue
        text = f"{errors[joint]:.{0 if errors[joint] >= 9.95 else 1}f}"
        width, gap, at = (
            metrics.horizontalAdvance(text) + 4,
            12 if urgent[joint] else 7,
            there[joint],
        )
        lefts = [at.x() + gap, at.x() - gap - width][:: 1 if at.x() >= middle else -1]
        boxes = [QRectF(left, at.y() - 6, width, 12) for left in lefts]
        box = next((box for box in boxes if not any(map(box.intersects, taken))), None)
        if box is None and not urgent[joint]:
            continue
        box = box or boxes[0]
        taken.append(box)
        painter.fillRect(box, theme.SUSPECT if suspect[joint] else theme.faded(theme.OUTLINE, 130))
        painter.setPen(theme.INK)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
