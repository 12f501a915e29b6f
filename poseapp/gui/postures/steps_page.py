"""The steps towards 3D from one camera. Each says how it stands, and the next one stands out."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QWidget

from poseapp.base.names import counted, sentence
from poseapp.base.progress import Progress
from poseapp.gui.body.commands import BodyCommands
from poseapp.gui.cameras.parts import button, fill, narrow, stack
from poseapp.gui.commands import Commands
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.labelling import Labelling
from poseapp.gui.library.commands import LibraryCommands
from poseapp.gui.postures.ground_step import GroundStep
from poseapp.gui.postures.step import Step
from poseapp.gui.postures.tools import MarkTool
from poseapp.gui.session import Session
from poseapp.gui.widgets import row
from poseapp.operations.postures.key_postures import (
    ACTIVITIES,
    POSTURES,
    PostureOptions,
    library_lack,
    track_postures,
    unmark_postures,
)
from poseapp.project.model import Project


def _lack(project: Project, activity: str, _: Progress) -> str | None:
    return library_lack(project, activity)


class StepsPage(QWidget):
    tracked = Signal()
    armed = Signal()  # The panes need the keyboard.

    def __init__(
        self,
        session: Session,
        jobs: Jobs,
        labelling: Labelling,
        commands: Commands,
        body: BodyCommands,
        library: LibraryCommands,
    ) -> None:
        super().__init__()
        self._session, self._body = session, body
        self.ground = GroundStep(session, commands)
        self.activity, self.posture = narrow(QComboBox()), narrow(QComboBox())
        self.mark_tool = MarkTool(session, labelling, self.posture.currentData, self._step_posture)
        self.open_library = button("Add recordings…", "Open the motion library", library.open)
        self.starters = button(
            "Add starter set", "Synthetic walks, a run and a kick", library.add_starters
        )
        self.mark = button("Mark", "Clicks mark key postures", self.toggle_marking)
        self.unmark = button("Clear", "Remove all the subject's marks in this pane", self._unmark)
        self.run = button("Run", "Find key postures, link them and refine each cycle", self._run)
        self.mark.setCheckable(True)
        for each in (self.mark, self.unmark):
            each.setMaximumWidth(self.fontMetrics().horizontalAdvance("Clear") + 24)
        self.steps = (
            Step("1. Activity", self.activity),
            Step("2. Motion library", row(self.open_library, self.starters)),
            self.ground,
            Step("4. Key postures (optional)", row(self.posture, self.mark, self.unmark)),
            Step("5. Motion", self.run),
        )
        layout = stack(self, *self.steps)
        layout.setSpacing(2)
        layout.addStretch(1)

        self._lack: str | None = None
        self._checked = False  # Whether `_lack` is about the present library and activity.
        self._asked: object = None
        self._shown: object = None
        self.follower = Follower(
            self,
            jobs,
            lambda: partial(_lack, session.project, self.activity.currentData()),
            self._take_lack,
        )
        marked = {mark.posture for mark in session.project.posture_marks}
        fill(
            self.activity, ACTIVITIES, next((a for a in POSTURES if marked & {*POSTURES[a]}), None)
        )
        self._choose_activity()
        self.activity.currentIndexChanged.connect(self._choose_activity)
        self.ground.armed.connect(self.armed)
        for box in self.ground.sides:
            box.valueChanged.connect(self._catch_up)
        session.updated.connect(self._catch_up)
        jobs.changed.connect(self._catch_up)

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def toggle_marking(self) -> None:
        session = self._session
        if session.tool is self.mark_tool:
            session.take_tool(None)
        else:
            self.armed.emit()
            session.take_tool(self.mark_tool)

    @property
    def _busy(self) -> bool:
        return self._body.previewing.busy

    def _unmark(self) -> None:
        self._session.apply(unmark_postures(self._session.subject, self._session.camera))

    def _step_posture(self, way: int) -> None:
        self.posture.setCurrentIndex((self.posture.currentIndex() + way) % self.posture.count())

    def _choose_activity(self) -> None:
        fill(self.posture, POSTURES[self.activity.currentData()], None)
        self._catch_up()

    def _run(self) -> None:
        session, project = self._session, self._session.project
        options = PostureOptions(
            activity=self.activity.currentData(),
            camera=project.views[session.camera].name,
            subject=project.subjects[session.subject].name,
            frames=session.range,
        )
        session.take_tool(None)
        self._body.watch("Finding key postures", track_postures, options, self.tracked.emit)
        self._catch_up()

    def _take_lack(self, lack: str | None) -> None:
        self._lack, self._checked, self._shown = lack, self.follower.idle, None
        self._catch_up()

    def _catch_up(self) -> None:
        session, project = self._session, self._session.project
        if not self.isVisible() or session.held is not None:
            return
        if (
            asked := (project.library, project.skeleton, self.activity.currentData())
        ) != self._asked:
            self._asked, self._checked = asked, False
            self.follower.request()
        self.ground.take_sides()
        chosen = session.subject, session.camera, session.range, session.tool, self._busy
        state = project, asked, chosen, self.ground.state
        if state != self._shown:
            self._shown = state
            self._show_steps(project)

    def _show_steps(self, project: Project) -> None:
        session, (activity, library, _, postures, motion) = self._session, self.steps
        stocked = self._checked and self._lack is None
        sketching, marking = self.ground.sketching, session.tool is self.mark_tool
        settled = self.ground.settled
        marks = sum(each[:2] == (session.subject, session.camera) for each in project.posture_marks)
        solved = project.body_motion is not None
        free = not (sketching or marking)

        activity.show_state("", done=True)
        stock = (
            f"It has {counted(len(project.library), 'clip')}."
            if stocked
            else sentence(self._lack or " ")
        )
        library.show_state(
            stock if self._checked else "Looking through it…", stocked, free and not stocked
        )
        self.ground.show_ground(sketching or (free and stocked and not settled))
        if marking:
            advice = "Go to that posture and click the ground between the feet. Delete unmarks."
        else:
            advice = (
                f"{marks} marked. Run finds the rest."
                if marks
                else "Run finds them. Mark any that it misses."
            )
        postures.show_state(advice, marks > 0, marking)
        if not (stocked and settled):
            advice = f"It needs {'the ground' if stocked else 'the library'} first."
        elif self._busy:
            advice = "It is running. The 3D view shows how far it has got."
        elif solved:
            advice = "Correct any label and press Smooth motion, or run again."
        else:
            advice = f"Run it over the {'range' if session.range else 'whole take'}."
        motion.show_state(advice, solved, free and stocked and settled and not solved)

        self.starters.setEnabled(not any(clip.synthetic for clip in project.library))
        self.mark.setChecked(marking)
        self.unmark.setEnabled(marks > 0)
        self.run.setEnabled(stocked and settled and not self._busy)
