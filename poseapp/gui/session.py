"""An open project and the user's place in it. Every view draws from this and nothing else."""

from collections.abc import Callable, Hashable

from PySide6.QtCore import QObject, Signal

from poseapp.base.errors import PoseappError
from poseapp.operations.live import LiveFrame, LivePose, live_frame
from poseapp.operations.survey import Survey
from poseapp.project.coverage import Coverage
from poseapp.project.edits import Edit
from poseapp.project.history import History, Step
from poseapp.project.label_edits import Spot
from poseapp.project.model import Project
from poseapp.project.store import Store


class Session(QObject):
    """frame, subject, joint, camera: the selection.

    recent: the joint just placed in this frame, whose guides stay while the next is chosen.
    range: the frames chosen on the timeline, if any.
    held: the camera in which a drag is under way.
    """

    project_changed = Signal()
    frame_changed = Signal()
    survey_changed = Signal()
    updated = Signal()  # After each of the above, a new selection, and each step of a drag.
    refused = Signal(str)
    said = Signal(str)

    def __init__(self, store: Store, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = History(store)
        self.frame = self.subject = self.joint = self.camera = 0
        self.recent: int | None = None
        self.held: int | None = None
        self.range: range | None = None
        self._before_drag: LiveFrame | None = None
        self.survey = Survey()
        self._coverage = Coverage()
        self._preview: Edit | None = None
        self._live: LiveFrame | None = None

    @property
    def project(self) -> Project:
        return self.history.project

    @property
    def live(self) -> LiveFrame:
        """The present frame, with a drag that is under way."""
        if self._live is None:
            project = self._preview.applied(self.project) if self._preview else self.project
            self._live = live_frame(project, self.frame, self.survey, self._before_drag)
        return self._live

    @property
    def pose(self) -> LivePose:
        return self.live.poses[self.subject]

    @property
    def coverage(self) -> Coverage:
        self._coverage.update(self.project, self.subject)
        return self._coverage

    def spot(self, camera: int | None = None) -> Spot | None:
        """Where edits go in a camera, by default the active one. None if it has no picture now."""
        camera = self.camera if camera is None else camera
        frame = int(self.live.frames[camera])
        return Spot(self.subject, camera, frame) if frame >= 0 else None

    def go_to(self, frame: int) -> None:
        frame = min(max(frame, 0), self.project.frames - 1)
        if frame != self.frame and self.held is None:
            self.frame, self.recent, self._live = frame, None, None
            self.frame_changed.emit()
            self.updated.emit()

    def select(
        self,
        *,
        joint: int | None = None,
        camera: int | None = None,
        subject: int | None = None,
        recent: int | None = None,
    ) -> None:
        before = self.joint, self.camera, self.subject, self.recent
        if joint is not None:
            self.joint, self.recent = joint % len(self.project.skeleton.joints), recent
        if camera is not None:
            self.camera = camera % len(self.project.views)
        if subject is not None and 0 <= subject < len(self.project.subjects):
            self.subject, self.recent = subject, None
        if before != (self.joint, self.camera, self.subject, self.recent):
            self.updated.emit()

    def select_range(self, one: int = 0, other: int = 0) -> None:
        """From one frame to the other. If they are the same, there is no range."""
        first, last = max(min(one, other), 0), min(max(one, other), self.project.frames - 1)
        self.range = range(first, last + 1) if last > first else None
        self.said.emit(f"Frames {first} to {last}. Esc takes the whole take." if self.range else "")
        self.updated.emit()

    def preview(self, edit: Edit | None, camera: int | None = None) -> None:
        """Show an edit without saving it, or with None stop showing it."""
        self._before_drag = (self._before_drag or self.live) if edit else None
        self._preview, self.held, self._live = edit, camera, None
        self.updated.emit()

    def set_survey(self, survey: Survey) -> None:
        self.survey, self._live = survey, None
        self.survey_changed.emit()
        self.updated.emit()

    def edit(self, edit: Edit, gesture: Hashable = None) -> bool:
        """Save an edit of the present frame as one undo step. False if it was refused."""
        return self._change(lambda: self.history.do(edit, (self.frame, self.subject), gesture))

    def apply(self, edit: Edit) -> bool:
        """The same for an edit that is not about one frame."""
        return self._change(lambda: self.history.do(edit))

    def keep(self, edit: Edit) -> None:
        self._change(lambda: self.history.keep(edit))

    def refresh(self) -> None:
        """Take in what another program has written to the file."""

        def read() -> None:
            if self.history.refresh():
                self.said.emit("Another program changed the project. Undo starts afresh.")

        self._change(read, quiet=True)

    def undo(self) -> None:
        self._travel(self.history.undo, "Undid")

    def redo(self) -> None:
        self._travel(self.history.redo, "Redid")

    def _travel(self, move: Callable[[], Step | None], verb: str) -> None:
        steps: list[Step | None] = []
        if self.held is None and self._change(lambda: steps.append(move())) and (step := steps[0]):
            self.said.emit(f"{verb}: {step.title}")
            if step.where is not None:
                self.go_to(step.where[0])
                self.select(subject=step.where[1])

    def _change(self, change: Callable[[], object], quiet: bool = False) -> bool:
        before, saved = self.project, True
        try:
            change()
        except PoseappError as error:
            saved = False
            (self.said if quiet else self.refused).emit(str(error))
        project = self.project
        if project is not before:
            self.frame = min(self.frame, project.frames - 1)
            self.camera = min(self.camera, len(project.views) - 1)
            self.subject = min(self.subject, len(project.subjects) - 1)
            self._live = None
            self.project_changed.emit()
            self.updated.emit()
        return saved
