"""A project as one immutable value. Jobs work on it while the user goes on editing."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, Ints, nearest_in
from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed
from poseapp.body.building import Build
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import CameraPath
from poseapp.project.labels import Labels
from poseapp.project.timing import Timing, align, usual_interval

MOST_CAMERAS = 16
DEFAULT_FPS = 30.0
DEFAULT_SUBJECT = "subject1"

# Where the unit of length comes from: the imported file, a stated height, or a typical body.
Scale: TypeAlias = Literal["calibration", "height", "assumed"]


@dataclass(frozen=True, eq=False)
class View:
    """One camera's recording.

    size: (width, height) as displayed. times: (frame,) its own timestamps in seconds, from 0.
    media: its video or image folder. offset: the project time of its first frame, in seconds.
    """

    name: str
    size: tuple[int, int]
    times: Floats
    media: Path | None = None
    offset: float = 0.0

    @property
    def frames(self) -> int:
        return len(self.times)

    @cached_property
    def interval(self) -> float:
        """The usual time from one frame to the next."""
        return usual_interval(self.times) if self.frames > 1 else 1 / DEFAULT_FPS


@lru_cache(maxsize=4)
def _timing(views: tuple[View, ...]) -> Timing:
    return align([view.times + view.offset for view in views], [view.interval for view in views])


@dataclass(frozen=True)
class Subject:
    """A subject, and what the user has stated of its body.

    height: in metres. lengths: bones whose length is locked, as (joint, joint, length).
    depths: for one camera, (frame, joint, 1 if it is farther than its parent or -1 if nearer).
    """

    name: str
    height: float | None = None
    build: Build = "supple"
    lengths: tuple[tuple[int, int, float], ...] = ()
    depths: tuple[tuple[int, int, int], ...] = ()


@dataclass(frozen=True, eq=False)
class Calibration:
    """paths: by camera; None, or past the end, for one that is not calibrated.

    basis: the `Project.evidence` it was estimated from; None if it was imported.
    asked: the kind of camera that the user asked for, to estimate it again alike.
    doubts, mirror_doubt: why it may be wrong, with what would settle that.
    mirror_chosen: the user has said which of the two mirror images is true.
    advice: what else is worth clicking.
    """

    paths: tuple[CameraPath | None, ...]
    scale: Scale = "calibration"
    basis: str | None = None
    asked: str = "auto"
    doubts: tuple[str, ...] = ()
    mirror_doubt: str | None = None
    mirror_chosen: bool = False
    advice: tuple[str, ...] = ()

    @property
    def open_doubts(self) -> tuple[str, ...]:
        if self.mirror_doubt is None or self.mirror_chosen:
            return self.doubts
        return (*self.doubts, self.mirror_doubt)

    @cached_property
    def fingerprint(self) -> str:
        return _digest(*(None if path is None else path.rows.tobytes() for path in self.paths))


@dataclass(frozen=True, eq=False)
class Motion:
    """The result of `solve`.

    points: (subject, frame, joint, 3) at the project's frames, NaN where unknown.
    basis: the `Project.inputs` it was solved from. scale: that of its calibration.
    covariances: (subject, frame, joint, 6), packed; None for a method that gives none.
    doubted: labels that were not taken as they are, as rows of subject, camera, its own frame,
        joint, and 1 for a left-right swap or 0 for a gross error.
    cameras: those that it used. world: their calibration's fingerprint.
    windows: what the spline fit learned in each run of frames, to refit parts of it alike.
    """

    method: str
    points: Floats
    basis: str
    scale: Scale
    covariances: Floats | None = None
    doubted: Ints = field(default_factory=lambda: np.zeros((0, 5), dtype=int))
    cameras: tuple[int, ...] = ()
    world: str = ""
    windows: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class Project:
    skeleton: Skeleton
    views: tuple[View, ...]
    subjects: tuple[Subject, ...]
    labels: Labels
    calibration: Calibration | None = None
    motion: Motion | None = None
    description: str = ""

    @staticmethod
    def empty(skeleton: Skeleton, views: tuple[View, ...]) -> "Project":
        return Project(skeleton, views, (Subject(DEFAULT_SUBJECT),), Labels(len(skeleton.joints)))

    @property
    def timing(self) -> Timing:
        return _timing(self.views)

    @property
    def times(self) -> Floats:
        return self.timing.times

    @property
    def frames(self) -> int:
        return len(self.times)

    @property
    def camera_names(self) -> list[str]:
        return [view.name for view in self.views]

    def camera_number(self, name: str) -> int:
        index = find_name(name, self.camera_names)
        if index is None:
            raise PoseappError(
                f'there is no camera "{name}"; the project has {listed(self.camera_names, 16)}'
            )
        return index

    def frames_near(self, times: Floats) -> Ints:
        """The project frame nearest to each time."""
        return nearest_in(self.times, times)

    def path(self, camera: int) -> CameraPath | None:
        paths = self.calibration.paths if self.calibration else ()
        return paths[camera] if camera < len(paths) else None

    @property
    def calibrated(self) -> dict[int, CameraPath]:
        """The paths of the calibrated cameras, by number."""
        paths = {camera: self.path(camera) for camera in range(len(self.views))}
        return {camera: path for camera, path in paths.items() if path is not None}

    @property
    def evidence(self) -> str:
        """Names everything that cameras are estimated from."""
        timing = [
            (view.size, view.frames, float(view.times[-1]), view.offset) for view in self.views
        ]
        heights = [(i, subject.height) for i, subject in enumerate(self.subjects) if subject.height]
        return _digest(self.labels.revision, timing, heights)

    @cached_property
    def inputs(self) -> str:
        """Names everything that a motion is solved from."""
        bodies = [(i, s.build, s.lengths, s.depths) for i, s in enumerate(self.subjects)]
        return _digest(self.evidence, self.calibration and self.calibration.fingerprint, bodies)

    @property
    def calibration_stale(self) -> bool:
        return self.calibration is not None and self.calibration.basis not in (None, self.evidence)

    @property
    def body_motion(self) -> Motion | None:
        """The motion, if it is a body's and lies in the world of the present cameras."""
        if self.motion is None or self.calibration is None or self.motion.method == "triangulate":
            return None
        return self.motion if self.motion.world == self.calibration.fingerprint else None

    @property
    def motion_stale(self) -> bool:
        return self.motion is not None and self.motion.basis != self.inputs


def _digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()
