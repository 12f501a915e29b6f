"""Playing the take in real time, or as fast as the pictures can be decoded."""

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from poseapp.gui.session import Session

TICK_MS = 4
MOST_SKIPPED = 4  # Further behind than this many frames, playback slows down rather than jumps.


class Playback(QObject):
    """ready: whether the panes show the present frame, so that they never drift apart."""

    toggled = Signal(bool)

    def __init__(self, session: Session, ready: Callable[[], bool]) -> None:
        super().__init__(session)
        self._session, self._ready = session, ready
        self._frame, self._zero = 0, 0.0
        self._timer = QTimer(self, interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def set_playing(self, playing: bool) -> None:
        if playing == self.playing:
            return
        if playing:
            if self._session.frame == self._session.project.frames - 1:
                self._session.go_to(0)
            self._restart_clock()
            self._timer.start()
        else:
            self._timer.stop()
        self.toggled.emit(playing)

    def _restart_clock(self) -> None:
        self._frame = self._session.frame
        self._zero = time.monotonic() - self._session.project.times[self._frame]

    def _tick(self) -> None:
        session, times = self._session, self._session.project.times
        # Stepping or scrubbing takes over.
        if session.frame != self._frame or session.frame == len(times) - 1:
            self.set_playing(False)
            return
        due = int(np.searchsorted(times, time.monotonic() - self._zero, side="right")) - 1
        if due > session.frame and self._ready():
            session.go_to(min(due, session.frame + MOST_SKIPPED))
            self._frame = session.frame
            if session.frame < due:
                self._restart_clock()
