"""The Propose button, with its boxes, heat maps, and proposals that heed a click."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.base.progress import Progress
from poseapp.evidence.network import weights
from poseapp.evidence.scores import Scores
from poseapp.gui.commands import Commands, Stage
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.session import Session
from poseapp.operations.proposing.bench import Bench
from poseapp.operations.proposing.detectors import network_applies
from poseapp.operations.proposing.install import InstallOptions, install_model
from poseapp.operations.proposing.options import Box, ProposeOptions
from poseapp.operations.proposing.propose import evidence_of, propose
from poseapp.operations.reviewing.proposals import ProposalOptions, review_proposals
from poseapp.project.edits import Edit
from poseapp.project.labels import Layer, Track, placed
from poseapp.project.model import Project

ASKED = [
    "evidence",
    "frames",
    "inference",
    "without",
    "retrain",
    "grid",
    "no_mirror",
    "no_intersections",
]
# One frame tells neither the subject from a bystander, nor where the cameras stand.
FIRST_FRAMES = 120
INSTALL = (
    "The pretrained network (BlazePose, Apache-2.0) finds people without any labels. Its weights "
    "come in the mediapipe package of about 35 MB, from the package index that pip is set to use."
)


class Proposing(QObject):
    """options: those last asked for, which the button and the following of clicks go on with."""

    def __init__(
        self, window: QWidget, session: Session, jobs: Jobs, commands: Commands, grid: PaneGrid
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._jobs = window, session, jobs
        self._commands, self._grid, self._bench = commands, grid, Bench()
        self.options, self.following, self._heat = ProposeOptions(), True, False
        self._skeleton = session.project.skeleton
        self._clicked = self._heated = session.frame, session.subject
        self._again = Follower(self, jobs, self._prepare_again, self._take_again, pause_ms=0)
        self._maps = Follower(self, jobs, self._prepare_heat, self._take_heat, pause_ms=30)
        session.labelled.connect(self._follow_click)
        session.project_changed.connect(self._want_heat)
        session.updated.connect(self._follow_frame)

    @property
    def idle(self) -> bool:
        return self._again.idle and self._maps.idle

    def stop(self) -> None:
        for follower in (self._again, self._maps):
            follower.stop()

    def propose_here(self) -> None:
        """The range if there is one, or else this frame; at the very start, many frames."""
        session, project = self._session, self._session.project
        if session.range or project.labels.tracks or project.calibration:
            self._propose(session.chosen)
        else:
            self._propose(range(session.frame, min(session.frame + FIRST_FRAMES, project.frames)))

    def propose_take(self) -> None:
        self._propose(None)

    def propose_with_options(self) -> None:
        def accepted(values: dict[str, Any]) -> None:
            options = ProposeOptions(**values)
            self.options = replace(options, frames=None, retrain=False)
            self._propose(options.frames, options.retrain)

        here = self._session.chosen
        values = vars(self.options) | {"frames": f"{here.start}-{here.stop - 1}"}
        intro = "With no frames, it is the whole take. The Propose button keeps these choices."
        messages.present(
            OptionsForm(
                self._window, "Propose", ProposeOptions, ASKED, accepted, intro=intro, values=values
            )
        )

    def review(self, action: str, whole: bool = False) -> None:
        session = self._session
        name = session.project.subjects[session.subject].name
        options = ProposalOptions(action, None if whole else self._session.chosen, name)
        self._commands.run("Changing", review_proposals, options)

    def install(self, then: Callable[[], None] = lambda: None) -> None:
        if why := weights.unsupported():
            self._session.refused.emit(why)
            return
        box = QMessageBox(
            QMessageBox.Icon.Question, "Install the network", INSTALL, parent=self._window
        )
        download = box.addButton("Download", QMessageBox.ButtonRole.AcceptRole)
        from_file = box.addButton("From a file…", QMessageBox.ButtonRole.ActionRole)
        box.addButton(QMessageBox.StandardButton.Cancel)
        box.setDefaultButton(download)
        download.clicked.connect(lambda: self._install(None, then))
        from_file.clicked.connect(
            lambda: messages.choose_files(
                self._window,
                "The mediapipe wheel",
                Path.home(),
                ["The wheel or its models (*.whl *.tflite)"],
                lambda paths: self._install(paths[0], then),
                QFileDialog.FileMode.ExistingFile,
            )
        )
        messages.present(box)

    def show_heat(self, on: bool) -> None:
        self._heat = on
        self._session.show_heat({})
        self._want_heat()

    def _install(self, file: Path | None, then: Callable[[], None]) -> None:
        def done(words: str) -> None:
            self._session.said.emit(words)
            then()

        work = partial(install_model, InstallOptions(file))
        self._jobs.start("Installing the network", work, done)

    def _needs_network(self) -> bool:
        """Whether it was asked for, or nothing else could propose."""
        project = self._session.project
        if self.options.evidence is not None:
            return self.options.evidence == "network"
        return network_applies(project) and not (project.labels.tracks or project.detectors)

    def _asked(self, frames: range | None, subject: int) -> ProposeOptions:
        """Also lends the job the pictures that the panes have decoded."""
        if self._session.project.skeleton is not self._skeleton:
            self._skeleton, self._bench = self._session.project.skeleton, Bench()
        shown = (pane.footage for pane in self._grid.panes)
        self._bench.lent = {(n, f.shown): f.picture for n, f in enumerate(shown) if f.picture}
        return replace(
            self.options, frames=frames, subject=self._session.project.subjects[subject].name
        )

    def _propose(self, frames: range | None, retrain: bool = False) -> None:
        session = self._session
        if self._needs_network() and weights.obstacle():
            self.install(partial(self._propose, frames, retrain))
            return
        options = replace(self._asked(frames, session.subject), retrain=retrain)
        if session.boxes:
            names, stop = (
                session.project.camera_names,
                frames.stop if frames else session.project.frames,
            )
            boxes = [Box(names[n], *box.tolist()) for n, box in session.boxes.items()]
            options = replace(
                options, boxes=boxes, frames=range(session.frame, max(stop, session.frame + 1))
            )
        work = partial(propose, bench=self._bench)
        self._commands.run(
            "Proposing", work, options, lambda: session.set_boxing(False), Stage.LABELS
        )

    def _follow_click(self) -> None:
        session = self._session
        own, labels = session.live.frames, session.project.labels
        tracks = (
            labels.read(Track(session.subject, n, Layer.PROPOSAL), np.array([f]))
            for n, f in enumerate(own)
        )
        if self.following and any(placed(records).any() for records in tracks):
            self._clicked = session.frame, session.subject
            self._again.request()

    def _prepare_again(self) -> Callable[[Progress], tuple[Project, Edit | None]]:
        project, (frame, subject) = self._session.project, self._clicked
        subject = min(subject, len(project.subjects) - 1)
        options = self._asked(range(frame, frame + 1), subject)

        def work(progress: Progress) -> tuple[Project, Edit | None]:
            try:
                return project, propose(project, options, progress, self._bench, learn=False)
            except PoseappError:
                return project, None

        return work

    def _take_again(self, result: tuple[Project, Edit | None]) -> None:
        project, edit = result
        if self.idle:
            self._bench.lent = {}  # Large pictures, which the panes may soon let go of.
        # After another click it is asked for again; after an undo it is no longer wanted.
        if edit is not None and project.labels is self._session.project.labels:
            self._session.keep(edit)

    def _follow_frame(self) -> None:
        if (place := (self._session.frame, self._session.subject)) != self._heated:
            self._heated = place
            self._want_heat()

    def _want_heat(self) -> None:
        if self._heat:
            self._maps.request()

    def _prepare_heat(self) -> Callable[[Progress], tuple[object, Mapping[int, Scores] | str]]:
        session = self._session
        project, place = session.project, (session.frame, session.subject)
        kind = self._asked(None, session.subject).evidence

        def work(progress: Progress) -> tuple[object, Mapping[int, Scores] | str]:
            try:
                return place, evidence_of(project, place[1], place[0], kind, self._bench, progress)
            except PoseappError as error:
                return place, sentence(str(error))

        return work

    def _take_heat(self, result: tuple[object, Mapping[int, Scores] | str]) -> None:
        (place, found), session = result, self._session
        if not self._heat or place != (session.frame, session.subject):
            return
        if session.project.skeleton is not self._skeleton:
            return
        session.show_heat({} if isinstance(found, str) else found)
        if isinstance(found, str) or not found:
            session.said.emit(
                found or "No heat map: nothing says where the subject is in this frame."
            )
