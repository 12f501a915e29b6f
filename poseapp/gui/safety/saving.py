"""What could not be saved, until it is saved after all, here or in a copy, or is given up."""

from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from poseapp.base.errors import PoseappError
from poseapp.gui.dialogs import messages
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session, Unsaved
from poseapp.operations.project.finding import free_name
from poseapp.project.model import Project
from poseapp.project.store import SUFFIX, Store, save_copy

Role = QMessageBox.ButtonRole


def _numbering(project: Project) -> object:
    return project.camera_names, project.skeleton.names


class Saving(QObject):
    """While anything is `waiting`, a dialog is open that has no way out but a decision."""

    moved = Signal()  # The session now saves to another file.
    recovered = Signal(object)  # With an edit that has been saved after all.

    def __init__(self, parent: QWidget, session: Session, jobs: Jobs) -> None:
        super().__init__(parent)
        self._parent, self._session, self._jobs = parent, session, jobs
        self.waiting: list[Unsaved] = []
        self._numbering = _numbering(session.project)
        self._problem = ""
        self._box: QMessageBox | None = None
        self._retrying = False
        session.unsaved.connect(self._hold)

    def choose_copy(self) -> None:
        """Save a copy, and go on in the original."""

        def chosen(path: Path) -> None:
            project = self._session.project
            self._jobs.start(
                "Saving a copy",
                lambda _: save_copy(project, path),
                lambda _: self._session.said.emit(f"Saved a copy as {path}."),
            )

        beside = self._path.parent if self._path.parent.is_dir() else Path.home()
        messages.choose_target(self._parent, "Save a copy", self._name_in(beside), chosen, False)

    def stop(self) -> None:
        self.waiting.clear()

    @property
    def _path(self) -> Path:
        return self._session.history.store.path

    def _name_in(self, folder: Path) -> Path:
        return free_name(folder / f"{self._path.stem}-copy{SUFFIX}")

    def _hold(self, unsaved: Unsaved) -> None:
        self._problem = unsaved.reason
        if self._retrying:
            self.waiting.insert(0, unsaved)
            return
        self.waiting.append(unsaved)
        if len(self.waiting) == 1:
            self._numbering = _numbering(self._session.project)
            self._ask()
        self._describe()

    def _ask(self) -> None:
        if not self.waiting:
            return
        self._box = box = QMessageBox(
            QMessageBox.Icon.Warning, "Not saved", "", parent=self._parent
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        again = box.addButton("&Try again", Role.AcceptRole)
        copy = box.addButton("Go on in a &copy…", Role.ActionRole)
        # With no button of the rejecting role, neither Esc nor the title bar can close the box.
        # This one has no letter, which a user who is still typing shortcuts might hit.
        discard = box.addButton("Discard the change", Role.DestructiveRole)
        box.setDefaultButton(again)
        box.finished.connect(self._forget_box)
        again.clicked.connect(self._retry)
        copy.clicked.connect(self._choose_refuge)
        discard.clicked.connect(self.stop)
        self._describe()
        messages.present(box)

    def _forget_box(self) -> None:
        self._box = None

    def _describe(self) -> None:
        if self._box is not None:
            titles = ", ".join(dict.fromkeys(f"“{each.edit.title}”" for each in self.waiting))
            self._box.setText(messages.worded(self._problem))
            self._box.setInformativeText(
                f"Not saved yet: {titles}. It waits here until you decide. "
                "A copy elsewhere gets all that is open, with this change."
            )

    def _retry(self) -> None:
        session = self._session
        session.refresh()
        if _numbering(session.project) != self._numbering:
            self.stop()
            session.refused.emit("Another program has changed the cameras or joints. Ask again.")
        self._retrying = True
        try:
            while self.waiting:
                unsaved = self.waiting.pop(0)
                left = len(self.waiting)
                if unsaved.again():
                    self.recovered.emit(unsaved.edit)
                elif len(self.waiting) > left:
                    break
        finally:
            self._retrying = False
            self._ask()

    def _choose_refuge(self) -> None:
        suggestion = self._name_in(Path.home())
        chooser = messages.choose_target(
            self._parent, "Go on in a copy", suggestion, self._move_to, replace=False
        )
        chooser.rejected.connect(self._ask)

    def _move_to(self, path: Path) -> None:
        """Not in a job, so that nothing can change or close meanwhile. Undo and jobs go on."""
        history = self._session.history
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            save_copy(history.project, path)
            store = Store(path)
        except PoseappError as error:
            self._problem = str(error)
            self._ask()
            return
        except Exception:
            self._ask()
            raise
        finally:
            QApplication.restoreOverrideCursor()
        # It has read an equal project, but undo and running jobs go by the identity of the parts.
        store.project = history.project
        history.store.close()
        history.store = store
        self.moved.emit()
        self._retry()
