"""Running the real window from a benchmark."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from poseapp.gui.app import make_application
from poseapp.gui.main_window import MainWindow


class TimedWindow(MainWindow):
    """painted: when the widget that it filters was last painted and handed to the display."""

    painted, _painting = 0.0, False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self._painting |= event.type() == QEvent.Type.Paint
        return False

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if self._painting:
            self.painted, self._painting = time.perf_counter(), False
        return handled


def show_window(settings: Path) -> TimedWindow:
    """settings: a folder for them, so that the user's own neither count nor change."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(settings))
    application, window = make_application(), TimedWindow()
    sys.excepthook = _give_up
    # So that `until` looks again even if nothing happens.
    QTimer(application, interval=50).start()
    window.showNormal()
    window.resize(1600, 950)
    window.activateWindow()
    until(lambda: window.loader.ready)
    return window


def _give_up(*error: Any) -> None:
    """Qt would go on after an error in a slot, and the benchmark would wait for ever."""
    traceback.print_exception(*error)
    os._exit(2)


def until(condition: Callable[[], object]) -> None:
    """Run the event loop, asleep between events, and then let everything be painted."""
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    QApplication.sendPostedEvents()


def pause(duration: float) -> None:
    loop = QEventLoop()
    timer = QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(loop.quit)
    timer.start(max(round(1000 * duration), 0))
    loop.exec()


def step(window: TimedWindow, key: Qt.Key) -> None:
    QTest.keyClick(window.windowHandle(), key)
    until(lambda: window.space.grid.ready)


def longest_stall(work: Callable[[], None]) -> float:
    """The longest time in seconds for which the event loop stood still during the work."""
    beats, timer = [time.perf_counter()], QTimer(interval=5)
    timer.timeout.connect(lambda: beats.append(time.perf_counter()))
    timer.start()
    work()
    timer.stop()
    return float(np.diff([*beats, time.perf_counter()]).max())
