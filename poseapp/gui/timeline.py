"""The timeline: a track for each camera that shows what is labelled, and can be dragged in time."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QObject, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QMouseEvent

from poseapp.base.arrays import Bools, Ints
from poseapp.gui import theme
from poseapp.gui.cameras.fields import end_typing
from poseapp.gui.frame_plot import NAME_WIDTH, FramePlot
from poseapp.gui.session import Session
from poseapp.operations.cameras.timing import shift_camera, start_words
from poseapp.project.labels import Cover
from poseapp.project.model import Project
from poseapp.project.review import Mark

COLOURS = {
    Cover.NO_PICTURE: (0, 0, 0, 0),
    Cover.NONE: (128, 128, 128, 55),
    Cover.MODEL: (150, 120, 215, 255),
    Cover.WHOLE: (30, 150, 120, 255),
    Cover.PART: (235, 195, 70, 255),
}
# By Mark: neither, approved, locked, both.
MARKS = ((128, 128, 128, 25), (60, 150, 235, 255), (215, 95, 80, 255), (215, 95, 80, 255))
FILLED = (235, 110, 190, 255)
LEGEND = {
    "whole pose": COLOURS[Cover.WHOLE],
    "part": COLOURS[Cover.PART],
    "by a model": COLOURS[Cover.MODEL],
    "approved": MARKS[Mark.APPROVED],
    "locked": MARKS[Mark.LOCKED],
}
AXIS_HEIGHT, TRACKS_HEIGHT, TRACK_HEIGHT, LOW_TRACK_HEIGHT = 24, 144, 16, 12
FINE = 0.1  # The gearing of a drag with Shift.
LINES_PER_TRACK = 8  # The last stays empty, as a gap.


def filled_of(project: Project, subject: int) -> Bools | None:
    """(frame, joint), where the library filled in the motion that is shown, if it did."""
    motion = project.body_motion
    if motion is None or motion.filled is None or subject >= len(motion.filled):
        return None
    return np.asarray(motion.filled[subject])


def frame_of(project: Project, camera: int, own: int) -> int:
    """The project frame nearest to one of a camera's own."""
    view = project.views[camera]
    time = view.times[min(own, view.frames - 1)] + view.offset
    return int(project.frames_near(np.array([time]))[0])


def _pooled(values: NDArray[Any], first: int, stop: int, starts: Ints) -> NDArray[Any]:
    """The highest of values (frame, ...) in each column. They are zero past their end.

    starts: of the columns, in frames after `first`.
    """
    there = values[first:stop]
    pooled, reached = np.zeros(len(starts), values.dtype), starts[starts < len(there)]
    if len(reached):
        pooled[: len(reached)] = np.maximum.reduceat(there.ravel(), reached * there[0].size)
    return pooled


class Timeline(FramePlot):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._drawn: tuple[object, ...] = ()
        self._views: object = None
        self._filling = False  # Whether there is a row for what the library filled in.
        self._postures: object = None
        self._state: object = None
        self._last = 0.0  # The right end of what can be shown.
        # The camera whose track is being dragged, the frame at the press, and its offset then.
        self._shifting: tuple[int, float, float, object] | None = None
        self.box.invertY()
        self._tracks = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self._tracks, ignoreBounds=True)
        self.postures = pg.ScatterPlotItem(symbol="t1", size=10, brush=theme.POSTURE, pen="k")
        self.box.addItem(self.postures, ignoreBounds=True)
        self._catch_up()
        self.box.sigXRangeChanged.connect(self._draw)
        self.box.sigResized.connect(self._draw)
        session.updated.connect(self._catch_up)
        session.frame_changed.connect(self._keep_playhead_in_sight)

    def zoom(self, factor: float) -> None:
        """About the playhead."""
        self.box.scaleBy(x=1 / factor, center=pg.Point(self.session.frame, 0))

    def show_whole(self) -> None:
        self.box.setXRange(-0.5, self._last, padding=0)

    def _catch_up(self) -> None:
        project = self.session.project
        filling = filled_of(project, self.session.subject) is not None
        if project.views is not self._views or filling != self._filling:
            rows = [*project.camera_names, *["library"] * filling, "review"]
            self._views, self._filling, count = project.views, filling, len(rows)
            most = LOW_TRACK_HEIGHT if theme.on_low_screen(self) else TRACK_HEIGHT
            track = min(most, TRACKS_HEIGHT // count)
            font = self.font()
            font.setPixelSize(min(11, track - 1))
            axis = self.plot.getAxis("left")
            axis.setStyle(
                tickLength=0, tickFont=font, hideOverlappingLabels=False, textFillLimits=[(0, 10)]
            )
            metrics = QFontMetrics(font)
            names = [
                metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, NAME_WIDTH - 8)
                for name in rows
            ]
            axis.setTicks([[(row + 0.45, name) for row, name in enumerate(names)], []])
            self.setFixedHeight(AXIS_HEIGHT + count * track)
            self.box.setYRange(0, count, padding=0)
            # Under a drag of a track, the frames must stay where they are on the screen.
            if self._shifting is None:
                self._fit_length()
        if (state := (project, self.session.subject)) != self._state:
            self._state = state
            self._draw()
            self._mark_postures()

    def _mark_postures(self) -> None:
        project, subject = self.session.project, self.session.subject
        if (key := (project.posture_marks, project.views, subject)) == self._postures:
            return
        self._postures = key
        marks = [each for each in project.posture_marks if each.subject == subject]
        frames = [frame_of(project, each.camera, each.frame) for each in marks]
        self.postures.setData(frames, [each.camera + 0.45 for each in marks])
        self.postures.setVisible(bool(marks))

    def _fit_length(self) -> None:
        """Show the whole take, unless the user has zoomed in."""
        frames, (low, high) = self.session.project.frames, self.box.viewRange()[0]
        whole, self._last = high - low > self._last, frames - 0.5
        self.box.setLimits(xMin=-0.5, xMax=self._last, minXRange=min(10, frames))
        self.box.setXRange(*((-0.5, self._last) if whole else (low, high)), padding=0)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        if event.type() == QEvent.Type.MouseButtonPress:
            end_typing()
        at, views = self.box.mapSceneToView(event.position()), self.session.project.views
        held, keys = event.buttons() & Qt.MouseButton.LeftButton, event.modifiers()
        if (
            held
            and event.type() != QEvent.Type.MouseMove
            and keys & Qt.KeyboardModifier.ControlModifier
        ):
            if 1 <= (camera := int(at.y())) < len(views):
                self._shifting = camera, at.x(), views[camera].offset, object()
            else:
                self.session.said.emit(
                    f"{views[0].name} sets the time. Drag another camera's track."
                )
            return True
        if self._shifting is None:
            return super().eventFilter(watched, event)
        camera, start, offset, gesture = self._shifting
        frames = at.x() - start
        frames = (
            round(FINE * frames, 2) if keys & Qt.KeyboardModifier.ShiftModifier else round(frames)
        )
        if held and camera < len(views):
            self.session.apply(shift_camera(camera, offset + frames * views[0].interval), gesture)
            self.session.said.emit(
                f"{views[camera].name} {start_words(self.session.project, camera)}."
            )
        else:
            self._shifting = None
            self._fit_length()
        return True

    def _keep_playhead_in_sight(self) -> None:
        low, high = self.box.viewRange()[0]
        if not low <= self.session.frame <= high:
            self.box.translateBy(x=self.session.frame - (low + high) / 2)

    def _draw(self) -> None:
        session = self.session
        low, high = self.box.viewRange()[0]
        area = self.box.sceneBoundingRect()
        marks = session.project.review
        key = session.project.labels, marks, self._views, session.subject, low, high, area.width()
        filled = filled_of(session.project, session.subject)
        motion = None if filled is None else session.project.motion
        if (key, motion) == self._drawn:
            return
        self._drawn, grid = (key, motion), session.coverage.grid
        stop = min(round(high) + 1, grid.shape[1])
        # A drag can shorten the take until it ends before the frames in sight.
        first = min(max(round(low), 0), stop - 1)
        # Where frames share a pixel, a single labelled one must still show.
        columns = int(min(stop - first, max(area.width(), 1)))
        starts = np.linspace(0, stop - first, columns, endpoint=False).astype(int)
        pooled = np.maximum.reduceat(grid[:, first:stop], starts, axis=1)
        own = _pooled(marks.marks.get(session.subject, np.zeros(0, np.uint8)), first, stop, starts)
        inks = np.array([*COLOURS.values(), *MARKS, FILLED], np.uint8)
        if filled is not None:
            shown = _pooled(filled, first, stop, starts)
            pooled = np.vstack([pooled, np.where(shown, len(inks) - 1, len(COLOURS))])
        rows = np.vstack([pooled, len(COLOURS) + own])
        image = inks[rows.repeat(LINES_PER_TRACK, axis=0)]
        image[LINES_PER_TRACK - 1 :: LINES_PER_TRACK] = 0
        self._tracks.setImage(image, autoLevels=False, levels=None)
        self._tracks.setRect(QRectF(first - 0.5, 0, stop - first, len(rows)))
