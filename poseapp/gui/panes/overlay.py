"""Drawing labels, reprojections, errors and epipolar lines over a picture.

This runs for every pane at every step of a drag, so it keeps to plain tuples and few calls to Qt.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from poseapp.base.arrays import Floats
from poseapp.body.skeleton import Side, Skeleton
from poseapp.gui import theme
from poseapp.gui.panes import sprites
from poseapp.gui.panes.viewport import FAR_OUT, Viewport
from poseapp.operations.live import LiveFrame, LivePose
from poseapp.project.labels import Source, State
from poseapp.project.observations import WEAK

Point: TypeAlias = tuple[float, float]
Points: TypeAlias = list[Point | None]

SHAPES: dict[int, sprites.Shape] = {
    Source.DETECTED: "diamond",
    Source.PROPOSED: "diamond",
    Source.REPROJECTED: "square",
    Source.POSED: "square",
}


@dataclass(frozen=True)
class Focus:
    """What the user is working on, and wants to see."""

    subject: int
    joint: int | None
    recent: int | None
    held: int | None
    errors: bool


def _points(viewport: Viewport, pixels: Floats) -> Points:
    on_pane = viewport.to_pane(pixels).tolist()
    return [(x, y) if abs(x) + abs(y) < FAR_OUT else None for x, y in on_pane]


def _in_sight(viewport: Viewport, line: Floats) -> list[QPointF]:
    """The part of a polyline whose pieces may cross the pane."""
    points = viewport.to_pane(line)
    low, high = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
    pieces = np.flatnonzero(((high >= 0) & (low <= viewport.size)).all(axis=1))
    part = points[pieces[0] : pieces[-1] + 2] if len(pieces) else points[:0]
    return [QPointF(x, y) for x, y in part.tolist()]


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
            theirs = _points(viewport, other.pixels[camera])
            painter.setPen(QPen(theme.faded(theme.subject_colour(subject), 200), 1.5))
            ends = ((theirs[bone.start], theirs[bone.end]) for bone in skeleton.bones)
            painter.drawLines([QLineF(*start, *end) for start, end in ends if start and end])
    pose = live.poses[focus.subject]
    labels = _points(viewport, pose.pixels[camera])
    images = _points(viewport, pose.reprojected[camera])

    # Once a joint is placed here, its line would only hide the picture, except during a drag.
    for joint, strong in ((focus.recent, False), (focus.joint, True)):
        if joint is not None and (labels[joint] is None or (strong and focus.held is not None)):
            for line in live.guides(focus.subject, joint, camera, focus.held):
                painter.setPen(theme.faded(theme.GUIDE, 255 if strong else 110))
                painter.drawPolyline(_in_sight(viewport, line))

    _bones(painter, skeleton, labels, images)
    suspect = pose.suspect[camera].tolist()
    for alarming, colour in ((False, theme.INK), (True, theme.SUSPECT)):
        misses = [
            QLineF(*label, *image)
            for label, image, wrong in zip(labels, images, suspect, strict=True)
            if label and image and wrong == alarming and math.dist(label, image) > 4
        ]
        if misses and (alarming or focus.errors):
            painter.setPen(colour)
            painter.drawLines(misses)
    _marks(painter, skeleton, pose, camera, labels, images, focus.joint)
    _captions(painter, pose, camera, labels, focus)


def paint_tags(
    painter: QPainter, viewport: Viewport, live: LiveFrame, camera: int, names: list[str]
) -> None:
    """Each subject's number key and name, in its colour, over its pose."""
    for number, (pose, name) in enumerate(zip(live.poses, names, strict=False)):
        if points := [point for point in _points(viewport, pose.pixels[camera]) if point]:
            (x, y), text = min(points, key=lambda point: point[1]), f" {number + 1} {name} "
            box = painter.boundingRect(QRectF(x, y - 22, 0, 0), Qt.AlignmentFlag.AlignCenter, text)
            painter.fillRect(box, theme.subject_colour(number))
            painter.setPen(theme.GROUND)
            painter.drawText(box, text)


@cache
def _bone_pen(side: Side, dashed: bool) -> QPen:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return QPen(theme.SIDES[side], 1.0, style)


def _bones(painter: QPainter, skeleton: Skeleton, labels: Points, images: Points) -> None:
    """Dashed where an end is only a reprojection."""
    lines: dict[tuple[Side, bool], list[QLineF]] = {}
    for bone, side in zip(skeleton.bones, skeleton.bone_sides, strict=True):
        start, end = labels[bone.start], labels[bone.end]
        dashed = not (start and end)
        start, end = start or images[bone.start], end or images[bone.end]
        if start and end:
            lines.setdefault((side, dashed), []).append(QLineF(*start, *end))
    for (side, dashed), alike in lines.items():
        painter.setPen(_bone_pen(side, dashed))
        painter.drawLines(alike)


def _marks(
    painter: QPainter,
    skeleton: Skeleton,
    pose: LivePose,
    camera: int,
    labels: Points,
    images: Points,
    active: int | None,
) -> None:
    density, reach = painter.device().devicePixelRatioF(), sprites.REACH
    records, suspect = pose.records[camera], pose.suspect[camera].tolist()
    sources, states = records["source"].tolist(), records["state"].tolist()
    confidence, accepted = records["confidence"].tolist(), pose.accepted[camera].tolist()
    for joint, (label, image) in enumerate(zip(labels, images, strict=True)):
        if (at := label or image) is None:
            continue
        shapes: list[sprites.Shape] = [SHAPES.get(sources[joint], "circle") if label else "cross"]
        if shapes == ["diamond"] and (accepted[joint] or confidence[joint] < WEAK):
            shapes = ["accepted" if accepted[joint] else "weak"]
        shapes += ["suspect"] if suspect[joint] else []
        shapes += ["active"] if joint == active else []
        corner, hollow = QPointF(at[0] - reach, at[1] - reach), states[joint] == State.OCCLUDED
        for shape in shapes:
            painter.drawImage(
                corner, sprites.mark(shape, skeleton.joints[joint].side, hollow, density)
            )


def _captions(painter: QPainter, pose: LivePose, camera: int, labels: Points, focus: Focus) -> None:
    """Each label's error in pixels, on the side away from the body, where there is room."""
    there = {joint: label for joint, label in enumerate(labels) if label}
    if not there:
        return
    middle = sum(x for x, _ in there.values()) / len(there)
    density, half = painter.device().devicePixelRatioF(), sprites.CAPTION_HEIGHT / 2
    errors, suspect = pose.errors[camera].tolist(), pose.suspect[camera].tolist()
    measured = [j for j in there if errors[j] >= 0 and pose.evidence[camera, j]]
    urgent = [joint for joint in measured if suspect[joint] or joint == focus.joint]
    taken = [(x - 3, x + 3, y - 3 - half, y + 3 + half) for x, y in there.values()]
    # During a drag the other numbers stand still, and would only be in the way.
    others = [each for each in measured if each not in urgent]
    for joint in urgent + (others if focus.errors and focus.held is None else []):
        text = f"{errors[joint]:.{0 if errors[joint] >= 9.95 else 1}f}"
        image, width = sprites.caption(text, suspect[joint], density)
        (x, y), gap = there[joint], 12 if joint in urgent else 7
        level = [(left, right) for left, right, top, bottom in taken if top < y < bottom]
        sides = [x + gap, x - gap - width][:: 1 if x >= middle else -1]
        free = [at for at in sides if all(at > b or at + width < a for a, b in level)]
        if free or joint in urgent:
            left = (free or sides)[0]
            taken.append((left, left + width, y - 2 * half, y + 2 * half))
            painter.drawImage(QPointF(left, y - half), image)
