"""The main window. It only wires its parts together.

It imports no more than the start screen needs; `loading` brings in the rest meanwhile.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QPaintEvent
from PySide6.QtWidgets import QMainWindow, QMessageBox, QToolBar

from poseapp import __version__
from poseapp.gui import appearance, theme
from poseapp.gui.actions import WITHOUT_PROJECT
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.help_sheet import HelpSheet
from poseapp.gui.dialogs.shortcut_editor import ShortcutEditor
from poseapp.gui.faults import Faults
from poseapp.gui.jobs import Jobs
from poseapp.gui.loading import Loader
from poseapp.gui.menus import draw_icons, install_actions
from poseapp.gui.recent import recent_projects
from poseapp.gui.shortcuts import Shortcuts
from poseapp.gui.start_screen import StartScreen
from poseapp.gui.status_bar import StatusBar

if TYPE_CHECKING:
    from poseapp.gui.editor import Editor
    from poseapp.gui.opening import Opener
    from poseapp.gui.workspace import Workspace
    from poseapp.project.backups import Backup
    from poseapp.project.store import Store

ABOUT = f"poseapp {__version__} turns multi-view video into 3D motion. Licence: BSD-3-Clause."


class MainWindow(QMainWindow):
    """commands: those of the actions that need no open project, and closing it."""

    def __init__(self) -> None:
        super().__init__()
        self.editor: Editor | None = None
        self._restyle = QTimer(self, singleShot=True, interval=0)
        self._restyle.timeout.connect(self._follow_theme)
        # A click on the toolbar takes the keyboard out of a panel.
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setWindowIcon(theme.icon("poseapp"))
        self.setAcceptDrops(True)
        appearance.restore_geometry(self)
        self.jobs, self.faults = Jobs(self), Faults(self)
        self.loader, self.status = Loader(self, self.jobs), StatusBar(self.jobs)
        self.setStatusBar(self.status)
        self.jobs.refused.connect(partial(messages.show_message, self))
        self.loader.waiting.connect(self.status.say)
        self.faults.repeated.connect(self.status.say)
        self.commands: dict[str, Callable[[], object]] = {
            "new": lambda: self.loader.then(lambda: self._opener.new()),
            "open": lambda: self.loader.then(lambda: self._opener.choose()),
            "demo": lambda: self.loader.then(lambda: self._opener.open_demo()),
            "close": self.close_project,
            "quit": self.close,
            "keys": lambda: messages.present(HelpSheet(self, self.shortcuts, self._edit_shortcuts)),
            "shortcuts": self._edit_shortcuts,
            "cancel_job": self.jobs.cancel_shown,
            **{f"theme_{n}": partial(appearance.choose_theme, n) for n in appearance.SCHEMES},
            "about": partial(messages.show_message, self, ABOUT, QMessageBox.Icon.Information),
        }
        self.action = install_actions(self)
        self.shortcuts: Shortcuts = Shortcuts(self.action)
        appearance.restore_theme(self, self.action)
        for name, action in self.action.items():
            action.triggered.connect(partial(self._trigger, name))
        self.close_project()

    @property
    def space(self) -> "Workspace | None":
        return self.editor.space if self.editor else None

    def open_project(self, path: Path) -> None:
        self.loader.then(lambda: self._opener.open(path))

    def close_project(self) -> None:
        self._leave()
        start = StartScreen(self.action, recent_projects())
        start.chosen.connect(self.open_project)
        self.setCentralWidget(start)
        self.setWindowTitle("poseapp")
        self.status.state.clear()
        self._enable(project=False)

    @cached_property
    def _opener(self) -> "Opener":
        from poseapp.gui.opening import Opener

        opener = Opener(self, self.jobs)
        opener.opened.connect(self._enter)
        return opener

    def _enter(self, store: "Store", warnings: Sequence[str]) -> None:
        from poseapp.gui.editor import Editor

        if self.editor is not None and self.editor.saving.waiting:
            store.close()
            return
        self._leave()
        try:
            self._enable(project=True)
            self.editor = Editor(self, store, self.jobs, self.action, self.status)
        except Exception:
            store.close()
            self.close_project()
            raise
        self.editor.restore_wanted.connect(self._restore)
        self.editor.show(warnings)

    def _leave(self) -> None:
        editor, self.editor = self.editor, None
        if editor is not None:
            editor.close()

    def _restore(self, path: Path, backup: "Backup") -> None:
        self.close_project()
        self._opener.restore(path, backup, reopen=True)

    def _enable(self, project: bool) -> None:
        for name, action in self.action.items():
            action.setEnabled(project or name in WITHOUT_PROJECT)
        for toolbar in self.findChildren(QToolBar, "toolbar"):
            toolbar.setVisible(project)

    def _trigger(self, name: str, *_: object) -> None:
        if self.editor is not None:
            self.editor.trigger(name, self.commands)
        elif name in self.commands:
            self.commands[name]()

    def _take_dropped(self, paths: Sequence[Path]) -> None:
        others = self.editor.take_dropped if self.editor else self._opener.new
        self._opener.take_dropped(paths, others)

    def _edit_shortcuts(self) -> None:
        messages.present(ShortcutEditor(self, self.shortcuts))

    def _follow_theme(self) -> None:
        draw_icons(self.action)
        appearance.restyle(self)

    def paintEvent(self, event: QPaintEvent) -> None:
        self.loader.start()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(messages.dropped_paths(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        self.loader.then(partial(self._take_dropped, messages.dropped_paths(event.mimeData())))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._restyle.start()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        appearance.remember_geometry(self)
        try:
            self._leave()
        finally:
            self.hide()
            self.loader.stop()
            self.jobs.shut_down()
        super().closeEvent(event)
