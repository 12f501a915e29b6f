"""The main window. It only opens and closes projects, and passes actions on to their parts."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QSize, QStandardPaths, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMessageBox, QToolBar

from poseapp import __version__
from poseapp.base.progress import Progress
from poseapp.formats.registry import READERS
from poseapp.gui import memory, theme
from poseapp.gui.actions import WITHOUT_PROJECT, install_actions
from poseapp.gui.bindings import commands_of, switches_of
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.help_sheet import HelpSheet
from poseapp.gui.dialogs.new_project import NewProjectDialog, dropped_paths
from poseapp.gui.jobs import Job, Jobs
from poseapp.gui.start_screen import StartScreen
from poseapp.gui.status_bar import StatusBar, state_of
from poseapp.gui.workspace import Workspace
from poseapp.operations.new import NewOptions, create_project
from poseapp.project.store import SUFFIX, Store

Opened = tuple[Store, tuple[str, ...]]


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowIcon(theme.icon("poseapp"))
        self.setAcceptDrops(True)
        room, wish = self.screen().availableSize(), QSize(1500, 920)
        self.resize(wish.boundedTo(room * 0.93))
        if self.size() != wish:
            self.setWindowState(Qt.WindowState.WindowMaximized)
        if isinstance(geometry := memory.settings().value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        self.jobs = Jobs(self)
        self.jobs.refused.connect(self.show_error)
        self.status = StatusBar(self.jobs)
        self.setStatusBar(self.status)
        self.space: Workspace | None = None
        self._opening: Job | None = None
        self._draft: NewProjectDialog | None = None
        self._own: dict[str, Callable[[], object]] = {
            "new": self.new_project,
            "open": self._choose_project,
            "demo": self.open_demo,
            "close": self.close_project,
            "quit": self.close,
            "keys": lambda: messages.present(HelpSheet(self)),
            "about": self._about,
        }
        self._commands: dict[str, Callable[[], object]] = {}
        self._switches: dict[str, Callable[[bool], None]] = {}
        self.action = install_actions(self)
        for name, action in self.action.items():
            action.triggered.connect(partial(self._trigger, name))
        self.close_project()

    def show_error(self, text: str) -> None:
        messages.show_message(self, text)

    def open_project(self, path: Path) -> None:
        self._open("Opening", lambda _: (Store(path), ()))

    def open_demo(self) -> None:
        from poseapp.demo.sample import DEFAULT_FOLDER, ensure_demo

        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        folder = (Path(documents) if Path(documents).is_dir() else Path.home()) / DEFAULT_FOLDER
        self._open("Making the demo", lambda progress: (Store(ensure_demo(folder, progress)), ()))

    def new_project(self, paths: Sequence[Path] = ()) -> None:
        if self._draft is None:
            self._draft = NewProjectDialog(self, self._create)
            self._draft.rejected.connect(self._drop_draft)
        self._draft.add(paths)
        self._draft.open()

    def close_project(self) -> None:
        self._leave()
        start = StartScreen(self.action, memory.recent_projects())
        start.chosen.connect(self.open_project)
        self.setCentralWidget(start)
        self.setWindowTitle("poseapp")
        self._show_state()

    def _create(self, path: Path, options: NewOptions) -> None:
        def work(progress: Progress) -> Opened:
            warnings = create_project(path, options, progress)
            return Store(path), warnings

        # After a failure the dialog comes back with its entries, under the message.
        self._open("Reading the videos", work, lambda _: self.new_project())

    def _open(
        self,
        title: str,
        work: Callable[[Progress], Opened],
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        if self._opening is not None:
            self._opening.progress.cancel()
        self._opening = self.jobs.start(title, work, self._enter, failed)

    def _enter(self, opened: Opened) -> None:
        store, warnings = opened
        self._leave()
        self._drop_draft()
        self.space = space = Workspace(self, store, self.jobs, self.action)
        self._commands, self._switches = commands_of(space), switches_of(space)
        space.session.refused.connect(self.show_error)
        space.session.said.connect(self.status.say)
        space.session.project_changed.connect(self._show_state)
        space.playback.toggled.connect(self._show_playing)
        space.view3d.left_camera.connect(lambda: self.action["through"].setChecked(False))
        space.commands.solved.connect(self._show_plots)
        space.notices.set_passing(warnings)
        self.setCentralWidget(space)
        self.setWindowTitle(f"{store.path.stem} – poseapp")
        memory.remember_project(store.path)
        memory.restore_place(space)
        for name, switch in self._switches.items():
            switch(self.action[name].isChecked())
        self._show_state()

    def _leave(self) -> None:
        if self.space is not None:
            memory.remember_place(self.space)
            self.space.shut_down()
            self.space.hide()
        self.space, self._commands, self._switches = None, {}, {}

    def _drop_draft(self) -> None:
        if self._draft is not None:
            self._draft.deleteLater()
        self._draft = None

    def _trigger(self, name: str, *_: object) -> None:
        if name in self._switches:
            self._switches[name](self.action[name].isChecked())
        elif self.space is None or self.space.session.held is None or name == "cancel_drag":
            (self._own | self._commands)[name]()

    def _show_state(self) -> None:
        session = self.space.session if self.space else None
        for name, action in self.action.items():
            action.setEnabled(session is not None or name in WITHOUT_PROJECT)
        if (toolbar := self.findChild(QToolBar, "toolbar")) is not None:
            toolbar.setVisible(session is not None)
        self.status.state.setText(state_of(session.project) if session else "")
        if session is None:
            return
        for name, step in (
            ("undo", session.history.next_undo),
            ("redo", session.history.next_redo),
        ):
            self.action[name].setEnabled(step is not None)
            title = f": {step.title.replace('&', '&&')}" if step else ""
            self.action[name].setText(name.title() + title)
        calibration = session.project.calibration
        for name in ("flip", "keep"):
            self.action[name].setEnabled(calibration is not None and calibration.basis is not None)

    def _show_plots(self) -> None:
        if not self.action["plots"].isChecked():
            self.action["plots"].trigger()

    def _show_playing(self, playing: bool) -> None:
        self.action["play"].setChecked(playing)
        self.action["play"].setIcon(theme.icon("pause" if playing else "play"))

    def _choose_project(self) -> None:
        folder = next((path.parent for path in memory.recent_projects()), Path.home())
        messages.choose_files(
            self,
            "Open project",
            folder,
            [f"poseapp projects (*{SUFFIX})"],
            lambda paths: self.open_project(paths[0]),
            QFileDialog.FileMode.ExistingFile,
        )

    def _about(self) -> None:
        text = (
            f"poseapp {__version__} turns multi-view video into 3D motion. Licence: BSD-3-Clause."
        )
        messages.show_message(self, text, QMessageBox.Icon.Information)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = dropped_paths(event.mimeData())
        suffixes = {path.suffix.lower() for path in paths}
        if suffixes == {SUFFIX}:
            self.open_project(paths[0])
        elif self.space is None:
            self.new_project(paths)
        elif suffixes & {suffix for reader in READERS.values() for suffix in reader.suffixes}:
            self.space.commands.import_files(paths)
        else:
            self.space.commands.add_cameras(paths)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow() and self.space:
            self.space.session.refresh()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        memory.settings().setValue("geometry", self.saveGeometry())
        self._leave()
        self.hide()
        self.jobs.shut_down()
        super().closeEvent(event)
