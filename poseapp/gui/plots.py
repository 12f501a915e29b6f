"""Curves of the active joint under the timeline: dots before the fit, lines after it."""

from functools import partial
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QTabBar, QVBoxLayout, QWidget

from poseapp.base.progress import Progress
from poseapp.gui import theme
from poseapp.gui.following import Follower
from poseapp.gui.frame_plot import FramePlot
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.motion.curves import KINDS, Curve, curves
from poseapp.project.model import Project

# Of middling lightness, to show on a light theme and a dark one.
INKS = ("#2a8fd6", "#e08a00", "#17a37a", "#c45bb0", "#8a7ae0", "#b0a000", "#d9534f", "#708090")
HEIGHT, LOW_HEIGHT = 90, 70


def _compute(
    project: Project, subject: int, joint: int, kind: str, noise: float, _: Progress
) -> list[Curve]:
    return curves(project, subject, joint, kind, noise)


class Plots(QWidget):
    def __init__(self, session: Session, jobs: Jobs, timeline: FramePlot) -> None:
        super().__init__()
        self._session, self._timeline = session, timeline
        self.curves: list[Curve] = []
        self._asked: object = None
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for title, unit in KINDS.values():
            self.tabs.addTab(f"{title} ({unit})")
        self._legend = QLabel(alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._legend.setTextFormat(Qt.TextFormat.RichText)
        self._legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.graph = FramePlot(session)
        self.graph.plot.hideAxis("bottom")
        self.graph.plot.getAxis("left").setStyle(tickLength=0)
        self.graph.setFixedHeight(LOW_HEIGHT if theme.on_low_screen(self) else HEIGHT)
        header = QHBoxLayout()
        header.setContentsMargins(4, 0, 8, 0)
        header.addWidget(self.tabs)
        header.addWidget(self._legend, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(header)
        layout.addWidget(self.graph)
        self.follower = Follower(
            self, jobs, lambda: partial(_compute, *self._question()), self._draw
        )
        self.graph.box.setXLink(timeline.box)
        self.tabs.currentChanged.connect(self._catch_up)
        session.updated.connect(self._catch_up)

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _question(self) -> tuple[Project, int, int, str, float]:
        session, kind = self._session, list(KINDS)[self.tabs.currentIndex()]
        return session.project, session.subject, session.joint, kind, session.survey.noise

    def _catch_up(self) -> None:
        if not self.isVisible():
            self._asked = None  # Or it would keep an old motion in memory.
        elif (question := self._question()) != self._asked:
            self._asked = question
            self.follower.request()

    def _draw(self, found: list[Curve]) -> None:
        self.curves, plot, keys = found, self.graph.plot, []
        plot.clear()
        for number, curve in enumerate(found):
            ink, there = QColor(INKS[number % len(INKS)]), np.isfinite(curve.before)
            dots = pg.ScatterPlotItem(
                curve.frames[there],
                curve.before[there],
                size=3.5,
                pen=None,
                brush=theme.faded(ink, 130),
            )
            plot.addItem(dots)
            if np.isfinite(curve.after).any():
                # Its width is in the screen's own pixels, and wide smooth lines are slow.
                pen = pg.mkPen(ink, width=round(self.devicePixelRatioF()))
                thin = pen.width() <= 1
                plot.addItem(
                    pg.PlotCurveItem(
                        curve.frames, curve.after, pen=pen, connect="finite", antialias=thin
                    )
                )
            keys.append(f'<font color="{ink.name()}">■</font> {escape(curve.name)}')
        values = np.concatenate([[], *(np.r_[curve.before, curve.after] for curve in found)])
        plot.getAxis("left").setStyle(showValues=bool(np.isfinite(values).any()))
        if np.isfinite(values).any():
            low, high = np.nanmin(values), np.nanmax(values)
            self.graph.box.setYRange(low, max(high, low + 1), padding=0.1)
            keys.append("dots: before, line: after")
        else:
            keys = ["Nothing to plot yet. Smooth motion gives every joint its curves."]
        self.graph.box.setXRange(*self._timeline.box.viewRange()[0], padding=0)
        self._legend.setText(" &nbsp; ".join(keys))
