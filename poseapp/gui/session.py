"""An open project and the user's place in it. Every view draws from this and nothing else."""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from poseapp.base.arrays import Bools, Floats
from poseapp.base.errors import PoseappError
from poseapp.evidence.scores import Scores
from poseapp.evidence.shots import Shot
from poseapp.gui.body.figures import Figures
from poseapp.gui.tool import Tool
from poseapp.operations.live import LiveFrame, LivePose, live_frame
from poseapp.operations.reviewing.next_click import Click
from poseapp.operations.survey import Survey
from poseapp.project.coverage import Coverage
from poseapp.project.edits import Edit
from poseapp.project.history import History, Step
from poseapp.project.label_edits import Spot
from poseapp.project.model import Project
from poseapp.project.review import Mark
from poseapp.project.store import Store

IN_3D = -1  # For `held`.


class Offer(NamedTuple):
    camera: int
    frame: int
    pixel: Floats


class Unsaved(NamedTuple):
    """An edit that the file would not take. again: tries once more; False if that fails too."""

    edit: Edit
    reason: str
    again: Callable[[], bool]


class _Foreseen(NamedTuple):
    live: LiveFrame
    figures: Figures


class Session(QObject):
    """frame, subject, joint, camera: the selection.

    recent: the joint just placed in this frame, whose guides stay while the next is chosen.
    range: the frames chosen on the timeline, if any.
    held: the camera in which a drag is under way, or IN_3D.
    offered: where the fix of the queue's entry would put a label.
    asked: the click that the user is being asked for.
    landmark: the one that clicks in the panes place, instead of joints.
    tool: what takes the clicks in the panes, instead of any of these.
    boxes: by camera, round the subject in this frame; None unless drags in the panes draw them.
    heat: by camera, the evidence to show in this frame.
    silhouettes: by camera, the subject's in this frame.
    hidden: (camera, joint), the subject's that a body hides in this frame; None while unknown.
    figures: the subjects' flesh, and the preview of a job.
    """

    project_changed = Signal()
    frame_changed = Signal()
    survey_changed = Signal()
    tool_changed = Signal()
    updated = Signal()  # After each of the above, a new selection, and each step of a drag.
    labelled = Signal()  # After the user has edited the present frame.
    answered = Signal()  # After the click that was asked for.
    visited = Signal(bool)  # The panes should show the active joint, or with True the whole pose.
    glimpsed = Signal()  # The preview of a job has changed.
    refused = Signal(str)
    unsaved = Signal(object)
    said = Signal(str)

    def __init__(self, store: Store, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = History(store)
        self.frame = self.subject = self.joint = self.camera = 0
        self.recent: int | None = None
        self.held: int | None = None
        self.offered: Offer | None = None
        self.asked: Click | None = None
        self.range: range | None = None
        self.landmark: str | None = None
        self.tool: Tool | None = None
        self.boxes: dict[int, Floats] | None = None
        self.heat: Mapping[int, Scores] = {}
        self.silhouettes: Mapping[int, Shot] = {}
        self.hidden: Bools | None = None
        self.figures = Figures()
        self._before_drag: LiveFrame | None = None
        self.survey = Survey()
        self._coverage = Coverage()
        self._preview: Edit | None = None
        self._live: LiveFrame | None = None
        self._foreseen: _Foreseen | None = None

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

    @property
    def chosen(self) -> range:
        """The range, or else this frame."""
        return self.range or range(self.frame, self.frame + 1)

    def marked(self, mark: Mark) -> bool:
        own = self.project.review.marks.get(self.subject, ())
        return self.frame < len(own) and bool(int(own[self.frame]) & mark)

    def is_asked(self, camera: int) -> bool:
        """Whether the active joint is being asked for in that camera."""
        return self.asked == (self.subject, camera, self.frame, self.joint)

    def visit(
        self,
        subject: int,
        camera: int,
        frame: int,
        joint: int,
        asked: bool = False,
        whole: bool = False,
    ) -> bool:
        """Go there and zoom in. False during a drag, which it must not disturb."""
        if self.held is not None:
            return False
        self.take_tool(None)
        self.asked, self.boxes = Click(subject, camera, frame, joint) if asked else None, None
        self.select(subject=subject, camera=camera, joint=joint)
        self.go_to(frame)
        self.visited.emit(whole)
        self.updated.emit()
        return True

    def drop_request(self) -> None:
        self.asked = None
        self.said.emit("")
        self.updated.emit()

    def spot(self, camera: int | None = None) -> Spot | None:
        """Where edits go in a camera, by default the active one. None if it has no picture now."""
        camera = self.camera if camera is None else camera
        frame = int(self.live.frames[camera])
        return Spot(self.subject, camera, frame) if frame >= 0 else None

    def go_to(self, frame: int) -> None:
        frame = min(max(frame, 0), self.project.frames - 1)
        if frame != self.frame and self.held is None:
            self.frame, self.recent, self._live, self.heat = frame, None, None, {}
            self.silhouettes, self.hidden = {}, None
            self.boxes = None if self.boxes is None else {}
            self._take_foreseen()
            self.frame_changed.emit()
            self.updated.emit()

    def foresee(self, frame: int, with_figures: bool) -> None:
        """Work out a frame that the user is likely to go to, while there is time."""
        if 0 <= frame < self.project.frames and self.held is None:
            self._foreseen = _Foreseen(
                live_frame(self.project, frame, self.survey), copy(self.figures)
            )
            if with_figures:
                self._foreseen.figures.of(self._foreseen.live, self.subject)

    def _take_foreseen(self) -> None:
        foreseen, self._foreseen = self._foreseen, None
        if foreseen is not None and foreseen.live.frame == self.frame and self._preview is None:
            self._live, figures = foreseen
            figures.outfits, figures.preview = self.figures.outfits, self.figures.preview
            self.figures = figures

    def select(
        self,
        *,
        joint: int | None = None,
        camera: int | None = None,
        subject: int | None = None,
        recent: int | None = None,
    ) -> None:
        before = self.joint, self.camera, self.subject, self.recent, self.landmark
        if joint is not None:
            self.take_tool(None)
            self.landmark = None
            self.joint, self.recent = joint % len(self.project.skeleton.joints), recent
        if camera is not None:
            self.camera = camera % len(self.project.views)
        if subject is not None and 0 <= subject < len(self.project.subjects):
            if subject != self.subject:
                self.silhouettes, self.hidden = {}, None
            self.subject, self.recent = subject, None
        if before != (self.joint, self.camera, self.subject, self.recent, self.landmark):
            self.updated.emit()

    def select_landmark(self, name: str | None) -> None:
        if name != self.landmark:
            self.take_tool(None)
            self.landmark = name
            self.said.emit(
                f"Clicks place the landmark {name}. Esc goes back to joints." if name else ""
            )
            self.updated.emit()

    def set_boxing(self, on: bool) -> None:
        if on != (self.boxes is not None):
            self.take_tool(None)
            self.boxes, self.landmark = {} if on else None, None
            if on:
                self.said.emit("Drag a box round the subject in two views or more, then Propose.")
            self.updated.emit()

    def take_tool(self, tool: Tool | None) -> None:
        if tool is not self.tool:
            self.tool, self.boxes, self.landmark, self.asked = tool, None, None, None
            keys = (
                "The key I places, Ctrl+arrows nudge, Delete removes, and Esc goes back to joints."
            )
            self.said.emit(keys if tool else "")
            self.tool_changed.emit()
            self.updated.emit()

    def show_heat(self, heat: Mapping[int, Scores]) -> None:
        self.heat = heat
        self.updated.emit()

    def select_range(self, one: int = 0, other: int = 0) -> None:
        """From one frame to the other. If they are the same, there is no range."""
        first, last = max(min(one, other), 0), min(max(one, other), self.project.frames - 1)
        self.range = range(first, last + 1) if last > first else None
        self.said.emit(f"Frames {first} to {last}. Esc takes the whole take." if self.range else "")
        self.updated.emit()

    def preview(self, edit: Edit | None, camera: int | None = None) -> None:
        """Show an edit without saving it, or with None stop showing it."""
        if edit is not None and self.marked(Mark.LOCKED):
            return
        self._before_drag = (self._before_drag or self.live) if edit else None
        self._preview, self.held, self._live = edit, camera, None
        self.updated.emit()

    def set_survey(self, survey: Survey) -> None:
        self.survey, self._live, self._foreseen = survey, None, None
        self.survey_changed.emit()
        self.updated.emit()

    def edit(self, edit: Edit, gesture: Hashable = None) -> bool:
        """Save an edit of the present frame as one undo step. False if it was refused."""
        before, asked = self.project.labels, self.asked
        saved = self._change(
            partial(self.history.do, edit, (self.frame, self.subject), gesture), edit
        )
        if self.project.labels is not before:
            self.labelled.emit()
            if (
                asked is not None
                and (spot := self.spot(asked.camera))
                and asked.frame == self.frame
            ):
                old, new = (each.pose(*spot)[asked.joint] for each in (before, self.project.labels))
                if old != new:
                    self.asked = None
                    self.updated.emit()
                    self.answered.emit()
        elif saved and self.history.store.spared:
            self.said.emit("This frame is locked. Unlock it in the Review menu.")
            return False
        return saved

    def apply(self, edit: Edit, gesture: Hashable = None) -> bool:
        """The same for an edit that is not about one frame."""
        return self._change(lambda: self.history.do(edit, None, gesture), edit)

    def keep(self, edit: Edit) -> None:
        """Save what is derived from the labels, and so is no loss if that fails."""
        self._change(lambda: self.history.keep(edit), quiet=True)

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

    def _change(
        self, change: Callable[[], object], edit: Edit | None = None, quiet: bool = False
    ) -> bool:
        before, saved = self.project, True
        try:
            change()
        except PoseappError as error:
            saved = False
            if edit is not None and _is_sound(edit, self.project):
                self.unsaved.emit(Unsaved(edit, str(error), partial(self._change, change, edit)))
            else:
                (self.said if quiet else self.refused).emit(str(error))
        project = self.project
        if project.skeleton is not before.skeleton and _same_joints_and_cameras(project, before):
            # It was only read again, but running jobs take a new skeleton to void their results.
            self.history.store.project = project = replace(project, skeleton=before.skeleton)
        if project is not before:
            self.frame = min(self.frame, project.frames - 1)
            self.camera = min(self.camera, len(project.views) - 1)
            self.subject = min(self.subject, len(project.subjects) - 1)
            if project.skeleton is not before.skeleton:
                self.joint = project.skeleton.find(before.skeleton.names[self.joint]) or 0
                self.recent, self.asked, self.heat = None, None, {}
            if project.skeleton is not before.skeleton or len(project.views) != len(before.views):
                self.silhouettes, self.hidden, self.figures = {}, None, Figures()
            if all(each.name != self.landmark for each in project.landmarks):
                self.landmark = None
            self._live = self._foreseen = None
            self.project_changed.emit()
            self.updated.emit()
        return saved


def _same_joints_and_cameras(new: Project, old: Project) -> bool:
    return new.skeleton == old.skeleton and new.camera_names == old.camera_names


def _is_sound(edit: Edit, project: Project) -> bool:
    """Whether it changes the project without objecting, so that a failure was the file's."""
    try:
        return edit.applied(project) is not project
    except PoseappError:
        return False
