"""Backups of the open project, made unasked on a worker."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.project.backups import back_up
from poseapp.project.store import DamagedProject

PAUSE_MS = 2000  # So as not to compete with showing a project that has just been opened.
LOOK_MS = 60_000  # Whether a backup is due, `back_up` decides.


def _attempt(path: Path, progress: Progress) -> tuple[str, bool]:
    """What went wrong, if anything, and whether it is damage to the project."""
    try:
        back_up(path, progress)
    except DamagedProject as error:
        return f"{path} is damaged ({error.reason}). Save a copy now, and go on in that.", True
    except PoseappError as error:
        return str(error), False
    return "", False


class BackingUp(QObject):
    """It tells of a failure once, however often it recurs."""

    failed = Signal(str)

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._told = session, ""
        self.follower = Follower(self, jobs, self._prepare, self._take, PAUSE_MS)
        self._timer = QTimer(self, interval=LOOK_MS)
        self._timer.timeout.connect(self.follower.request)
        self._timer.start()
        self.follower.request()

    def _prepare(self) -> Callable[[Progress], tuple[str, bool]]:
        path = self._session.history.store.path
        return lambda progress: _attempt(path, progress)

    def _take(self, outcome: tuple[str, bool]) -> None:
        problem, damaged = outcome
        told, self._told = self._told, problem
        if problem in ("", told):
            return
        if damaged:
            self._session.refused.emit(problem)
        elif not self._session.history.store.notices:  # Which have said why already.
            self.failed.emit(problem)
