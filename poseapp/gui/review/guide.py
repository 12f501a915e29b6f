"""The Next click key: go to where a label is worth most."""

from PySide6.QtCore import QObject

from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.base.progress import Progress
from poseapp.gui.jobs import Job, Jobs
from poseapp.gui.session import Session
from poseapp.gui.upkeep import Upkeep
from poseapp.operations.reviewing.lessons import unlearned
from poseapp.operations.reviewing.next_click import Click, next_clicks, with_smooth_motion
from poseapp.project.edits import Edit

# A refit keeps the noise and smoothness that a whole solve learned, so there is one now and then.
LEAST_CLICKS_A_SOLVE, FRAMES_A_CLICK = 4, 100
LEARN = " Propose the take again, and the network learns from your new poses."


class Guide(QObject):
    """going_on: whether answering one request brings the next."""

    def __init__(self, session: Session, jobs: Jobs, upkeep: Upkeep) -> None:
        super().__init__(session)
        self._session, self._jobs, self._upkeep = session, jobs, upkeep
        self.going_on = False
        self._skipped: set[Click] = set()
        self._job: Job | None = None
        self._asked = 0
        session.answered.connect(lambda: self.ask() if self.going_on else None)

    def skip(self) -> None:
        if self._session.asked is not None:
            self._skipped.add(self._session.asked)
        self.ask()

    def ask(self) -> None:
        session, self._asked = self._session, self._asked + 1
        project, subject, here = session.project, session.subject, session.frame
        afresh = self._asked % max(LEAST_CLICKS_A_SOLVE, project.frames // FRAMES_A_CLICK) == 0
        fitted, skipped = None if afresh else self._upkeep.fitted, frozenset(self._skipped)

        def work(progress: Progress) -> tuple[Edit, Click | str, str]:
            edit = with_smooth_motion(fitted, project, progress.part(0, 0.8))
            try:
                part = progress.part(0.8, 1)
                click = next_clicks(edit.applied(project), subject, 1, part, here, skipped)[0]
            except PoseappError as error:
                return edit, sentence(str(error)), ""
            return edit, click, LEARN if click.frame != here and unlearned(project, subject) else ""

        def done(result: tuple[Edit, Click | str, str]) -> None:
            edit, click, hint = result
            if session.project.skeleton is not project.skeleton:
                return
            if session.project.labels is project.labels:
                session.keep(edit)
            if isinstance(click, str):
                session.said.emit(click)
            elif session.visit(*click, asked=True):
                joint = project.skeleton.names[click.joint].replace("_", " ")
                session.said.emit(f"Click the {joint} in {project.views[click.camera].name}.{hint}")

        if self._job is not None:
            self._job.progress.cancel()
        self._job = self._jobs.start("Choosing a click", work, done)
