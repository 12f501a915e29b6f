"""A plot over the project's frames, with the playhead. The timeline and the curves are such."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QVBoxLayout, QWidget

from poseapp.gui import theme
from poseapp.gui.session import Session

NAME_WIDTH = 76


class _FrameAxis(pg.AxisItem):  # type: ignore[misc]
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        """Whole frames only."""
        least = max((high - low) * 70 / max(size, 1), 1)
        power = 10 ** np.floor(np.log10(least))
        return [(next(power * step for step in (1, 2, 5, 10) if power * step >= least), 0)]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        return [str(round(value)) for value in values]


class _Marker(QWidget):
    """A widget over the plot, since moving an item of the plot costs several times as much."""

    def __init__(self, plot: QWidget, role: QPalette.ColorRole, alpha: int) -> None:
        super().__init__(plot)
        self._role, self._alpha = role, alpha
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent) -> None:
        ink = self.palette().color(self._role)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.faded(ink, self._alpha))
            painter.setPen(ink)
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))


class FramePlot(QWidget):
    """Drag to scrub, Shift+drag for a range, wheel to zoom, middle button to pan."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._anchor: int | None = None
        self._marked: object = None
        self.plot = pg.PlotWidget(axisItems={"bottom": _FrameAxis("bottom")}, enableMenu=False)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.hideButtons()
        self.box = self.plot.getViewBox()
        self.box.setMouseEnabled(x=True, y=False)
        self._take_colours()
        self.plot.getAxis("left").setWidth(NAME_WIDTH)
        self._range = _Marker(self.plot, QPalette.ColorRole.Highlight, 90)
        self._playhead = _Marker(self.plot, QPalette.ColorRole.WindowText, 45)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 6, 0)
        layout.addWidget(self.plot)
        self.plot.viewport().installEventFilter(self)
        self.box.sigXRangeChanged.connect(self._place_markers)
        self.box.sigResized.connect(self._place_markers)
        session.updated.connect(self._follow_selection)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.plot.plotItem is not None:
            self._take_colours()

    def _take_colours(self) -> None:
        ink = self.palette().color(QPalette.ColorRole.WindowText)
        self.plot.setBackground(self.palette().color(QPalette.ColorRole.Window))
        for side in ("left", "bottom"):
            axis = self.plot.getAxis(side)
            axis.setTextPen(ink)
            axis.setPen(theme.faded(ink, 70) if side == "bottom" else QColor(0, 0, 0, 0))

    def x_of(self, frame: float) -> float:
        """Where a frame lies in the plot's widget."""
        low, high = self.box.viewRange()[0]
        area = self.box.sceneBoundingRect()
        return float(area.left() + (frame - low) / (high - low) * area.width())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        if event.buttons() & Qt.MouseButton.LeftButton:
            frame = round(self.box.mapSceneToView(event.position()).x())
            if event.type() != QEvent.Type.MouseMove:
                self._anchor = (
                    frame if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else None
                )
            if self._anchor is None:
                self.session.go_to(frame)
            else:
                self.session.select_range(self._anchor, frame)
        # The plot keeps the middle button, for panning.
        return not (event.buttons() | event.button()) & Qt.MouseButton.MiddleButton

    def _follow_selection(self) -> None:
        if (self.session.frame, self.session.range) != self._marked:
            self._place_markers()

    def _place_markers(self) -> None:
        frame, area = self.session.frame, self.box.sceneBoundingRect()
        self._marked = frame, self.session.range
        for marker, frames in (
            (self._playhead, range(frame, frame + 1)),
            (self._range, self.session.range),
        ):
            left, right = (
                (self.x_of(each - 0.5) for each in (frames.start, frames.stop))
                if frames
                else (0, 0)
            )
            left, right = max(left, area.left()), min(right, area.right())
            if right >= left:
                width = max(round(right - left), 3)
                marker.setGeometry(
                    round((left + right - width) / 2),
                    round(area.top()),
                    width,
                    round(area.height()),
                )
            marker.setVisible(right >= left)
