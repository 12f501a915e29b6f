"""A strip of crops of the active joint over time, centred on its labels, so that a slip shows."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRect, Qt
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent, QShowEvent

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.body.measures import apparent_size
from poseapp.gui import theme
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.panes.viewport import Viewport, render
from poseapp.gui.session import Session
from poseapp.gui.side_panel import SidePanel
from poseapp.media.frames import PixelFrame
from poseapp.media.reading import Pictures
from poseapp.operations.motion.trails import pixels_during
from poseapp.project.labels import by_model, placed

SIDE, GAP = 84, 2
SHOWN, KEPT = 0.3, 1.9  # Of the subject's size: a crop's side, and that of the cut it is made from.
MOST_CUT, MOST_CUTS = 560, 96


class Cut(NamedTuple):
    """A square of a picture round the subject. corner: the picture's pixel at its own (0, 0)."""

    picture: PixelFrame
    side: int
    corner: Floats
    scale: float

    def holds(self, pixel: Floats, reach: float) -> bool:
        inside = (pixel - self.corner) * self.scale
        return bool(min(inside.min(), self.side - inside.max()) >= reach * self.scale)


class Strip(SidePanel):
    """frames: the project's, one for each crop."""

    def __init__(self, session: Session, jobs: Jobs, grid: PaneGrid) -> None:
        super().__init__()
        self._session, self._grid = session, grid
        self.frames: Ints = np.zeros(0, int)
        self._poses: Floats = np.zeros((0, 0, 2))
        self._size = 100.0
        # By media and frame. None for a picture that cannot be read.
        self._cuts: dict[object, Cut | None] = {}
        self._reader: tuple[object, Pictures] | None = None
        self._stopping = Progress()
        self.setFixedHeight(SIDE)
        self.setToolTip("The active joint in the frames around this one. Click to go to one.")
        self.follower = Follower(self, jobs, self._prepare, self._take, 40)
        session.updated.connect(self._follow)

    def stop(self) -> None:
        self._stopping.cancel()
        self.follower.stop()
        self._reader = None

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if self.isVisible() and self._session.held is None:
            self.follower.request()

    def _key(self, frame: int) -> tuple[object, int]:
        project, camera = self._session.project, self._session.camera
        return project.views[camera].media, int(project.timing.nearest[camera, frame])

    def _prepare(self) -> Callable[[Progress], Mapping[object, Cut | None]]:
        session, project = self._session, self._session.project
        count = min(max(self.width() // (SIDE + GAP), 1), project.frames)
        self.frames = np.arange(count) + np.clip(
            session.frame - count // 2, 0, project.frames - count
        )
        where = session.subject, session.camera, self.frames, session.survey.noise
        self._poses, view = pixels_during(project, *where), project.views[session.camera]
        sizes = [size for pose in self._poses if (size := apparent_size(project.skeleton, pose))]
        self._size = size = max(float(np.median(sizes or [max(view.size) / 4])), 40.0)
        wanted = {}
        for frame, pose in zip(self.frames.tolist(), self._poses, strict=True):
            key, pixel = self._key(frame), pose[session.joint]
            cut = self._cuts.get(key)
            if known(pixel) and (
                key not in self._cuts or (cut and not cut.holds(pixel, SHOWN * size / 2))
            ):
                # Off the middle, it still holds most of the other joints, for when one is chosen.
                wanted[key] = pixel + (np.nanmean(pose, axis=0) - pixel).clip(
                    -0.7 * size, 0.7 * size
                )
        if view.media is not None and (self._reader is None or self._reader[0] != view.media):
            self._reader = view.media, Pictures({0: (view.media, view.size)}, self._stopping, 0)
        reader = self._reader[1] if self._reader and view.media else None
        self.update()

        def work(progress: Progress) -> dict[object, Cut | None]:
            cuts: dict[object, Cut | None] = dict.fromkeys(wanted)
            side = min(round(KEPT * size), MOST_CUT)
            for key, middle in wanted.items():
                progress.report(0.0)
                if reader is not None and (picture := reader.read(0, key[1])) is not None:
                    scale, corner = side / (KEPT * size), middle - KEPT * size / 2
                    matrix = scale * np.column_stack([np.eye(2), -corner])
                    pixels = np.ascontiguousarray(picture.warped(matrix, (side, side), "average"))
                    cuts[key] = Cut(PixelFrame(pixels), side, corner, scale)
            return cuts

        return work

    def _take(self, cuts: Mapping[object, Cut | None]) -> None:
        self._cuts = dict([*self._cuts.items(), *cuts.items()][-MOST_CUTS:])
        self.update()

    def box(self, column: int) -> QRect:
        left = (self.width() - len(self.frames) * (SIDE + GAP)) // 2
        return QRect(left + column * (SIDE + GAP), 0, SIDE, SIDE)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for column, frame in enumerate(self.frames.tolist()):
            if self.box(column).contains(event.position().toPoint()):
                self._session.go_to(frame)

    def _crop(self, cut: Cut, pixel: Floats) -> QImage:
        canvas, (x, y) = self._grid.active.canvas, (pixel - cut.corner) * cut.scale
        zoom = SIDE / (SHOWN * self._size * cut.scale)
        viewport = Viewport((SIDE, SIDE), (x, y), zoom, canvas.viewport.angle)
        return render(
            cut.picture, (cut.side,) * 2, viewport, canvas.tone, self.devicePixelRatioF(), False
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        session, project = self._session, self._session.project
        if self._poses.shape[1] != project.labels.joints or self.frames[-1] >= project.frames:
            return
        own = project.timing.nearest[session.camera, self.frames]
        records = project.labels.top(session.subject, session.camera, own)[:, session.joint]
        ink = theme.SIDES[project.skeleton.joints[session.joint].side]
        with QPainter(self) as painter:
            for column, frame in enumerate(self.frames.tolist()):
                box, pixel = self.box(column), self._poses[column, session.joint]
                painter.fillRect(box, theme.GROUND)
                if known(pixel):
                    if (cut := self._cuts.get(self._key(frame))) is not None:
                        painter.drawImage(box.topLeft(), self._crop(cut, pixel))
                    middle = QPointF(box.x() + SIDE / 2, SIDE / 2)
                    ways = (QPointF(*way) for way in ((1, 0), (-1, 0), (0, 1), (0, -1)))
                    hairs = [QLineF(middle + way * 3, middle + way * 10) for way in ways]
                    for pen in (QPen(theme.OUTLINE, 3), QPen(ink, 1.4)):
                        painter.setPen(pen)
                        painter.drawLines(hairs)
                mark = (
                    "+"
                    if not placed(records)[column]
                    else "◆"
                    if by_model(records)[column]
                    else "●"
                )
                caption = f"{frame} {mark if known(pixel) else ''}"
                corner = painter.boundingRect(box.adjusted(2, 0, 0, 0), 0, caption)
                painter.fillRect(corner.adjusted(-2, 0, 2, 0), theme.OUTLINE)
                painter.setPen(theme.INK)
                painter.drawText(corner, 0, caption)
                if frame == session.frame:
                    painter.setPen(QPen(theme.GUIDE, 2, j=Qt.PenJoinStyle.MiterJoin))
                    painter.drawRect(box.adjusted(1, 1, -1, -1))
