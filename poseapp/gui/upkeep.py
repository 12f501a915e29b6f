"""Background work that keeps the cameras, the motion and the advice up with the labels."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.calibration.bundle.adjustment import KERNELS
from poseapp.geometry.triangulation import compile_kernel
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.cameras.backgrounds import unmeasured
from poseapp.operations.concerns import Concern, concerns
from poseapp.operations.motion.refit import refit
from poseapp.operations.survey import Survey, survey, survey_inputs
from poseapp.operations.upkeep import cameras_lag, follow_backgrounds, follow_labels
from poseapp.project.edits import Edit
from poseapp.project.model import Project

REFIT_PAUSE_MS = 15
FLAG_HINT = re.compile(r" \((calibrate )?--[^)]*\)")  # The window has a button instead.


class Overview(NamedTuple):
    inputs: tuple[object, ...]
    survey: Survey
    concerns: list[Concern]


class Upkeep(QObject):
    """advice: why the labels give no cameras. concerns: about the project as it is.

    fitted: the project as it was when its motion was last current.
    """

    changed = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session = session
        self.advice: tuple[str, ...] = ()
        self.concerns: list[Concern] = []
        self._tried: str | None = None
        self.fitted = session.project
        self._cameras = Follower(
            self, jobs, lambda: partial(_find_cameras, session.project), self._take_cameras
        )
        self._backgrounds = Follower(
            self, jobs, lambda: partial(follow_backgrounds, session.project), self._take_backgrounds
        )
        self._watched: object = None
        self._surveyed: tuple[object, ...] = ()
        self._survey = Follower(self, jobs, self._prepare_survey, self._take_survey)
        self._motion = Follower(
            self,
            jobs,
            lambda: partial(_refit, self.fitted, session.project),
            self._take_motion,
            REFIT_PAUSE_MS,
        )
        session.project_changed.connect(self._follow)
        # Not at once, or importing the compiler would hold up the first sight of the project.
        self._kernels = Follower(self, jobs, lambda: _compile, lambda _: None)
        self._kernels.request()
        self._follow()

    @property
    def idle(self) -> bool:
        return all(follower.idle for follower in self._followers)

    @property
    def watching(self) -> bool:
        """Whether the videos are being looked at for camera motion."""
        return not self._backgrounds.idle

    @property
    def _followers(self) -> tuple[Follower, ...]:
        return self._cameras, self._backgrounds, self._survey, self._motion, self._kernels

    def stop(self) -> None:
        self._session.project_changed.disconnect(self._follow)
        for follower in self._followers:
            follower.stop()

    def _follow(self) -> None:
        project = self._session.project
        if project.calibration is not None and not project.calibration_stale:
            self.advice, self._tried = (), None
        # A video that cannot be read is tried only once.
        if (cameras := unmeasured(project)) and (
            project.views,
            project.backgrounds,
            cameras,
        ) != self._watched:
            self._watched = project.views, project.backgrounds, cameras
            self._backgrounds.request()
        if cameras_lag(project) and project.evidence != self._tried:
            self._tried = project.evidence
            self._cameras.request()
        if not project.motion_stale:
            self.fitted = project
        elif project.body_motion is not None:
            self._motion.request()
        self._survey.request()

    def _take_cameras(self, edit: Edit) -> None:
        self._session.keep(edit)
        self.advice = edit.warnings if cameras_lag(self._session.project) else ()
        self.changed.emit()

    def _take_backgrounds(self, edit: Edit) -> None:
        before = self._session.project.backgrounds
        self._session.keep(edit)
        project = self._session.project
        moving = [n for n, each in project.backgrounds.items() if each.state == "moving"]
        if names := [project.views[n].name for n in moving if n not in before]:
            self._session.said.emit(f"Noticed the motion of {listed(names)}, from the background.")
        self.changed.emit()

    def _take_motion(self, result: tuple[Edit | None, Project]) -> None:
        edit, labelled = result
        if edit is not None:
            # If the user has clicked on meanwhile, the next refit starts from this one.
            self.fitted = edit.applied(labelled)
            self._session.keep(edit)

    def _prepare_survey(self) -> Callable[[Progress], Overview]:
        project = self._session.project
        current = self._session.survey if survey_inputs(project) == self._surveyed else None
        return partial(_look_over, project, current)

    def _take_survey(self, result: Overview) -> None:
        self._surveyed, found, self.concerns = result
        self._session.set_survey(found)
        self.changed.emit()


def _compile(progress: Progress) -> None:
    """So that the first clicks need not wait for it."""
    compile_kernel()
    for kernel in KERNELS:
        progress.report(0.0)
        kernel.compile()


def _find_cameras(project: Project, progress: Progress) -> Edit:
    return follow_labels(project, progress) if cameras_lag(project) else Edit("Find cameras")


def _refit(fitted: Project, project: Project, progress: Progress) -> tuple[Edit | None, Project]:
    return refit(fitted, project, progress) if project.motion_stale else None, project


def _look_over(project: Project, current: Survey | None, _: Progress) -> Overview:
    found = current or survey(project)
    worded = [Concern(c.topic, FLAG_HINT.sub("", c.text)) for c in concerns(project, found)]
    return Overview(survey_inputs(project), found, worded)
