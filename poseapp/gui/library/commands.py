"""Changing the motion library, and guessing the next frame from it."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.base.progress import Progress
from poseapp.gui.commands import Commands
from poseapp.gui.dialogs import messages
from poseapp.gui.jobs import Job, Jobs
from poseapp.gui.library.dialog import LibraryDialog
from poseapp.gui.session import Session
from poseapp.operations.motion.guessing import guess_pose
from poseapp.operations.motion.library import LibraryOptions, change_library
from poseapp.project.edits import Edit
from poseapp.project.model import Project


def _guess(project: Project, subject: int, frame: int, progress: Progress) -> Edit:
    """A refusal is a line in the status bar: a box would break the rhythm of labelling."""
    try:
        return guess_pose(project, subject, frame, progress)
    except PoseappError as error:
        return Edit("Guess pose", warnings=(sentence(str(error)),))


class LibraryCommands(QObject):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        jobs: Jobs,
        commands: Commands,
        actions: Mapping[str, QAction],
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._jobs = window, session, jobs
        self._commands, self._actions = commands, actions
        self._guessing: Job | None = None

    def open(self) -> None:
        dialog = LibraryDialog(self._window, self._session, self._jobs, self._actions, self.change)
        self._commands.finished.connect(dialog.show_outcome)
        messages.present(dialog)

    def change(self, options: LibraryOptions) -> None:
        self._commands.run("Changing the library", change_library, options)

    def add_starters(self) -> None:
        self.change(LibraryOptions(starters=True))

    def guess_next(self) -> None:
        session, project = self._session, self._session.project

        def done(edit: Edit) -> None:
            if edit.apply is None:
                session.said.emit(" ".join(edit.warnings))
            elif session.project.skeleton is project.skeleton and session.edit(edit):
                session.said.emit(" ".join((*edit.notes, *edit.warnings)))

        if not project.library:
            session.said.emit("There is nothing to guess from. Add to Project ▸ Motion library.")
        elif session.frame == project.frames - 1:
            session.said.emit("There is no further frame.")
        elif self._guessing not in self._jobs.shown:  # Each guess goes on from the one before.
            session.go_to(session.frame + 1)
            work = partial(_guess, project, session.subject, session.frame)
            self._guessing = self._jobs.start("Guessing the pose", work, done)
