"""Background work that keeps the cameras, the survey and the advice up with the labels."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from poseapp.base.progress import Progress
from poseapp.geometry.triangulation import compile_kernel
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.concerns import Concern, concerns
from poseapp.operations.survey import Survey, survey
from poseapp.operations.upkeep import cameras_lag, follow_labels
from poseapp.project.edits import Edit
from poseapp.project.model import Project

PAUSE_MS = 120  # After an edit, so that the work does not compete with drawing it.


class _Follower(QObject):
    """Runs one job at a time on the latest project, and again if that has changed meanwhile."""

    def __init__(
        self,
        parent: "Upkeep",
        work: Callable[[Project, Progress], Any],
        done: Callable[[Any], None],
    ) -> None:
        super().__init__(parent)
        self._jobs, self._session, self._work, self._done = parent.jobs, parent.session, work, done
        self._running = self._wanted = False
        self.timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self.timer.timeout.connect(self._start)

    @property
    def idle(self) -> bool:
        return not (self._running or self._wanted)

    def request(self) -> None:
        self._wanted = True
        if not self._running and not self.timer.isActive():
            self.timer.start()

    def _start(self) -> None:
        self._running, self._wanted = True, False
        project, work = self._session.project, self._work
        self._jobs.start("", lambda progress: work(project, progress), self._finish, self._stop)

    def _finish(self, result: object) -> None:
        self._stop()
        self._done(result)

    def _stop(self, _: Exception | None = None) -> None:
        self._running = False
        if self._wanted:
            self.timer.start()


class Upkeep(QObject):
    """advice: what to click, while there are no cameras. concerns: about the project as it is."""

    changed = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self.session, self.jobs = session, jobs
        self.advice: tuple[str, ...] = ()
        self.concerns: list[Concern] = []
        self._tried: str | None = None
        self._cameras = _Follower(self, _find_cameras, self._take_cameras)
        self._survey = _Follower(self, _look_over, self._take_survey)
        session.project_changed.connect(self._follow)
        jobs.start("", lambda _: compile_kernel(), lambda _: None)
        self._follow()

    @property
    def idle(self) -> bool:
        return self._cameras.idle and self._survey.idle

    def stop(self) -> None:
        self.session.project_changed.disconnect(self._follow)
        self._cameras.timer.stop()
        self._survey.timer.stop()

    def _follow(self) -> None:
        project = self.session.project
        if project.calibration is not None:
            self.advice, self._tried = (), None
        if cameras_lag(project) and project.evidence != self._tried:
            self._tried = project.evidence
            self._cameras.request()
        self._survey.request()

    def _take_cameras(self, edit: Edit) -> None:
        self.session.keep(edit)
        self.advice = edit.warnings if self.session.project.calibration is None else ()
        self.changed.emit()

    def _take_survey(self, result: tuple[Survey, list[Concern]]) -> None:
        self.concerns = result[1]
        self.session.set_survey(result[0])
        self.changed.emit()


def _find_cameras(project: Project, progress: Progress) -> Edit:
    return follow_labels(project, progress) if cameras_lag(project) else Edit("Find cameras")


def _look_over(project: Project, _: Progress) -> tuple[Survey, list[Concern]]:
    found = survey(project)
    return found, concerns(project, found)
