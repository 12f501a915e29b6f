"""Starting the window."""

import gc
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

import cv2
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from poseapp.gui.dialogs.messages import show_message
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


def make_application() -> QApplication:
    application = QApplication(["poseapp"])
    application.setApplicationName("poseapp")
    sys.setswitchinterval(SWITCH_SECONDS)
    # The pictures that it warps are small, and its waiting threads would slow the decoders.
    cv2.setNumThreads(1)
    Collector(application)
    return application


def run_window(project: Path | None) -> int:
    application = make_application()
    window = MainWindow()

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        log = "".join(traceback.format_exception(kind, error, trace))
        print(log, file=sys.stderr)
        text = "Something went wrong inside poseapp. Every finished edit is saved."
        show_message(window, text, QMessageBox.Icon.Critical, log)

    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    window.show()
    if project is not None:
        window.open_project(project)
    return application.exec()
