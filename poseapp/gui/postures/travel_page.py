"""The subject's path on the ground, seen from above, and its speed."""

from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette, QShowEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.gui import theme
from poseapp.gui.cameras.parts import stack, words
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.plots import INKS
from poseapp.gui.session import Session
from poseapp.gui.side_panel import DELAY_MS
from poseapp.operations.postures.key_postures import Travel, travel_of
from poseapp.project.model import Project

LEAST_VIEW = 1.0  # Metres, so that standing still does not look like wandering.
DOT = 10


def _compute(project: Project, subject: int, _: Progress) -> Travel | None:
    return travel_of(project, subject)


class _Dot(QWidget):
    """A widget over the plot, since moving an item would have the whole plot drawn again."""

    def __init__(self, plot: QWidget) -> None:
        super().__init__(plot)
        self.resize(DOT, DOT)
        self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(INKS[1]))
            painter.drawEllipse(self.rect())


class _Chart:
    """A curve, with a dot for the present frame."""

    def __init__(self, across: str, up: str) -> None:
        self.plot = pg.PlotWidget(enableMenu=False)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setMouseEnabled(False, False)
        self.plot.setMinimumHeight(110)
        self.plot.hideButtons()
        self.plot.showGrid(True, True, 0.35)
        for side, text in (("bottom", across), ("left", up)):
            self.plot.setLabel(side, text)
            self.plot.getAxis(side).enableAutoSIPrefix(False)
            self.plot.getAxis(side).setStyle(maxTickLevel=0)
        self.curve = pg.PlotCurveItem(pen=pg.mkPen(INKS[0], width=2), antialias=True)
        self.plot.addItem(self.curve)
        self.dot, self._box = _Dot(self.plot), self.plot.getViewBox()
        self.place: QPointF | None = None
        self._box.sigTransformChanged.connect(self._move_dot)

    def point_at(self, places: Floats) -> None:
        """places: (1, 2), or (0, 2) for no dot."""
        self.place = QPointF(*places[0].tolist()) if len(places) else None
        self._move_dot()

    def _move_dot(self) -> None:
        if self.place is not None:
            middle = self._box.mapViewToScene(self.place).toPoint()
            self.dot.move(middle - QPoint(DOT // 2, DOT // 2))
        self.dot.setVisible(self.place is not None)

    def take_colours(self, palette: QPalette) -> None:
        if self.plot.plotItem is None:
            return
        ink = palette.color(QPalette.ColorRole.WindowText)
        self.plot.setBackground(palette.color(QPalette.ColorRole.Window))
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setPen(theme.faded(ink, 110))
            self.plot.getAxis(side).setTextPen(ink)


class TravelPage(QWidget):
    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__()
        self._session = session
        self.travel: Travel | None = None
        self._asked: object = None
        self.summary = words()
        self.path, self.speed = _Chart("X (m)", "Y (m)"), _Chart("Frame", "Speed (m/s)")
        self.path.plot.setAspectLocked()
        layout = stack(self, self.summary)
        layout.setContentsMargins(8, 6, 8, 4)
        layout.addWidget(self.path.plot, 3)
        layout.addWidget(self.speed.plot, 2)
        self._take_colours()
        self.follower = Follower(
            self, jobs, lambda: partial(_compute, session.project, session.subject), self._draw
        )
        # The dots wait a moment, so that a step does not wait for them.
        self._soon = QTimer(self, singleShot=True, interval=2 * DELAY_MS)
        self._soon.timeout.connect(self._place_dots)
        session.updated.connect(self._catch_up)
        session.frame_changed.connect(self._place_dots_soon)

    def shut_down(self) -> None:
        self._soon.stop()
        for chart in (self.path, self.speed):
            chart.point_at(np.zeros((0, 2)))
            chart.plot.close()

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()
        self._place_dots_soon()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._take_colours()

    def _take_colours(self) -> None:
        for chart in (self.path, self.speed):
            chart.take_colours(self.palette())

    def _catch_up(self) -> None:
        session = self._session
        if self.isVisible() and (asked := (session.project.motion, session.subject)) != self._asked:
            self._asked = asked
            self.follower.request()

    def _place_dots_soon(self) -> None:
        if self.isVisible() and not self._soon.isActive():
            self._soon.start()

    def _draw(self, travel: Travel | None) -> None:
        self.travel, motion = travel, self._session.project.motion
        if travel is None or motion is None:
            self.summary.setText("There is no motion to plot yet. Go through the steps first.")
            for chart in (self.path, self.speed):
                chart.curve.clear()
                chart.point_at(np.zeros((0, 2)))
            return
        seconds = travel.times[-1] - travel.times[0]
        text = (
            f"{travel.mean_speed * seconds:.1f} m in {seconds:.1f} s, "
            f"at {travel.mean_speed:.2f} m/s on average."
        )
        self.summary.setText(text + " The scale is assumed." * (motion.scale == "assumed"))
        joined = np.append(np.diff(travel.frames) == 1, False)
        self.path.curve.setData(*travel.places.T, connect=joined)
        self.speed.curve.setData(travel.frames, travel.speeds, connect=joined)
        middle = (travel.places.min(axis=0) + travel.places.max(axis=0)) / 2
        reach = np.maximum(np.ptp(travel.places, axis=0), LEAST_VIEW) / 2
        across, up = np.column_stack([middle - reach, middle + reach]).tolist()
        self.path.plot.setRange(xRange=across, yRange=up, padding=0.08)
        self.speed.plot.setRange(
            xRange=travel.frames[[0, -1]].tolist(), yRange=(0, max(1.1 * travel.speeds.max(), 0.5))
        )
        self._place_dots()

    def _place_dots(self) -> None:
        if (travel := self.travel) is not None:
            here = travel.frames == self._session.frame
            self.path.point_at(travel.places[here])
            self.speed.point_at(np.column_stack([travel.frames[here], travel.speeds[here]]))
