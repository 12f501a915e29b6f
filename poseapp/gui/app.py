"""Starting the window."""

import gc
import signal
import sys
from pathlib import Path

import cv2
from PySide6.QtCore import QEvent, QObject, QStandardPaths, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from poseapp import __version__
from poseapp.gui.main_window import MainWindow

COLLECT_MS = 500
# A worker that runs Python, as numba's compiler does, makes the window wait this long each time
# it needs the interpreter back. The default of 5 ms adds up to a visible stutter.
SWITCH_SECONDS = 0.0005


class Collector(QObject):
    """Runs the cycle collector on the GUI thread alone: on another it could destroy a widget."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        # Imported modules never die, and walking them would stall the window.
        gc.freeze()
        self._timer = QTimer(self, interval=COLLECT_MS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        due = [
            count > limit for count, limit in zip(gc.get_count(), gc.get_threshold(), strict=True)
        ]
        if due[0]:
            gc.collect(2 if due[2] else 1 if due[1] else 0)


class Application(QApplication):
    """window: where a file goes that macOS hands over, which it does by an event."""

    window: MainWindow | None = None

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file() and self.window is not None:
            self.window.open_project(Path(event.file()))
            return True
        return super().event(event)


def make_application() -> Application:
    application = Application(["poseapp"])
    application.setApplicationName("poseapp")
    application.setApplicationVersion(__version__)
    # By this name a Linux desktop finds the window's entry, and so its icon.
    application.setDesktopFileName("poseapp")
    sys.setswitchinterval(SWITCH_SECONDS)
    # The pictures that it warps are small, and its waiting threads would slow the decoders.
    cv2.setNumThreads(1)
    Collector(application)
    return application


def run_window(project: Path | None) -> int:
    application = make_application()
    application.window = window = MainWindow()
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    with window.faults.watching(Path(folder) / "poseapp.log"):
        window.show()
        if project is not None:
            window.open_project(project)
        return application.exec()
