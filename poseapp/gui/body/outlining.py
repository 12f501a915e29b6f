"""Finds the silhouettes of the present frame while they are shown."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.evidence.shots import Shot
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.session import Session
from poseapp.operations.shape.shooting import SOURCES
from poseapp.operations.shape.silhouettes import SilhouetteOptions, silhouettes_at

SIDE = 256
WAITING = "Finding the silhouettes. The first time, this reads through the videos."
NONE = "No silhouettes here: they need calibrated videos, and a pose in or near this frame."
Found = tuple[object, list[Shot] | PoseappError]


class Outlining(QObject):
    refused = Signal()

    def __init__(self, session: Session, jobs: Jobs, grid: PaneGrid) -> None:
        super().__init__(session)
        self._session, self._grid = session, grid
        self._on = self._spoken = False
        self._source: str | None = None
        self._wanted: object = None
        self.follower = Follower(self, jobs, self._prepare, self._take, pause_ms=60)
        session.updated.connect(self._want)

    def show(self, on: bool) -> None:
        if on or self._spoken:
            self._say(WAITING if on else "")
        self.follower.cancel()
        self._on, self._wanted, self._session.silhouettes = on, None, {}
        self._session.updated.emit()

    def choose_source(self, then: Callable[[], None]) -> None:
        def accepted(values: dict[str, Any]) -> None:
            self._source = values["source"]
            self._want()
            then()

        window, values = self._grid.window(), {"source": self._source}
        form = OptionsForm(
            window,
            "Silhouettes",
            SilhouetteOptions,
            ["source"],
            accepted,
            intro="For the silhouettes that the panes show.",
            values=values,
            choices={"source": {None: "Automatic", **SOURCES}},
        )
        messages.present(form)

    def _place(self) -> object:
        return self._session.frame, self._session.subject, self._source

    def _want(self) -> None:
        project = self._session.project
        wanted = self._place(), project.labels, project.empty_rooms, project.views
        if self._on and wanted != self._wanted:
            self._wanted = wanted
            self.follower.request()

    def _prepare(self) -> Callable[[Progress], Found]:
        session, place, source = self._session, self._place(), self._source
        project, subject, frame = session.project, session.subject, session.frame
        shown = (pane.footage for pane in self._grid.panes)
        lent = {(n, each.shown): each.picture for n, each in enumerate(shown) if each.picture}

        def work(progress: Progress) -> Found:
            try:
                return place, silhouettes_at(project, subject, frame, source, progress, lent, SIDE)
            except PoseappError as error:
                return place, error

        return work

    def _take(self, result: Found) -> None:
        (place, found), session = result, self._session
        if place != self._place():
            return
        if isinstance(found, PoseappError):
            self.refused.emit()
            session.refused.emit(str(found))
            return
        if self._spoken or not found:
            self._say("" if found else NONE)
        session.silhouettes = {shot.camera: shot for shot in found}
        session.updated.emit()

    def _say(self, text: str) -> None:
        self._spoken = bool(text)
        self._session.said.emit(text)
