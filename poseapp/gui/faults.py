"""Errors that nobody expected, on any thread: a line in the log file, a dialog, and on we go."""

import logging
import platform
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal, Slot, qVersion
from PySide6.QtWidgets import QWidget

from poseapp import __version__
from poseapp.base.errors import PoseappError
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.fault_dialog import FaultDialog

LOG_BYTES, OLD_LOGS = 500_000, 2
REMIND_SECONDS = 5.0

_log = logging.getLogger("poseapp")


def _versions() -> str:
    system = f"{platform.system()} {platform.release()} {platform.machine()}"
    return f"poseapp {__version__}, Python {platform.python_version()}, Qt {qVersion()}, {system}"


def _origin(error: BaseException) -> Hashable:
    """The same for an error that comes again, whatever values its message names."""
    lines = [(f.f_code.co_filename, line) for f, line in traceback.walk_tb(error.__traceback__)]
    return type(error), *lines[-1:]


class Faults(QObject):
    """An error has a dialog only the first time, or one in a paint would never let the user by."""

    repeated = Signal(str)  # For the status bar.
    _raised = Signal(object, str, str)
    _refused = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._file: Path | None = None
        self._counts: Counter[Hashable] = Counter()
        self._reminded = -REMIND_SECONDS
        # Queued even on the GUI thread, as no dialog may open in the middle of a paint.
        self._raised.connect(self._take, Qt.ConnectionType.QueuedConnection)
        self._refused.connect(self._tell, Qt.ConnectionType.QueuedConnection)

    @contextmanager
    def watching(self, file: Path) -> Iterator[None]:
        """Take Python's hooks, and send the program's log to that file and standard error."""
        handlers: list[logging.Handler] = [logging.StreamHandler()] if sys.stderr else []
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        except OSError:
            self._file = None
        else:
            self._file = file
            handlers.append(
                RotatingFileHandler(file, "a", LOG_BYTES, OLD_LOGS, "utf-8", True, "replace")
            )
        for handler in handlers:
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
            _log.addHandler(handler)
        hooks = sys.excepthook, threading.excepthook
        sys.excepthook = lambda _kind, error, _trace: self._catch(error)
        threading.excepthook = lambda failure: self._catch(failure.exc_value)
        try:
            yield
        finally:
            sys.excepthook, threading.excepthook = hooks
            for handler in handlers:
                _log.removeHandler(handler)
                handler.close()

    def _catch(self, error: BaseException | None) -> None:
        # Only words are kept: the traceback would keep a closed project alive.
        for name in ("last_exc", "last_type", "last_value", "last_traceback"):
            vars(sys).pop(name, None)
        if isinstance(error, PoseappError):
            self._refused.emit(str(error))
        elif error is not None and not isinstance(error, SystemExit):
            trace = "".join(traceback.format_exception(error))
            self._raised.emit(_origin(error), type(error).__name__, trace)

    @Slot(str)
    def _tell(self, text: str) -> None:
        messages.show_message(self._window, text)

    @Slot(object, str, str)
    def _take(self, origin: Hashable, kind: str, trace: str) -> None:
        self._counts[origin] += 1
        if (count := self._counts[origin]) == 1:
            _log.error("Unexpected error in %s\n%s", _versions(), trace)
            self._show(trace)
            return
        if count.bit_count() == 1:
            _log.error("That %s has now come %d times.", kind, count)
        if time.monotonic() - self._reminded > REMIND_SECONDS:
            self._reminded = time.monotonic()
            where = f" The log is {self._file}." if self._file else ""
            self.repeated.emit(f"The same unexpected error came again ({kind}).{where}")

    def _show(self, trace: str) -> None:
        shown = [each for each in self._window.findChildren(FaultDialog) if each.isVisible()]
        dialog = shown[0] if shown else FaultDialog(self._window, _versions(), self._file)
        dialog.add(trace)
        if not shown:
            messages.present(dialog)
