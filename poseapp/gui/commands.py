"""The window's way to each operation: ask for its options, run it as a job, apply its edit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, sentence
from poseapp.base.progress import Progress
from poseapp.formats.registry import READERS, WRITERS
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.body_dialog import BodyDialog
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.body import BodyOptions, change_body, flip_depth
from poseapp.operations.calibrate import CalibrateOptions, as_before, calibrate
from poseapp.operations.export import ExportOptions, export
from poseapp.operations.finding import find_recordings
from poseapp.operations.importing import ImportOptions, import_files
from poseapp.operations.new import Recording
from poseapp.operations.recordings import CameraOptions, add_cameras, change_camera
from poseapp.operations.report import report, report_text
from poseapp.operations.solve import SolveOptions
from poseapp.operations.subjects import SubjectOptions, set_subject
from poseapp.operations.upkeep import as_shown, solve_afresh
from poseapp.project.edits import Edit
from poseapp.project.model import Project


class Commands(QObject):
    warned = Signal(object)
    relinked = Signal(int)
    solved = Signal()

    def __init__(self, window: QWidget, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._window, self._session, self._jobs = window, session, jobs
        self._path = session.history.store.path
        self._solve_options = SolveOptions()

    def run(
        self,
        title: str,
        operation: Callable[[Project, Any, Progress], Edit],
        options: object,
        then: Callable[[], None] = lambda: None,
    ) -> None:
        project = self._session.project

        def done(edit: Edit) -> None:
            if self._session.apply(edit):
                self._session.said.emit(" ".join(edit.notes))
                self.warned.emit(edit.warnings)
                then()

        self._jobs.start(title, lambda progress: operation(project, options, progress), done)

    def choose_imports(self) -> None:
        patterns = " ".join(sorted({f"*{s}" for r in READERS.values() for s in r.suffixes}))
        filters = [f"Labels and calibrations ({patterns})"]
        messages.choose_files(self._window, "Import", self._path.parent, filters, self.import_files)

    def import_files(self, paths: Sequence[Path]) -> None:
        tables = [path.suffix.lower() in READERS["anipose"].suffixes for path in paths]
        ask = [] if all(tables) else ["camera", "subject", "source", "overwrite"]
        self._ask(
            "Import",
            ImportOptions,
            [*ask, *(["units", "up"] if any(tables) else []), "format"],
            lambda values: self.run("Importing", import_files, ImportOptions(paths, **values)),
            intro=listed([path.name for path in paths]),
            choices={"camera": {name: name for name in self._session.project.camera_names}},
        )

    def export(self) -> None:
        def choose(values: dict[str, Any]) -> None:
            name = values["format"]
            suggestion = self._path.with_name(f"{self._path.stem}-{name}{WRITERS[name].suffix}")
            messages.choose_target(
                self._window,
                "Export",
                suggestion,
                lambda out: self.run("Exporting", _export_as_shown, ExportOptions(out, name)),
            )

        self._ask("Export", ExportOptions, ["format"], choose, values={"format": "points3d"})

    def report(self) -> None:
        project = self._session.project
        self._jobs.start(
            "Reporting",
            lambda progress: _report_as_shown(project, progress),
            lambda text: messages.show_text(self._window, "Report", text),
        )

    def calibrate(self) -> None:
        project = self._session.project
        imported = project.calibration is not None and project.calibration.basis is None
        self._ask(
            "Find cameras",
            CalibrateOptions,
            ["model", "height", "mirror"],
            lambda values: self.run("Finding cameras", calibrate, CalibrateOptions(**values)),
            intro="This replaces the imported calibration; Undo brings it back."
            if imported
            else "Without a calibration, this also happens by itself as you label.",
            values={"model": as_before(project).model, "height": project.subjects[0].height},
        )

    def choose_mirror(self, choice: str) -> None:
        self.run("Finding cameras", calibrate, as_before(self._session.project, choice))

    def smooth(self) -> None:
        """With the options that were last asked for, over the range if there is one."""
        options = replace(self._solve_options, method="spline", frames=self._session.range)
        self.run("Smoothing", solve_afresh, options, self.solved.emit)

    def solve_with_options(self) -> None:
        def accepted(values: dict[str, Any]) -> None:
            self._solve_options = options = SolveOptions(**values)
            self.run("Solving", solve_afresh, options, self.solved.emit)

        chosen = self._session.range
        frames = f"{chosen.start}-{chosen.stop - 1}" if chosen else None
        ask = ["method", "frames", "knot_spacing", "without"]
        self._ask(
            "Solve",
            SolveOptions,
            ask,
            accepted,
            values=vars(self._solve_options) | {"frames": frames},
        )

    def edit_body(self) -> None:
        def accepted(options: BodyOptions) -> None:
            self.run("Changing", change_body, options)

        messages.present(
            BodyDialog(self._window, self._session.project, self._session.subject, accepted)
        )

    def flip_depth(self) -> None:
        session = self._session
        try:
            session.edit(flip_depth(session.project, session.live, session.subject, session.joint))
        except PoseappError as error:
            session.said.emit(sentence(str(error)))

    def edit_subject(self, number: int) -> None:
        """Change a subject, or add one if the number is past the last."""
        session, subjects = self._session, self._session.project.subjects
        new = number == len(subjects)

        def accepted(values: dict[str, Any]) -> None:
            if session.apply(set_subject(number, SubjectOptions(**values))):
                session.select(subject=number)

        shown = {"name": f"subject{number + 1}"} if new else vars(subjects[number])
        title = "Add subject" if new else "Subject"
        self._ask(title, SubjectOptions, ["name", "height"], accepted, values=shown)

    def choose_cameras(self) -> None:
        messages.choose_recordings(self._window, "Add cameras", self._path.parent, self.add_cameras)

    def add_cameras(self, paths: Sequence[Path]) -> None:
        present = [Recording(view.name, view.media) for view in self._session.project.views]
        if found := find_recordings(paths, present):
            self.run("Adding cameras", add_cameras, found)
        else:
            self._session.refused.emit("There is no new video or image folder there.")

    def relink(self, camera: int) -> None:
        name = self._session.project.views[camera].name

        def chosen(paths: list[Path]) -> None:
            options = CameraOptions(name, media=find_recordings(paths[:1])[0].media)
            self.run("Relinking", change_camera, options, lambda: self.relinked.emit(camera))

        messages.choose_recordings(self._window, f"Relink {name}", self._path.parent, chosen)

    def edit_camera(self, camera: int) -> None:
        view = self._session.project.views[camera]
        self._ask(
            "Camera",
            CameraOptions,
            ["rename", "offset"] if camera else ["rename"],
            lambda values: self.run("Changing", change_camera, CameraOptions(view.name, **values)),
            intro=f"One of its frames lasts {view.interval:.4f} s.",
            values={"rename": view.name, "offset": view.offset},
        )

    def _ask(self, *arguments: Any, **keywords: Any) -> None:
        messages.present(OptionsForm(self._window, *arguments, **keywords))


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


def _report_as_shown(project: Project, progress: Progress) -> str:
    # A project without 3D still has labels and cameras to report on.
    with suppress(PoseappError):
        project = as_shown(project, progress.part(0, 0.5))
    return report_text(report(project, progress.part(0.5, 1)))
