"""The live preview of a job. It moves the user's frame only if asked to, and while they rest."""

from PySide6.QtCore import QObject, QTimer

from poseapp.gui.body.figures import preview_of
from poseapp.gui.jobs import Job, Jobs
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.session import Session
from poseapp.operations.shape.figures import Glimpse

LOOK_MS = 100
ASIDE_MS = 3000  # After a click, the 3D view is the user's for this long.


class Previewing(QObject):
    """going_along: the panes go to each glimpse's frame, and come back at the end."""

    def __init__(self, session: Session, jobs: Jobs, grid: PaneGrid) -> None:
        super().__init__(session)
        self._session, self._jobs, self._grid = session, jobs, grid
        self.going_along = False
        self._job: Job | None = None
        self._skeleton = session.project.skeleton
        self._latest: Glimpse | None = None
        self._shown: Glimpse | None = None
        # The user's own frame and the one that we went to; None once they have done anything.
        self._led: tuple[int, int] | None = None
        self._timer = QTimer(self, interval=LOOK_MS)
        self._timer.timeout.connect(self._look)
        self._aside = QTimer(self, singleShot=True, interval=ASIDE_MS)
        jobs.changed.connect(self._end_with_job)
        session.labelled.connect(self._step_aside)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def watch(self, glimpse: Glimpse) -> None:
        """For the worker to call. Only the latest is ever drawn, so it cannot flood the window."""
        self._latest = glimpse

    def follow(self, job: Job) -> None:
        self._job, self._skeleton, self._shown = job, self._session.project.skeleton, None
        self._led = self._session.frame, self._session.frame
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        self._aside.stop()
        self._job = self._latest = None

    def _step_aside(self) -> None:
        if self._job is not None:
            self._led = self._shown = self._session.figures.preview = None
            self._aside.start()
            self._session.glimpsed.emit()

    def _look(self) -> None:
        session, glimpse = self._session, self._latest
        if session.held is not None:
            self._step_aside()
        if self._led is not None and session.frame != self._led[1]:
            self._led = None
        if glimpse is None or glimpse is self._shown or self._aside.isActive():
            return
        if session.project.skeleton is not self._skeleton:
            return
        led = self._led if self.going_along else None
        if led is not None and not self._grid.ready:
            return
        self._shown, session.figures.preview = glimpse, preview_of(self._skeleton, glimpse)
        if led is not None:
            session.go_to(glimpse.frame)
            self._led = led[0], session.frame
        session.glimpsed.emit()

    def _end_with_job(self) -> None:
        if self._job is not None and self._job not in self._jobs.shown:
            self.stop()
            self._session.figures.preview = None
            if self._led is not None and self._session.frame == self._led[1]:
                self._session.go_to(self._led[0])
            self._session.glimpsed.emit()
