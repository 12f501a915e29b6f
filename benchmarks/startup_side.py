"""One process of `benchmarks.startup`: startup_side.py STARTED bare|poseapp [PROJECT]."""

import json
import os
import sys
import time

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication, QSplitter, QWidget

STARTED = float(sys.argv[1])
figures: dict[str, float] = {}


def finish() -> None:
    print(json.dumps(figures), flush=True)
    os._exit(0)


class Paints(QObject):
    """Notes the time once a widget's paint has been handed to the display."""

    def __init__(self, widget: QWidget, name: str, last: bool) -> None:
        super().__init__(widget)
        self.name, self.last = name, last
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            watched.removeEventFilter(self)
            QTimer.singleShot(0, self.note)
        return False

    def note(self) -> None:
        figures[self.name] = time.time() - STARTED
        figures.setdefault("worked", time.process_time())
        if self.last:
            finish()


def bare() -> None:
    """An empty plot beside an empty canvas. vispy's `scene`, which poseapp avoids, is left out."""
    import pyqtgraph
    from vispy import app

    application, window = QApplication([]), QSplitter()
    plot, canvas = pyqtgraph.PlotWidget(), app.Canvas(app="pyside6")
    window.addWidget(plot)
    window.addWidget(canvas.native)
    window.resize(1500, 920)
    Paints(plot.viewport(), "painted", last=True)
    window.show()
    application.exec()


def poseapp(arguments: list[str]) -> None:
    """By its own way in, with a look at the window every few milliseconds."""
    from poseapp.__main__ import main
    from poseapp.gui.main_window import MainWindow

    def show(window: MainWindow) -> None:
        last, waiting = time.time(), True

        def look() -> None:
            nonlocal last, waiting
            if "painted" in figures:
                figures["stall"] = max(figures.get("stall", 0.0), time.time() - last)
            last = time.time()
            if window.loader.ready and not arguments:
                figures["loaded"] = last - STARTED
                finish()
            if waiting and window.space and window.space.view3d.scene:
                waiting = False
                Paints(window.space.view3d, "shown", last=True)
                window.space.view3d.update()

        Paints(window.centralWidget(), "painted", last=False)
        timer = QTimer(window, interval=5, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(look)
        timer.start()
        QWidget.show(window)

    MainWindow.show = show
    main(arguments)


if __name__ == "__main__":
    bare() if sys.argv[2] == "bare" else poseapp(sys.argv[3:])
