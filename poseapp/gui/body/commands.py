"""The Fit body and Track buttons, and the rest of the Body menu."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from poseapp.base.progress import Progress
from poseapp.geometry.raster import DRAW
from poseapp.gui.body.previewing import Previewing
from poseapp.gui.commands import Commands, Stage
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.jobs import Jobs
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.session import Session
from poseapp.media.opening import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from poseapp.operations.options import declared
from poseapp.operations.shape.fit_body import FitBodyOptions, fit_body
from poseapp.operations.shape.mesh import MeshOptions, attach_mesh
from poseapp.operations.shape.silhouettes import set_empty_rooms
from poseapp.operations.tracking.options import KEY_POSTURES, TrackOptions
from poseapp.operations.tracking.track import track
from poseapp.project.edits import Edit
from poseapp.project.model import Project

MESH = (
    "The figure should stand with its limbs apart, in a T or an A pose. How it stands is worked "
    "out from its shape; fill these in only if that goes wrong."
)

ONLY_FOR = {"error": "contour", "activity": KEY_POSTURES, "camera": KEY_POSTURES}
UNASKED = ("subject", "ground", "ground_frame", "sides", "marks")  # The panes give these.


class BodyCommands(QObject):
    """All are about the active subject. The buttons go on with the options last asked for."""

    shown = Signal(str)  # The switch that shows what has just been made.

    def __init__(
        self, window: QWidget, session: Session, jobs: Jobs, commands: Commands, grid: PaneGrid
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands = window, session, commands
        self._fitting, self._tracking = FitBodyOptions(), TrackOptions()
        self.previewing = Previewing(session, jobs, grid)

    def fit(self) -> None:
        self._fit(replace(self._fitting, frames=self._session.range))

    def fit_with_options(self) -> None:
        def accepted(values: dict[str, Any]) -> None:
            options = FitBodyOptions(**values)
            self._fitting = replace(options, reset=False)
            self._fit(options)

        self._ask("Fit body", self._fitting, accepted)

    def track(self) -> None:
        self._track(replace(self._tracking, frames=self._session.range))

    def track_with_options(self) -> None:
        def accepted(values: dict[str, Any]) -> None:
            self._tracking = TrackOptions(**values)
            self._track(self._tracking)

        asked = self._ask("Track", self._tracking, accepted).asked

        def show_what_applies() -> None:
            method = asked.fields["method"].property("currentData")
            asked.show_only([n for n in asked.fields if ONLY_FOR.get(n, method) == method])

        asked.changed.connect(show_what_applies)
        show_what_applies()

    def choose_empty_room(self) -> None:
        camera = self._session.camera
        patterns = " ".join(f"*{s} *{s.upper()}" for s in (*VIDEO_SUFFIXES, *IMAGE_SUFFIXES))
        self._choose(
            f"The empty room as {self._session.project.views[camera].name} sees it",
            f"Videos and pictures ({patterns})",
            partial(self._set_empty_room, camera),
        )

    def drop_empty_room(self) -> None:
        if self._session.camera in self._session.project.empty_rooms:
            self._set_empty_room(self._session.camera, None)
        else:
            self._session.said.emit("This pane has no empty room.")

    def choose_mesh(self) -> None:
        self._choose("Attach a mesh", "Meshes (*.obj *.glb *.gltf)", self.attach)

    def attach(self, path: Path) -> None:
        def show() -> None:
            for name in ("mesh", "shape_3d", "flesh"):
                self.shown.emit(name)

        def accepted(values: dict[str, Any]) -> None:
            options = MeshOptions(path, self._subject, **values)
            self._commands.run("Attaching the mesh", attach_mesh, options, show)

        title, ask = f"Attach {path.name}", ["up", "facing", "arms", "stature"]
        messages.present(OptionsForm(self._window, title, MeshOptions, ask, accepted, intro=MESH))

    def remove_mesh(self) -> None:
        self._commands.at_once(attach_mesh, MeshOptions(subject=self._subject, remove=True))

    @property
    def _subject(self) -> str:
        return self._session.project.subjects[self._session.subject].name

    def _fit(self, options: FitBodyOptions) -> None:
        subject = self._session.subject

        def show() -> None:
            if subject in self._session.project.shapes:
                self.shown.emit("shape_panes")

        options = replace(options, subject=self._subject)
        self.watch("Fitting the body", fit_body, options, show, Stage.BODY)

    def _track(self, options: TrackOptions) -> None:
        self.watch("Tracking", track, replace(options, subject=self._subject), lambda: None)

    def watch(
        self,
        title: str,
        operation: Callable[..., Edit],
        options: object,
        then: Callable[[], None],
        stage: Stage = Stage.LABELS,
    ) -> None:
        """Run an operation that gives glimpses, with the live preview."""

        def work(project: Project, options: object, progress: Progress) -> Edit:
            DRAW.compile()  # Or the window would wait for it at the first glimpse.
            return operation(project, options, progress, self.previewing.watch)

        if self.previewing.busy:
            self._session.said.emit("The body is being fitted or tracked. Wait, or cancel that.")
        else:
            self.previewing.follow(self._commands.run(title, work, options, then, stage))

    def _set_empty_room(self, camera: int, path: Path | None) -> None:
        name = self._session.project.views[camera].name

        def operation(project: Project, _: object, progress: Progress) -> Edit:
            words = f"The background of {name} is {path.name if path else 'a median of the take'}."
            return replace(set_empty_rooms(project, {camera: path}, progress), notes=(words,))

        self._commands.run("Reading the empty room", operation, None)

    def _choose(self, title: str, kinds: str, chosen: Callable[[Path], None]) -> None:
        def first(paths: Sequence[Path]) -> None:
            chosen(paths[0])

        mode = QFileDialog.FileMode.ExistingFile
        folder = self._session.history.store.path.parent
        messages.choose_files(self._window, title, folder, [kinds], first, mode)

    def _ask(
        self, title: str, last: object, accepted: Callable[[dict[str, Any]], None]
    ) -> OptionsForm:
        chosen = self._session.range
        form = OptionsForm(
            self._window,
            title,
            type(last),
            [name for name, _, _ in declared(type(last)) if name not in UNASKED],
            accepted,
            intro=f"With no frames, it is the whole take. The {title} button keeps these choices.",
            values=vars(last) | {"frames": f"{chosen.start}-{chosen.stop - 1}" if chosen else None},
            choices={
                name: {None: "Automatic", **spec.choices}
                for name, spec, default in declared(type(last))
                if spec.choices and default is None
            },
        )
        messages.present(form)
        return form
