"""The review queue as the window keeps it: up to date while it is wanted, with a place in it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal

from poseapp.base.progress import Progress
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Offer, Session
from poseapp.operations.reviewing.fixes import fix_of, pass_entry, where_words, why_words
from poseapp.operations.reviewing.queue import Entry, Reviewer
from poseapp.project.edits import Edit
from poseapp.project.model import Project


class Queue(QObject):
    """entries: of the project `checked`, which lags behind the session's after an edit."""

    changed = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._reviewer = session, Reviewer()
        self.entries: list[Entry] = []
        self.current: Entry | None = None
        self.checked: Project | None = None
        self._wanted, self._row = False, 0
        self._waiting: list[Callable[[], None]] = []
        self.follower = Follower(
            self, jobs, lambda: partial(self._check, session.project), self._take, 30
        )
        session.project_changed.connect(self._follow)
        self.changed.connect(self._show_offer)

    @property
    def fresh(self) -> bool:
        parts = "labels", "review", "calibration", "views", "skeleton", "subjects", "shapes"
        old, new = self.checked, self._session.project
        return old is not None and all(getattr(old, p) is getattr(new, p) for p in parts)

    def want(self, on: bool) -> None:
        self._wanted = on
        self._follow()

    def step(self, way: int) -> None:
        """An entry that was dealt with is gone, and the next has taken its row."""
        self._when_fresh(lambda: self.go(self._row + (way if self.current or way < 0 else 0)))

    def go(self, row: int) -> None:
        if not self.entries or self.checked is None:
            self._session.said.emit("Nothing looks wrong.")
            return
        self._row = row % len(self.entries)
        self.current = entry = self.entries[self._row]
        fault, session = entry.fault, self._session
        camera = session.camera if fault.camera is None else fault.camera
        session.visit(
            entry.subject, camera, fault.frames[0], fault.joints[0], whole=fault.kind == "swap"
        )
        session.said.emit(f"{where_words(self.checked, entry)}: {why_words(self.checked, entry)}")
        self.changed.emit()

    def fix(self) -> None:
        self._when_fresh(lambda: self._settle(lambda entry: fix_of(self._session.project, entry)))

    def keep(self) -> None:
        self._when_fresh(lambda: self._settle(pass_entry))

    def _settle(self, edit_of: Callable[[Entry], Edit | None]) -> None:
        session, entry = self._session, self.current
        if entry is None:
            session.said.emit("Go to an entry of the review queue first.")
        elif session.frame not in entry.fault.frames or session.subject != entry.subject:
            # Nothing is changed unseen.
            self.go(self._row)
        elif (edit := edit_of(entry)) is None:
            session.said.emit("Only you can tell what is right here. Drag the label, or keep it.")
        elif session.edit(edit):
            self.current = None
            session.said.emit(f"Done: {edit.title.lower()}.")
            self.changed.emit()

    def _when_fresh(self, act: Callable[[], None]) -> None:
        if self.fresh:
            act()
        else:
            self._waiting.append(act)
            self.follower.request()

    def _show_offer(self) -> None:
        session, fault, offer = self._session, self.current and self.current.fault, None
        if fault and fault.places is not None and fault.camera is not None:
            offer = Offer(fault.camera, fault.frames[0], fault.places[0])
        if offer or session.offered:
            session.offered = offer
            session.updated.emit()

    def _follow(self) -> None:
        if self._wanted and not self.fresh:
            self.follower.request()

    def _check(self, project: Project, progress: Progress) -> tuple[Project, list[Entry]]:
        return project, self._reviewer.queue(project, progress)

    def _take(self, result: tuple[Project, list[Entry]]) -> None:
        (self.checked, self.entries), key = result, self.current and self.current.key
        rows = [row for row, entry in enumerate(self.entries) if entry.key == key]
        self._row, self.current = (rows[0], self.entries[rows[0]]) if rows else (self._row, None)
        self.changed.emit()
        waiting, self._waiting = self._waiting, []
        for act in waiting:
            self._when_fresh(act)
