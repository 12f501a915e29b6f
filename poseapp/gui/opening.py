"""The ways to an open project: a file, its backup, new recordings, or the demo."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, QStandardPaths, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.new_project import NewProjectDialog
from poseapp.gui.jobs import Job, Jobs
from poseapp.gui.recent import recent_projects
from poseapp.gui.safety.restoring import offer_backup
from poseapp.operations.project.new import NewOptions, create_project
from poseapp.project import backups
from poseapp.project.backups import Backup
from poseapp.project.store import SUFFIX, DamagedProject, Store


class Opened(NamedTuple):
    store: Store
    warnings: tuple[str, ...] = ()


class Lost(NamedTuple):
    """A project that does not open, but has a backup that does."""

    problem: str
    path: Path
    backup: Backup


def _open(path: Path) -> Opened | Lost:
    try:
        return Opened(Store(path))
    except PoseappError as error:
        if isinstance(error, DamagedProject):
            problem = f"{path} is damaged ({error.reason})"
        elif not path.exists():
            problem = f"{path} has been moved or deleted"
        else:
            raise
        if (backup := backups.last_good(path)) is None:
            raise
        return Lost(problem, path, backup)


def _release(outcome: Opened | Lost) -> None:
    if isinstance(outcome, Opened):
        outcome.store.close()


class Opener(QObject):
    """One project at a time is on its way: asking for another gives that one up."""

    opened = Signal(object, object)  # The store, which is the receiver's to close, and warnings.

    def __init__(self, window: QWidget, jobs: Jobs) -> None:
        super().__init__(window)
        self._window, self._jobs = window, jobs
        self._job: Job | None = None
        self._draft: NewProjectDialog | None = None

    def open(self, path: Path) -> None:
        self._start("Opening", lambda _: _open(path))

    def restore(self, path: Path, backup: Backup, reopen: bool = False) -> None:
        """reopen: the project was closed for this, and is opened as it is if it fails."""

        def work(_: Progress) -> Opened:
            aside = backups.restore(path, backup)
            kept = f" The file that it replaced is {aside}." if aside.exists() else ""
            return Opened(Store(path), (f"This is the backup of {backup.when}.{kept}",))

        self._start("Restoring", work, (lambda _: self.open(path)) if reopen else None)

    def choose(self) -> None:
        messages.choose_files(
            self._window,
            "Open project",
            next((path.parent for path in recent_projects()), Path.home()),
            [f"poseapp projects (*{SUFFIX})"],
            lambda paths: self.open(paths[0]),
            QFileDialog.FileMode.ExistingFile,
        )

    def open_demo(self) -> None:
        from poseapp.demo.sample import DEFAULT_FOLDER, ensure_demo

        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        folder = (Path(documents) if Path(documents).is_dir() else Path.home()) / DEFAULT_FOLDER
        self._start("Making the demo", lambda steps: Opened(Store(ensure_demo(folder, steps))))

    def new(self, paths: Sequence[Path] = ()) -> None:
        if self._draft is None:
            self._draft = NewProjectDialog(self._window, self._create)
            self._draft.rejected.connect(self._drop_draft)
        self._draft.add(paths)
        self._draft.open()

    def take_dropped(self, paths: Sequence[Path], others: Callable[[Sequence[Path]], None]) -> None:
        """Open a project's file, and leave anything else to `others`."""
        if {path.suffix.lower() for path in paths} == {SUFFIX}:
            self.open(paths[0])
        else:
            others(paths)

    def _create(self, path: Path, options: NewOptions) -> None:
        def work(progress: Progress) -> Opened:
            warnings = create_project(path, options, progress)
            return Opened(Store(path), warnings)

        # After a failure the dialog comes back with its entries, under the message.
        self._start("Reading the videos", work, lambda _: self.new())

    def _start(
        self,
        title: str,
        work: Callable[[Progress], Opened | Lost],
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        if self._job is not None:
            self._job.progress.cancel()
        self._job = self._jobs.start(title, work, self._deliver, failed, _release)

    def _deliver(self, outcome: Opened | Lost) -> None:
        if isinstance(outcome, Lost):
            offer_backup(self._window, *outcome, self.restore)
        else:
            self._drop_draft()
            self.opened.emit(*outcome)

    def _drop_draft(self) -> None:
        if self._draft is not None:
            self._draft.deleteLater()
        self._draft = None
