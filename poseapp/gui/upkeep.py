"""Background work that keeps the cameras, the motion and the advice up with the labels."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from poseapp.base.progress import Progress
from poseapp.geometry.triangulation import compile_kernel
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.concerns import Concern, concerns
from poseapp.operations.refit import refit
from poseapp.operations.survey import Survey, survey
from poseapp.operations.upkeep import cameras_lag, follow_labels
from poseapp.project.edits import Edit
from poseapp.project.model import Project

REFIT_PAUSE_MS = 15


class Upkeep(QObject):
    """advice: what to click, while there are no cameras. concerns: about the project as it is."""

    changed = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session = session
        self.advice: tuple[str, ...] = ()
        self.concerns: list[Concern] = []
        self._tried: str | None = None
        # The project as it was when its motion was last current.
        self._fitted = session.project
        self._cameras = Follower(
            self, jobs, lambda: partial(_find_cameras, session.project), self._take_cameras
        )
        self._survey = Follower(
            self, jobs, lambda: partial(_look_over, session.project), self._take_survey
        )
        self._motion = Follower(
            self,
            jobs,
            lambda: partial(_refit, self._fitted, session.project),
            self._take_motion,
            REFIT_PAUSE_MS,
        )
        session.project_changed.connect(self._follow)
        jobs.start("", lambda _: compile_kernel(), lambda _: None)
        self._follow()

    @property
    def idle(self) -> bool:
        return self._cameras.idle and self._survey.idle and self._motion.idle

    def stop(self) -> None:
        self._session.project_changed.disconnect(self._follow)
        for follower in (self._cameras, self._survey, self._motion):
            follower.stop()

    def _follow(self) -> None:
        project = self._session.project
        if project.calibration is not None:
            self.advice, self._tried = (), None
        if cameras_lag(project) and project.evidence != self._tried:
            self._tried = project.evidence
            self._cameras.request()
        if not project.motion_stale:
            self._fitted = project
        elif project.body_motion is not None:
            self._motion.request()
        self._survey.request()

    def _take_cameras(self, edit: Edit) -> None:
        self._session.keep(edit)
        self.advice = edit.warnings if self._session.project.calibration is None else ()
        self.changed.emit()

    def _take_motion(self, result: tuple[Edit | None, Project]) -> None:
        edit, labelled = result
        if edit is not None:
            # If the user has clicked on meanwhile, the next refit starts from this one.
            self._fitted = edit.applied(labelled)
            self._session.keep(edit)

    def _take_survey(self, result: tuple[Survey, list[Concern]]) -> None:
        self.concerns = result[1]
        self._session.set_survey(result[0])
        self.changed.emit()


def _find_cameras(project: Project, progress: Progress) -> Edit:
    return follow_labels(project, progress) if cameras_lag(project) else Edit("Find cameras")


def _refit(fitted: Project, project: Project, progress: Progress) -> tuple[Edit | None, Project]:
    return refit(fitted, project, progress) if project.motion_stale else None, project


def _look_over(project: Project, _: Progress) -> tuple[Survey, list[Concern]]:
    found = survey(project)
    return found, concerns(project, found)
