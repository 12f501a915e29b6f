"""Playing the take in real time, or as fast as the pictures can be decoded."""

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from poseapp.gui.session import Session

TICK_MS = 4
MOST_BEHIND = 0.2  # Seconds. Further behind than this, playback slows down rather than jumps.
SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


class Playback(QObject):
    """Plays the range if there is one. looping: whether it then begins again.

    ready: whether the panes show the present frame, so that they never drift apart.
    """

    toggled = Signal(bool)
    speed_changed = Signal()

    def __init__(self, session: Session, ready: Callable[[], bool]) -> None:
        super().__init__(session)
        self._session, self._ready = session, ready
        self.looping, self.speed = False, 1.0
        self._frame, self._zero = 0, 0.0
        self._timer = QTimer(self, interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    @property
    def _frames(self) -> range:
        count, chosen = self._session.project.frames, self._session.range
        return chosen if chosen and chosen.stop <= count else range(count)

    def set_playing(self, playing: bool) -> None:
        if playing == self.playing:
            return
        if playing:
            if self._session.frame not in self._frames[:-1]:
                self._session.go_to(self._frames.start)
            self._restart_clock()
            self._timer.start()
        else:
            self._timer.stop()
        self.toggled.emit(playing)

    def set_speed(self, number: int) -> None:
        """number: among SPEEDS."""
        self.speed = SPEEDS[min(max(number, 0), len(SPEEDS) - 1)]
        self._restart_clock()
        self.speed_changed.emit()

    def change_speed(self, steps: int) -> None:
        self.set_speed(SPEEDS.index(self.speed) + steps)

    def _restart_clock(self) -> None:
        self._frame = self._session.frame
        self._zero = time.monotonic() - self._session.project.times[self._frame] / self.speed

    def _tick(self) -> None:
        session, times, frames = self._session, self._session.project.times, self._frames
        ended = session.frame >= frames[-1]
        # Stepping or scrubbing takes over.
        if session.frame != self._frame or (ended and not self.looping):
            self.set_playing(False)
            return
        now = (time.monotonic() - self._zero) * self.speed
        if not self._ready():
            return
        if ended and now >= times[session.frame] + session.project.views[0].interval:
            session.go_to(frames.start)
            self._restart_clock()
        elif not ended and now >= times[session.frame + 1]:
            latest = times[session.frame + 1] + MOST_BEHIND * self.speed
            due = int(np.searchsorted(times, min(now, latest), side="right")) - 1
            session.go_to(min(due, frames[-1]))
            self._frame = session.frame
            if now > latest:
                self._restart_clock()
