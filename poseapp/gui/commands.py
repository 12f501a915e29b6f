"""The window's way to each operation: ask for its options, run it as a job, apply its edit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.base.progress import Progress
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.body_dialog import BodyDialog
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.dialogs.wording import in_the_window
from poseapp.gui.jobs import Job, Jobs, Work
from poseapp.gui.session import Session
from poseapp.gui.skeleton.editor import SkeletonEditor
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import as_before
from poseapp.operations.motion.body import BodyOptions, change_body, flip_depth
from poseapp.operations.motion.solve import SolveOptions
from poseapp.operations.project.finding import find_recordings
from poseapp.operations.project.new import Recording
from poseapp.operations.project.recordings import CameraOptions, add_cameras, change_camera
from poseapp.operations.project.remove_camera import remove_camera
from poseapp.operations.project.subjects import SubjectOptions, set_subject
from poseapp.operations.upkeep import solve_afresh
from poseapp.project.edits import Edit
from poseapp.project.model import Project


class Stage(IntEnum):
    """What an operation gives. It waits for those under way that give what it starts from."""

    LABELS = 1
    CAMERAS = 2
    BODY = 3
    FILES = 4


class Commands(QObject):
    """notes: those of the latest operation."""

    warned = Signal(object)
    relinked = Signal(int)
    solved = Signal()
    finished = Signal(object)  # With the edit of any operation.

    def __init__(self, window: QWidget, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._window, self._session, self._jobs = window, session, jobs
        self._solve_options = SolveOptions()
        self.notes: tuple[str, ...] = ()
        self._asked: dict[Job, tuple[object, Stage | None]] = {}

    def run(
        self,
        title: str,
        operation: Callable[[Project, Any, Progress], Edit],
        options: object,
        then: Callable[[], None] = lambda: None,
        stage: Stage | None = None,
    ) -> Job:
        """Asking for the same again, as by a double click, gives the job that is under way."""
        project = self._session.project
        asked = title, options, project.inputs
        self._asked = {job: self._asked[job] for job in self._jobs.shown if job in self._asked}
        for job, (before, _) in self._asked.items():
            if options is not None and before == asked:
                return job

        def prepare() -> Work[Edit]:
            nonlocal project
            project = self._session.project
            return lambda progress: operation(project, options, progress)

        def done(edit: Edit) -> None:
            if self._session.project.skeleton is not project.skeleton and edit.apply is not None:
                self._session.refused.emit("The skeleton has changed meanwhile. Ask again.")
            elif self.take(edit):
                then()

        earlier = [job for job, (_, own) in self._asked.items() if stage and own and own < stage]
        job = self._jobs.start_after(earlier, title, prepare, done)
        self._asked[job] = asked, stage
        return job

    def at_once(self, operation: Callable[[Project, Any, Progress], Edit], options: object) -> None:
        """For an operation that is too quick to need a job."""
        try:
            self.take(operation(self._session.project, options, Progress()))
        except PoseappError as error:
            self._session.refused.emit(str(error))

    def take(self, edit: Edit) -> bool:
        before, store = self._session.project, self._session.history.store
        if saved := self._session.apply(edit):
            # The notes tell what was meant, and locks may have prevented all of it.
            prevented = store.spared and self._session.project.labels is before.labels
            self._session.said.emit(
                in_the_window(" ".join(store.warnings if prevented else edit.notes))
            )
            self.notes = edit.notes
            self.warned.emit((*edit.warnings, *store.warnings))
            self.finished.emit(edit)
            if self._session.project.labels.tracks and not before.labels.tracks:
                self._session.visited.emit(True)
        return saved

    def edit_skeleton(self) -> None:
        def accepted(edit: Edit) -> None:
            self.take(edit)

        messages.present(SkeletonEditor(self._window, self._session.project, accepted))

    def choose_mirror(self, choice: str) -> None:
        options = as_before(self._session.project, choice)
        self.run("Finding cameras", calibrate, options, stage=Stage.CAMERAS)

    def smooth(self, whole: bool = False) -> None:
        """With the options that were last asked for, over the range if there is one."""
        frames = None if whole else self._session.range
        options = replace(self._solve_options, method="spline", frames=frames)
        self.run("Smoothing", solve_afresh, options, self.solved.emit, Stage.BODY)

    def solve_with_options(self) -> None:
        def accepted(values: dict[str, Any]) -> None:
            self._solve_options = options = SolveOptions(**values)
            self.run("Solving", solve_afresh, options, self.solved.emit, Stage.BODY)

        chosen = self._session.range
        frames = f"{chosen.start}-{chosen.stop - 1}" if chosen else None
        ask = ["method", "frames", "knot_spacing", "without"]
        ask += ["no_library"] if self._session.project.library else []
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
            if not session.apply(set_subject(number, SubjectOptions(**values))):
                return
            session.select(subject=number)
            project = session.project
            # Cameras hold still under a smooth motion, so the new scale would never show.
            if not new and values["height"] != subjects[number].height and project.body_motion:
                self.smooth(whole=True)

        shown = {"name": f"subject{number + 1}"} if new else vars(subjects[number])
        title = "Add subject" if new else "Subject"
        self._ask(title, SubjectOptions, ["name", "height"], accepted, values=shown)

    def choose_cameras(self) -> None:
        messages.choose_recordings(self._window, "Add cameras", self._folder, self.add_cameras)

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

        messages.choose_recordings(self._window, f"Relink {name}", self._folder, chosen)

    def edit_camera(self, camera: int) -> None:
        view = self._session.project.views[camera]

        def accepted(values: dict[str, Any]) -> None:
            self.run("Changing", change_camera, CameraOptions(view.name, **values))

        self._ask(
            "Camera",
            CameraOptions,
            ["rename", "offset"] if camera else ["rename"],
            accepted,
            intro=f"One of its frames lasts {view.interval:.4f} s.",
            values={"rename": view.name, "offset": view.offset},
        )

    def remove_camera(self, camera: int) -> None:
        session = self._session
        try:
            edit = remove_camera(session.project, camera)
        except PoseappError as error:
            session.refused.emit(str(error))
            return

        def remove() -> None:
            session.take_tool(None)
            session.set_boxing(False)
            self.take(edit)

        name = session.project.views[camera].name
        question = f"Remove {name} and its labels from the project? Its video stays on the disk."
        messages.confirm(self._window, question, "Remove", remove)

    @property
    def _folder(self) -> Path:
        return self._session.history.store.path.parent

    def _ask(self, *arguments: Any, **keywords: Any) -> None:
        messages.present(OptionsForm(self._window, *arguments, **keywords))
