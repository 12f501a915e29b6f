"""The Cameras panel's way to each operation."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from poseapp.base.names import find_name, listed
from poseapp.base.progress import Progress
from poseapp.gui.cameras.overlay_dialog import OverlayDialog
from poseapp.gui.commands import Commands, Stage
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.cameras.backgrounds import BackgroundOptions, measure_backgrounds
from poseapp.operations.cameras.board import BoardOptions, calibrate_board
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.cameras.landmarks import LandmarkOptions, change_landmark
from poseapp.operations.cameras.resect import ResectOptions, resect
from poseapp.operations.cameras.sync import SyncOptions, sync
from poseapp.operations.cameras.world import WorldOptions, set_world
from poseapp.operations.project.finding import find_recordings
from poseapp.project import landmark_edits
from poseapp.project.edits import Edit
from poseapp.project.model import Project


class CameraCommands(QObject):
    finished = Signal(object)  # With the notes of one of these.

    def __init__(self, window: QWidget, session: Session, jobs: Jobs, commands: Commands) -> None:
        super().__init__(session)
        self._window, self._session, self._jobs = window, session, jobs
        self._commands = commands

    def _run(
        self, title: str, operation: Callable[[Project, Any, Progress], Edit], options: object
    ) -> None:
        """It replaces a running job of its kind, as after a double click."""
        for job in self._jobs.shown:
            if job.title == title:
                job.progress.cancel()
        self._commands.run(title, operation, options, self._tell, Stage.CAMERAS)

    def _tell(self) -> None:
        self.finished.emit(self._commands.notes)

    def find(self, options: CalibrateOptions) -> None:
        self._run("Refining cameras" if options.refine else "Finding cameras", calibrate, options)

    def recalibrate(self) -> None:
        """The camera that disagrees with the rest."""
        verdict = self._session.survey.verdict
        if verdict is not None and verdict.odd is not None:
            name = self._session.project.views[verdict.odd].name
            self._run("Recalibrating", calibrate, CalibrateOptions(camera=name))

    def from_board(self, elsewhere: bool) -> None:
        """elsewhere: the board is in videos of its own, which are asked for first."""

        def ask(videos: list[tuple[str, Path]] | None, intro: str) -> None:
            def accepted(values: dict[str, Any]) -> None:
                self._run(
                    "Finding the board", calibrate_board, BoardOptions(**values, videos=videos)
                )

            asked = ["square_size", "kind", "squares", "keep_lenses", "without"]
            messages.present(
                OptionsForm(self._window, "Board", BoardOptions, asked, accepted, intro=intro)
            )

        def chosen(paths: list[Path]) -> None:
            found, names = find_recordings(paths), self._session.project.camera_names
            numbers = [find_name(each.name, names) for each in found]
            if None in numbers and len(found) != len(names):
                self._session.refused.emit(
                    f"Choose a video for each of {listed(names, 16)}, or name the videos "
                    "after them."
                )
                return
            order = range(len(names)) if None in numbers else numbers
            videos = [
                (names[n or 0], e.media) for n, e in zip(order, found, strict=True) if e.media
            ]
            ask(videos, listed([f"{path.name} for {name}" for name, path in videos], 16) + ".")

        if elsewhere:
            folder = self._session.history.store.path.parent
            messages.choose_recordings(self._window, "Videos of the board", folder, chosen)
        else:
            ask(None, "The board is looked for in the project's own videos.")

    def from_points(self) -> None:
        def accepted(values: dict[str, Any]) -> None:
            self._run("Finding cameras", resect, ResectOptions(**values))

        intro = "Each camera is placed by the landmarks that have coordinates and a click in it."
        messages.present(
            OptionsForm(
                self._window, "Known points", ResectOptions, ["without"], accepted, intro=intro
            )
        )

    def measure(self) -> None:
        self._run("Watching the backgrounds", measure_backgrounds, BackgroundOptions())

    def overlay(self, camera: int) -> None:
        for each in self._window.findChildren(OverlayDialog):
            if each.camera == camera:
                each.close()
        dialog = OverlayDialog(self._window, self._session, self._jobs, camera)
        self._session.destroyed.connect(dialog.close)
        dialog.show()

    def sync(self) -> None:
        self._run("Finding the timing", sync, SyncOptions())

    def set_world(self, options: WorldOptions) -> None:
        self._run("Placing the world", set_world, replace(options, reset=True))

    def add_landmark(self) -> None:
        name = landmark_edits.free_landmark_name(self._session.project)
        if self._session.apply(landmark_edits.add_landmark(name)):
            self._session.select_landmark(name)

    def edit_landmark(self, name: str) -> None:
        place = landmark_edits.landmark_named(self._session.project, name).place

        def accepted(values: dict[str, Any]) -> None:
            options = LandmarkOptions(name, **values, no_place=bool(place and not values["place"]))
            self._commands.run("Changing", change_landmark, options)

        shown = {"rename": name, "place": place and ", ".join(f"{value:g}" for value in place)}
        messages.present(
            OptionsForm(
                self._window,
                "Landmark",
                LandmarkOptions,
                ["rename", "place"],
                accepted,
                values=shown,
            )
        )
