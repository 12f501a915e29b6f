"""An open project in the window: its workspace, tied to the window's actions and status bar."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow

from poseapp.formats.meshes.reading import READERS as MESH_READERS
from poseapp.formats.registry import importable
from poseapp.gui import memory, recent, theme
from poseapp.gui.bindings import commands_of, switches_of
from poseapp.gui.dialogs import messages
from poseapp.gui.jobs import Jobs
from poseapp.gui.safety.backing_up import BackingUp
from poseapp.gui.safety.restoring import choose_backup
from poseapp.gui.safety.saving import Saving
from poseapp.gui.status_bar import StatusBar
from poseapp.gui.workspace import Workspace
from poseapp.operations.cameras.verdict import ORIGINS
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.store import Store


def state_of(project: Project) -> str:
    """For the status bar."""
    calibration = project.calibration
    if calibration is None:
        parts = ["Not calibrated yet"]
    else:
        kind = "Cameras" if set(calibration.motions) <= {"still"} else "Moving cameras"
        origin = ORIGINS[calibration.origin].removeprefix("found ")
        parts = [f"{kind} {origin}" + (", in doubt" if calibration.open_doubts else "")]
        parts += [] if calibration.path_known else ["Path unknown"]
    if "assumed" in [each.scale for each in (calibration, project.body_motion) if each]:
        parts.append("Scale assumed")
    if project.motion is not None:
        parts.append("Solved 3D is stale" if project.motion_stale else "Solved")
    return "   ·   ".join(parts)


class Editor(QObject):
    """It puts its workspace into the window, and is deleted with it."""

    restore_wanted = Signal(object, object)  # The project's path, and the backup.

    def __init__(
        self,
        window: QMainWindow,
        store: Store,
        jobs: Jobs,
        actions: Mapping[str, QAction],
        status: StatusBar,
    ) -> None:
        space = Workspace(window, store, jobs, actions)
        super().__init__(space)
        self.space, self._session = space, space.session
        self._window, self._actions, self._status = window, actions, status
        session = self._session
        self.saving, self.backing_up = Saving(space, session, jobs), BackingUp(session, jobs)
        self.switches, self.commands = switches_of(space), commands_of(space)
        self.commands |= {"save_copy": self.saving.choose_copy, "restore": self._choose_backup}
        self.saving.moved.connect(self._show_move)
        self.saving.recovered.connect(self._show_recovered)
        self.backing_up.failed.connect(self._urge_copy)
        window.installEventFilter(self)
        session.refused.connect(self._show_error)
        session.said.connect(status.say)
        session.project_changed.connect(self._show_state)
        session.tool_changed.connect(self._show_state)
        session.survey_changed.connect(self._show_odd_camera)
        space.playback.toggled.connect(self._show_playing)
        space.view3d.left_camera.connect(lambda: actions["through"].setChecked(False))
        space.commands.solved.connect(lambda: space.switch("plots", True))

    def show(self, warnings: Sequence[str]) -> None:
        """As the user left it. The window must by now pass the actions on to `trigger`."""
        space = self.space
        space.notices.set_passing((*self._session.history.store.notices, *warnings))
        self._window.setCentralWidget(space)
        self._show_name()
        memory.restore_place(space)
        memory.restore_layout(space, self._actions)
        for name, switch in self.switches.items():
            switch(self._actions[name].isChecked())
        space.keyboard.leave()
        self._show_state()

    def close(self) -> None:
        self._window.removeEventFilter(self)
        self.saving.stop()
        memory.remember_place(self.space)
        memory.remember_layout(self.space, self._actions)
        self.space.shut_down()
        for name in ("undo", "redo"):
            self._actions[name].setText(name.title())

    def trigger(self, name: str, others: Mapping[str, Callable[[], object]]) -> None:
        """Do what an action stands for, be it one of the window's `others`. A drag holds them."""
        session = self._session
        if name in self.switches:
            self.switches[name](self._actions[name].isChecked())
        elif session.held is None or name == "cancel_drag":
            {**others, **self.commands, **(session.tool.keys if session.tool else {})}[name]()

    def take_dropped(self, paths: Sequence[Path]) -> None:
        if len(paths) == 1 and paths[0].suffix.lower() in MESH_READERS:
            self.space.body.attach(paths[0])
        elif any(map(importable, paths)):
            self.space.exchange.import_files(paths)
        else:
            self.space.commands.add_cameras(paths)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowBlocked:
            self.space.let_go()
        elif event.type() == QEvent.Type.WindowActivate:
            self._look_at_file()
        return False

    def _look_at_file(self) -> None:
        """The user is back from other programs, which may have changed it."""
        self._session.refresh()
        if not os.path.exists(path := self._path):  # noqa: PTH110 (Path.exists can raise)
            self._urge_copy(f"{path} has been moved or deleted. Put it back, or save a copy.")

    @property
    def _path(self) -> Path:
        return self._session.history.store.path

    def _choose_backup(self) -> None:
        choose_backup(self.space, self._path, self.restore_wanted.emit)

    def _urge_copy(self, problem: str) -> None:
        self.space.notices.add_button(messages.worded(problem), "save_copy")

    def _show_move(self) -> None:
        self._show_name()
        self.space.notices.set_passing([f"You are now working in {self._path}."])
        self.backing_up.follower.request()

    def _show_recovered(self, edit: Edit) -> None:
        self._session.said.emit(messages.worded(" ".join((f"Saved: {edit.title}.", *edit.notes))))
        if edit.warnings:
            self.space.commands.warned.emit(edit.warnings)
        self.space.commands.finished.emit(edit)

    def _show_error(self, text: str) -> None:
        messages.show_message(self._window, text)

    def _show_name(self) -> None:
        self._window.setWindowTitle(f"{self._path.stem} – poseapp")
        recent.remember_project(self._path)

    def _show_state(self) -> None:
        session, actions = self._session, self._actions
        self._status.state.setText(state_of(session.project))
        for name, step in (
            ("undo", session.history.next_undo),
            ("redo", session.history.next_redo),
        ):
            taken = session.tool is not None and name in session.tool.keys
            actions[name].setEnabled(taken or step is not None)
            title = f": {step.title.replace('&', '&&')}" if step and not taken else ""
            actions[name].setText(name.title() + title)
        self._show_odd_camera()
        calibration = session.project.calibration
        for name in ("flip", "keep"):
            actions[name].setEnabled(calibration is not None and calibration.basis is not None)

    def _show_odd_camera(self) -> None:
        verdict, names = self._session.survey.verdict, self._session.project.camera_names
        odd = None if verdict is None else verdict.odd
        name = names[odd] if odd is not None and odd < len(names) else "the odd camera"
        self._actions["recalibrate"].setEnabled(odd is not None)
        self._actions["recalibrate"].setText(f"Recalibrate {name.replace('&', '&&')}")

    def _show_playing(self, playing: bool) -> None:
        self._actions["play"].setChecked(playing)
        self._actions["play"].setIcon(theme.icon("pause" if playing else "play"))
