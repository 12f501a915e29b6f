"""Drawing other frames over this one: the poses before and after, and the active joint's trail."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QPainter, QPen

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.skeleton import Skeleton
from poseapp.gui import theme
from poseapp.gui.panes.viewport import FAR_OUT, Viewport

SKINS = (150, 70)  # The opacities of the nearest poses and of the next.


def _lines(viewport: Viewport, segments: Floats) -> list[QLineF]:
    ends = viewport.to_pane(segments).reshape(-1, 4)
    return [QLineF(*row) for row in ends[(np.abs(ends) < FAR_OUT).all(axis=1)].tolist()]


def paint_skins(
    painter: QPainter, viewport: Viewport, skeleton: Skeleton, poses: Floats, steps: Ints
) -> None:
    """poses: (frame, joint, 2). steps: how many frames after this one each is."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    there = known(poses).any(axis=1)
    for ink, side in (
        (theme.PAST, poses[there & (steps < 0)][::-1]),
        (theme.FUTURE, poses[there & (steps > 0)]),
    ):
        for pose, alpha in zip(side, SKINS, strict=False):
            painter.setPen(QPen(theme.faded(ink, alpha), 1.5))
            painter.drawLines(_lines(viewport, pose[skeleton.bone_ends]))


def paint_trail(painter: QPainter, viewport: Viewport, pixels: Floats, steps: Ints) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for ink, part in ((theme.PAST, steps <= 0), (theme.FUTURE, steps >= 0)):
        own = pixels[part & known(pixels)]
        painter.setPen(QPen(ink, 1.2))
        painter.drawLines(_lines(viewport, np.stack([own[:-1], own[1:]], axis=1)))
        painter.setPen(QPen(ink, 4, c=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(
            [QPointF(x, y) for x, y in viewport.to_pane(own).clip(-FAR_OUT, FAR_OUT).tolist()]
        )
