"""Background work that is redone whenever what it depends on has changed."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer

from poseapp.base.progress import Progress
from poseapp.gui.jobs import Job, Jobs

PAUSE_MS = 120  # After a change, so that the work does not compete with drawing it.


class Follower(QObject):
    """Runs one job at a time, and another after it if there was a request meanwhile.

    prepare: is called on the GUI thread, to take what the job needs as it is just then.
    """

    def __init__(
        self,
        parent: QObject,
        jobs: Jobs,
        prepare: Callable[[], Callable[[Progress], Any]],
        done: Callable[[Any], None],
        pause_ms: int = PAUSE_MS,
    ) -> None:
        super().__init__(parent)
        self._jobs, self._prepare, self._done = jobs, prepare, done
        self._running = self._wanted = False
        self._job: Job | None = None
        self._timer = QTimer(self, singleShot=True, interval=pause_ms)
        self._timer.timeout.connect(self._start)

    @property
    def idle(self) -> bool:
        return not (self._running or self._wanted)

    def request(self) -> None:
        self._wanted = True
        if not self._running and not self._timer.isActive():
            self._timer.start()

    def stop(self) -> None:
        """For good: the result of a job that is running is dropped."""
        self._timer.stop()
        self._wanted, self._done = False, lambda _: None

    def cancel(self) -> None:
        """Give up the present work. It may be requested again."""
        self._timer.stop()
        if self._job is not None:
            self._job.progress.cancel()
        self._running = self._wanted = False

    def _start(self) -> None:
        self._running, self._wanted = True, False
        self._job = self._jobs.start("", self._prepare(), self._finish, self._ended)

    def _finish(self, result: object) -> None:
        self._ended()
        self._done(result)

    def _ended(self, _: Exception | None = None) -> None:
        self._running = False
        if self._wanted:
            self._timer.start()
