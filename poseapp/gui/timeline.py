"""The timeline: a track for each camera that shows what is labelled."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics

from poseapp.gui.frame_plot import NAME_WIDTH, FramePlot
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
LINES_PER_TRACK = 8  # The last stays empty, as a gap.


class Timeline(FramePlot):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._drawn: tuple[object, ...] = ()
        self._views: object = None
        self._state: object = None
        self.box.invertY()
        self._tracks = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self._tracks, ignoreBounds=True)
        self._catch_up()
        self.box.sigXRangeChanged.connect(self._draw)
        self.box.sigResized.connect(self._draw)
        session.updated.connect(self._catch_up)
        session.frame_changed.connect(self._keep_playhead_in_sight)

    def _catch_up(self) -> None:
        project = self.session.project
        if project.views is not self._views:
            self._views, count, last = project.views, len(project.views), project.frames - 0.5
            track = min(TRACK_HEIGHT, TRACKS_HEIGHT // count)
            font = self.font()
            font.setPixelSize(min(11, track - 1))
            axis = self.plot.getAxis("left")
            axis.setStyle(
                tickLength=0, tickFont=font, hideOverlappingLabels=False, textFillLimits=[(0, 10)]
            )
            metrics = QFontMetrics(font)
            names = [
                metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, NAME_WIDTH - 8)
                for name in project.camera_names
            ]
            axis.setTicks([[(row + 0.45, name) for row, name in enumerate(names)], []])
            self.setFixedHeight(AXIS_HEIGHT + count * track)
            self.box.setLimits(xMin=-0.5, xMax=last, minXRange=min(10, project.frames))
            self.box.setRange(xRange=(-0.5, last), yRange=(0, count), padding=0)
        if (state := (project, self.session.subject)) != self._state:
            self._state = state
            self._draw()

    def _keep_playhead_in_sight(self) -> None:
        low, high = self.box.viewRange()[0]
        if not low <= self.session.frame <= high:
            self.box.translateBy(x=self.session.frame - (low + high) / 2)

    def _draw(self) -> None:
        session = self.session
        low, high = self.box.viewRange()[0]
        area = self.box.sceneBoundingRect()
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
