"""The timeline: a track for each camera that shows what is labelled, and the playhead."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QVBoxLayout, QWidget

from poseapp.gui import theme
from poseapp.gui.session import Session
from poseapp.project.coverage import Cover

COLOURS = {
    Cover.NO_PICTURE: (0, 0, 0, 0),
    Cover.NONE: (128, 128, 128, 55),
    Cover.MODEL: (150, 120, 215, 255),
    Cover.WHOLE: (30, 150, 120, 255),
    Cover.PART: (235, 195, 70, 255),
}
LEGEND = {Cover.WHOLE: "whole pose", Cover.PART: "part of it", Cover.MODEL: "by a model"}
AXIS_HEIGHT, TRACKS_HEIGHT, TRACK_HEIGHT = 24, 144, 16
NAME_WIDTH = 76
LINES_PER_TRACK = 8  # The last stays empty, as a gap.


class _FrameAxis(pg.AxisItem):  # type: ignore[misc]
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        """Whole frames only."""
        least = max((high - low) * 70 / max(size, 1), 1)
        power = 10 ** np.floor(np.log10(least))
        return [(next(power * step for step in (1, 2, 5, 10) if power * step >= least), 0)]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        return [str(round(value)) for value in values]


class _Playhead(QWidget):
    """A widget over the plot, since moving an item of the plot costs several times as much."""

    def paintEvent(self, event: QPaintEvent) -> None:
        ink = self.palette().color(QPalette.ColorRole.WindowText)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.faded(ink, 45))
            painter.setPen(ink)
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))


class Timeline(QWidget):
    """Drag to scrub, wheel to zoom, middle button to pan."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._drawn: tuple[object, ...] = ()
        self._views: object = None
        self._state: object = None
        ink = self.palette().color(QPalette.ColorRole.WindowText)
        self.plot = pg.PlotWidget(
            background=self.palette().color(QPalette.ColorRole.Window),
            axisItems={"bottom": _FrameAxis("bottom")},
            enableMenu=False,
        )
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.hideButtons()
        self.box = self.plot.getViewBox()
        self.box.setMouseEnabled(x=True, y=False)
        self.box.invertY()
        for side in ("left", "bottom"):
            axis = self.plot.getAxis(side)
            axis.setTextPen(ink)
            axis.setPen(theme.faded(ink, 70) if side == "bottom" else QColor(0, 0, 0, 0))
        self.plot.getAxis("left").setWidth(NAME_WIDTH)
        self._tracks = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self._tracks, ignoreBounds=True)
        self._playhead = _Playhead(self.plot)
        self._playhead.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 6, 0)
        layout.addWidget(self.plot)
        self.plot.viewport().installEventFilter(self)
        self._catch_up()
        self.box.sigXRangeChanged.connect(self._draw)
        self.box.sigResized.connect(self._draw)
        session.updated.connect(self._catch_up)
        session.frame_changed.connect(self._keep_playhead_in_sight)

    def x_of(self, frame: float) -> float:
        """Where a frame lies in the plot's widget."""
        low, high = self.box.viewRange()[0]
        area = self.box.sceneBoundingRect()
        return float(area.left() + (frame - low) / (high - low) * area.width())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        if event.buttons() & Qt.MouseButton.LeftButton:
            place = self.box.mapSceneToView(event.position())
            self._session.go_to(round(place.x()))
        # The plot keeps the middle button, for panning.
        return not (event.buttons() | event.button()) & Qt.MouseButton.MiddleButton

    def _catch_up(self) -> None:
        project = self._session.project
        if project.views is not self._views:
            self._views, count, last = project.views, len(project.views), project.frames - 0.5
            track = min(TRACK_HEIGHT, TRACKS_HEIGHT // count)
            font = self.font()
            font.setPixelSize(min(11, track - 1))
            axis = self.plot.getAxis("left")
            axis.setStyle(
                tickLength=0, tickFont=font, hideOverlappingLabels=False, textFillLimits=[(0, 10)]
            )
            metrics = pg.QtGui.QFontMetrics(font)
            names = [
                metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, NAME_WIDTH - 8)
                for name in project.camera_names
            ]
            axis.setTicks([[(row + 0.45, name) for row, name in enumerate(names)], []])
            self.setFixedHeight(AXIS_HEIGHT + count * track)
            self.box.setLimits(xMin=-0.5, xMax=last, minXRange=min(10, project.frames))
            self.box.setRange(xRange=(-0.5, last), yRange=(0, count), padding=0)
        if (state := (project, self._session.frame, self._session.subject)) != self._state:
            self._state = state
            self._draw()

    def _keep_playhead_in_sight(self) -> None:
        low, high = self.box.viewRange()[0]
        if not low <= self._session.frame <= high:
            self.box.translateBy(x=self._session.frame - (low + high) / 2)

    def _draw(self) -> None:
        session = self._session
        low, high = self.box.viewRange()[0]
        area = self.box.sceneBoundingRect()
        left, right = self.x_of(session.frame - 0.5), self.x_of(session.frame + 0.5)
        width = max(round(right - left), 3)
        place = round((left + right - width) / 2), round(area.top()), width, round(area.height())
        self._playhead.setGeometry(*place)
        self._playhead.setVisible(low <= session.frame <= high)

        key = session.project.labels.revision, self._views, session.subject, low, high, area.width()
        if key == self._drawn:
            return
        self._drawn, grid = key, session.coverage.grid
        first, stop = max(round(low), 0), min(round(high) + 1, grid.shape[1])
        # Where frames share a pixel, a single labelled one must still show.
        columns = int(min(stop - first, max(area.width(), 1)))
        starts = np.linspace(0, stop - first, columns, endpoint=False).astype(int)
        pooled = np.maximum.reduceat(grid[:, first:stop], starts, axis=1)
        image = np.array(list(COLOURS.values()), dtype=np.uint8)[
            pooled.repeat(LINES_PER_TRACK, axis=0)
        ]
        image[LINES_PER_TRACK - 1 :: LINES_PER_TRACK] = 0
        self._tracks.setImage(image, autoLevels=False, levels=None)
        self._tracks.setRect(QRectF(first - 0.5, 0, stop - first, len(grid)))
