"""An open project."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from poseapp.api import arrays
from poseapp.api.calling import Listener, PathLike, options_of, reporting
from poseapp.api.commands.cameras import CameraCommands
from poseapp.api.commands.exchange import ExchangeCommands
from poseapp.api.commands.motion import MotionCommands
from poseapp.api.commands.proposing import ProposingCommands
from poseapp.api.commands.reviewing import ReviewingCommands
from poseapp.api.data import Camera, Labels, Motion, Result
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.cli.performing import perform
from poseapp.operations.catalogue import OPERATIONS, QUERIES
from poseapp.operations.exchange.imports.labels import import_label_files
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.project.new import NewOptions, create_project
from poseapp.operations.project.restore import RestoreOptions, restore_project
from poseapp.project import model
from poseapp.project.store import Store


class Project(
    ExchangeCommands, CameraCommands, MotionCommands, ProposingCommands, ReviewingCommands
):
    """An open .pose file. Each call saves its change, or raises and changes nothing.

    One thread at a time may use it; any may call `cancel`.

    progress: is called with the share done, 0 to 1, and a few words. To stop the work, it may
        raise. It can be replaced between calls.
    assumptions: what `new` had to assume, such as a frame rate.
    """

    progress: Listener | None
    assumptions: tuple[str, ...]

    def __init__(self, path: PathLike, *, progress: Listener | None = None) -> None:
        self.progress = progress
        self.assumptions = ()
        self._running: Progress | None = None
        with reporting(None):
            self._store: Store | None = Store(Path(path))
        self._path = self._store.path

    @classmethod
    def new(
        cls,
        path: PathLike,
        cameras: Mapping[str, PathLike | None] | Sequence[PathLike],
        *,
        skeleton: PathLike = "human14",
        size: tuple[int, int] | None = None,
        fps: float | None = None,
        frames: int | None = None,
        progress: Listener | None = None,
    ) -> Self:
        """Make a project and open it.

        cameras: videos or image folders by name; or just videos; or just names, which need
            `size`, `fps` and `frames`.
        """
        options = options_of(
            NewOptions, cameras=cameras, skeleton=skeleton, size=size, fps=fps, frames=frames
        )
        with reporting(progress) as step:
            warnings = create_project(Path(path), options, step)
        project = cls(path, progress=progress)
        project.assumptions = warnings
        return project

    @classmethod
    def demo(cls, folder: PathLike, *, progress: Listener | None = None) -> Self:
        """Make the synthetic sample in a folder, unless it is there, and open it."""
        from poseapp.demo.sample import ensure_demo

        with reporting(progress) as step:
            path = ensure_demo(Path(folder), step)
        return cls(path, progress=progress)

    @staticmethod
    def restore(
        path: PathLike, *, backup: int | PathLike | None = None, list_only: bool = False
    ) -> Result:
        """Put a backup in the place of a project that is not open, and keep that file aside.

        backup: its number or its file; by default the newest that is sound.
        list_only: change nothing, and give a note for each backup.
        """
        options = options_of(RestoreOptions, backup=backup, list_only=list_only)
        with reporting(None):
            return Result(notes=restore_project(Path(path), options), warnings=())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"poseapp.Project({str(self._path)!r})"

    def close(self) -> None:
        if self._store is not None:
            self._store.close()
        self._store = None

    def cancel(self) -> None:
        """Make the call that is under way, if any, raise `Cancelled`."""
        if (running := self._running) is not None:
            running.cancel()

    @property
    def path(self) -> Path:
        return self._path

    @property
    def camera_names(self) -> tuple[str, ...]:
        return tuple(self._now().camera_names)

    @property
    def subject_names(self) -> tuple[str, ...]:
        return tuple(subject.name for subject in self._now().subjects)

    @property
    def joint_names(self) -> tuple[str, ...]:
        """In the order of the arrays' joint axis."""
        return self._now().skeleton.names

    @property
    def bones(self) -> tuple[tuple[int, int], ...]:
        """Pairs of positions in `joint_names`."""
        return tuple((bone.start, bone.end) for bone in self._now().skeleton.bones)

    @property
    def times(self) -> NDArray[np.float64]:
        """(frame,), the project's frames in seconds."""
        return self._now().times.astype(float)

    def read_labels(self, camera: str, *, subject: str | None = None) -> Labels:
        """subject: by default the first."""
        return arrays.labels_of(self._now(), camera, subject)

    def read_camera(self, camera: str) -> Camera:
        """Its recording and its calibration."""
        return arrays.camera_of(self._now(), camera)

    def read_motion(self, *, subject: str | None = None) -> Motion:
        """The latest result of `solve`. subject: by default the first."""
        return arrays.motion_of(self._now(), subject)

    def write_labels(
        self,
        camera: str,
        pixels: ArrayLike,
        *,
        source: Literal["hand", "model"],
        confidence: ArrayLike | None = None,
        frames: ArrayLike | None = None,
        joints: Sequence[str] | None = None,
        subject: str | None = None,
        overwrite: bool = False,
    ) -> Result:
        """Import labels from arrays, by the same rules as from a file.

        pixels: (row, joint, 2); NaN leaves what is there. confidence: (row, joint), or one number.
        frames: (row,), the camera's own; by default from 0.
        joints: the columns' names; by default `joint_names`.
        subject: by default the first; a new name adds one.
        overwrite: also replace labels that were clicked in this project.
        """
        # `str`, because None would leave it to a guess who made them.
        options = options_of(
            ImportOptions,
            files=arrays.ARRAY,
            camera=camera,
            source=str(source),
            subject=subject,
            overwrite=overwrite,
        )
        with self._working() as (store, progress):
            project = store.project
            content = arrays.as_label_file(project, camera, pixels, frames, joints, confidence)
            edit = import_label_files(project, arrays.ARRAY, [content], options)
            progress.report(1.0, "Saving")
            store.commit(edit)
            return Result(notes=edit.notes, warnings=(*edit.warnings, *store.warnings))

    def _do(self, command: str, /, **values: object) -> Result:
        options = options_of(OPERATIONS[command].options, **values)
        with self._working() as (store, progress):
            notes, warnings = perform(store, command, options, progress)
        return Result(notes=notes, warnings=warnings)

    def _ask(self, command: str, /, **values: object) -> dict[str, Any]:
        options = options_of(QUERIES[command].options, **values)
        with self._working() as (store, progress):
            data = QUERIES[command].ask(store.project, options, progress)
        # Through JSON, so that it is what the command prints, down to lists for tuples.
        return dict(json.loads(json.dumps(data)))

    def _current(self) -> Store:
        """With what the window or a command has saved meanwhile."""
        if self._store is None:
            raise PoseappError(f"{self._path} has been closed; open it again")
        self._store.refresh()
        return self._store

    def _now(self) -> model.Project:
        return self._current().project

    @contextmanager
    def _working(self) -> Iterator[tuple[Store, Progress]]:
        try:
            with reporting(self.progress) as self._running:
                yield self._current(), self._running
        finally:
            self._running = None
