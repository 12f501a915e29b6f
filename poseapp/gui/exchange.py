"""Files in and out: import, export, datasets, merging, and the reports."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QComboBox, QDialogButtonBox, QFileDialog, QWidget

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.formats.registry import READERS, WRITERS
from poseapp.gui.commands import Commands, Stage
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.import_dialog import ImportDialog
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.gui.widgets import dialog_button
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.operations.dataset.publishing import take_names, write_dataset
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.exchange.importing import ImportOptions, Read, import_read, read_files
from poseapp.operations.exchange.merge import MergeOptions, merge
from poseapp.operations.motion.evaluate import EvaluateOptions, evaluate, evaluation_text
from poseapp.operations.report import report, report_text
from poseapp.operations.upkeep import as_shown
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.store import SUFFIX, Store

EXPORT_FIELDS = ("format", "fps", "units", "up", "subject", "camera", "frames")
DATASET_FIELDS = (
    *("title", "credit", "licence", "images", "every", "approved", "accuracy", "drop_doubted"),
    *("fill", "split", "test_share", "seed"),
)
PROJECTS = [f"poseapp projects (*{SUFFIX})"]


class Exchange(QObject):
    exported = Signal(object)  # With the notes of an export.

    def __init__(self, window: QWidget, session: Session, jobs: Jobs, commands: Commands) -> None:
        super().__init__(session)
        self._window, self._session, self._jobs, self._commands = window, session, jobs, commands
        self._format = "points3d"
        self._latest: Path | None = None

    @property
    def _path(self) -> Path:
        return self._session.history.store.path

    @property
    def _folder(self) -> Path:
        """That of the latest export, or else the project's."""
        return (self._latest or self._path).parent

    def choose_import_folder(self) -> None:
        mode, title = QFileDialog.FileMode.Directory, "Import a folder of OpenPose or KTH files"
        messages.choose_files(self._window, title, self._path.parent, [], self.import_files, mode)

    def choose_imports(self) -> None:
        patterns = " ".join(sorted({f"*{s}" for r in READERS.values() for s in r.suffixes}))
        filters = [f"Labels, calibrations and 3D points ({patterns})"]
        messages.choose_files(self._window, "Import", self._path.parent, filters, self.import_files)

    def import_files(self, paths: Sequence[Path]) -> None:
        def accepted(asked: ImportOptions, reads: list[Read] | None) -> None:
            def work(project: Project, options: ImportOptions, progress: Progress) -> Edit:
                contents = reads or read_files(options, progress.part(0, 0.5))
                return import_read(project, contents, options, progress.part(0.5, 1))

            self._commands.run("Importing", work, asked, stage=Stage.LABELS)

        messages.present(
            ImportDialog(self._window, self._session.project, self._jobs, paths, accepted)
        )

    def export(self) -> None:
        def choose(values: dict[str, Any]) -> None:
            self._format = name = values["format"]
            suffix = WRITERS[name].suffix
            ending = suffix if suffix == f".{name}" else f"-{name}{suffix}"
            messages.choose_target(
                self._window,
                "Export",
                self._folder / f"{self._path.stem}{ending}",
                lambda out: self._write(_export_as_shown, ExportOptions(out, **values), out),
                folder=not suffix,
            )

        def follow_format() -> None:
            if isinstance(box := form.fields["format"], QComboBox):
                form.asked.show_only(["format", *WRITERS[box.currentData()].heeds])

        project, chosen = self._session.project, self._session.range
        names = {
            "subject": [each.name for each in project.subjects],
            "camera": project.camera_names,
        }
        form = OptionsForm(
            self._window,
            "Export",
            ExportOptions,
            EXPORT_FIELDS,
            choose,
            values={"format": self._format, "frames": chosen and f"{chosen[0]}-{chosen[-1]}"},
            choices={
                "format": {n: f"{w.title} ({w.suffix or 'a folder'})" for n, w in WRITERS.items()},
                **{key: {None: "All", **{n: n for n in own}} for key, own in names.items()},
            },
        )
        form.asked.changed.connect(follow_format)
        follow_format()
        dataset = dialog_button(
            "A whole dataset…",
            form.reject,
            "Images, labels, cameras and 3D, with splits and a quality report",
        )
        dataset.clicked.connect(self.export_dataset)
        form.buttons.addButton(dataset, QDialogButtonBox.ButtonRole.ResetRole)
        messages.present(form)

    def show_exported(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(self._folder)):
            self._session.said.emit(f"No file manager would open {self._folder}.")

    def _write(
        self, work: Callable[[Project, Any, Progress], Edit], options: object, out: Path
    ) -> None:
        def then() -> None:
            self._latest = out
            self.exported.emit(self._commands.notes)

        self._commands.run("Exporting", work, options, then, Stage.FILES)

    def export_dataset(self) -> None:
        paths = [self._path]

        def work(project: Project, options: DatasetOptions, progress: Progress) -> Edit:
            takes = [as_shown(project, progress.part(0, 0.1))]
            for path in paths[1:]:
                with Store(path) as store:
                    takes.append(store.project)
            named = dict(zip(take_names(paths), takes, strict=True))
            return write_dataset(named, options, progress.part(0.1, 1))

        def choose(values: dict[str, Any]) -> None:
            messages.choose_target(
                self._window,
                "The dataset's new folder",
                self._folder / f"{self._path.stem}-dataset",
                lambda out: self._write(work, DatasetOptions(out, **values), out),
                folder=True,
            )

        def add(more: list[Path]) -> None:
            paths[:] = dict.fromkeys([self._path, *(path.resolve() for path in more)])
            form.intro.setText(f"Takes: {listed([path.stem for path in paths])}")

        form = OptionsForm(
            self._window, "Export a dataset", DatasetOptions, DATASET_FIELDS, choose, intro=" "
        )
        others = dialog_button(
            "Choose more takes…",
            lambda: messages.choose_files(form, "More takes", self._path.parent, PROJECTS, add),
        )
        form.column.insertWidget(1, others)
        add([])
        messages.present(form)

    def merge(self) -> None:
        def chosen(paths: list[Path]) -> None:
            self._commands.run("Merging", merge, MergeOptions(paths), stage=Stage.LABELS)

        title = "Merge other annotators' copies into this project"
        messages.choose_files(self._window, title, self._path.parent, PROJECTS, chosen)

    def report(self) -> None:
        project = self._session.project

        def work(progress: Progress) -> str:
            shown = project
            # A project without 3D still has labels and cameras to report on.
            with suppress(PoseappError):
                shown = as_shown(project, progress.part(0, 0.5))
            return report_text(report(shown, progress.part(0.5, 1)))

        self._jobs.start(
            "Reporting", work, lambda text: messages.show_text(self._window, "Report", text)
        )

    def evaluate(self) -> None:
        """Against the reference, or else a file to be chosen."""
        project = self._session.project

        def against(truth: Path | None) -> None:
            def work(progress: Progress) -> str:
                shown = as_shown(project, progress.part(0, 0.5))
                return evaluation_text(
                    evaluate(shown, EvaluateOptions(truth), progress.part(0.5, 1))
                )

            self._jobs.start(
                "Evaluating",
                work,
                lambda text: messages.show_text(self._window, "Evaluation", text),
            )

        if project.reference is not None:
            against(None)
            return
        filters = [f"3D points or a project (*.trc *.c3d *.bvh *.csv *.npz *{SUFFIX})"]
        mode = QFileDialog.FileMode.ExistingFile
        messages.choose_files(
            self._window,
            "The true 3D",
            self._path.parent,
            filters,
            lambda paths: against(paths[0]),
            mode,
        )


def _export_as_shown(project: Project, options: ExportOptions, progress: Progress) -> Edit:
    if options.format and WRITERS[options.format].needs_motion:
        project = as_shown(project, progress.part(0, 0.3))
    edit = export(project, options, progress.part(0.3, 1))
    warnings = []
    if project.calibration and project.calibration.open_doubts:
        warnings.append("What was exported is in doubt; see below.")
    if project.motion_stale and project.body_motion:
        warnings.append("The exported motion is older than the labels. Smooth it and export again.")
    return replace(edit, warnings=tuple(warnings))
