"""A project as one immutable value. Jobs work on it while the user goes on editing."""

import hashlib
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, Ints, nearest_in
from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed
from poseapp.body.building import Build
from poseapp.body.mesh.skin import Skin
from poseapp.body.shape import Shape
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.priors.clips import Clip
from poseapp.project.labels import Labels
from poseapp.project.review import Conflict, Reference, Review
from poseapp.project.surroundings import Background, Ground, Landmark, PostureMark, World
from poseapp.project.timing import Timing, align, usual_interval

MOST_CAMERAS = 16
MOST_SUBJECTS = 100
DEFAULT_FPS = 30.0
DEFAULT_SUBJECT = "subject1"

# Where the unit of length comes from: a file, a board or known points; a stated distance or
# height; or a typical body.
Scale: TypeAlias = Literal["calibration", "distance", "height", "assumed"]
Origin: TypeAlias = Literal["imported", "board", "points", "refined", "labels"]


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

    basis: the `Project.evidence` it was estimated from; None unless it comes from the labels.
    asked, asked_motion: the kind of camera that the user asked for, and "moving", "still" or
        "auto", to estimate it again alike.
    doubts, mirror_doubt: why it may be wrong, with what would settle that.
    mirror_chosen: the user has said which of the two mirror images is true.
    advice: what else is worth clicking. late: cameras that would fit better at another offset.
    motions: by camera, "still", or where its motion comes from: "background" or "labels".
    path_known: False if the world follows the subject, for want of knowing how the cameras pan.
    held_out: by camera, the median error in pixels on labels that it was not fitted to, when
        `Project.sightings` was `checked`. tried: the same for each kind of camera.
    warps: its uncertainty, as in `geometry.warps`.
    unrefined: the paths before a solve refined them, for the next solve to start from.
    placed: the packed Placement that `Project.world` has made. own_scale: `scale` without it.
    """

    paths: tuple[CameraPath | None, ...]
    scale: Scale = "calibration"
    basis: str | None = None
    asked: str = "auto"
    doubts: tuple[str, ...] = ()
    mirror_doubt: str | None = None
    mirror_chosen: bool = False
    advice: tuple[str, ...] = ()
    late: tuple[int, ...] = ()
    origin: Origin = "imported"
    asked_motion: str = "auto"
    motions: tuple[str, ...] = ()
    path_known: bool = True
    held_out: tuple[float | None, ...] = ()
    checked: str = ""
    tried: tuple[tuple[str, float], ...] = ()
    warps: Floats | None = None
    unrefined: tuple[CameraPath | None, ...] = ()
    placed: tuple[float, ...] = ()
    own_scale: Scale | None = None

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
    basis: the `Project.inputs` it was solved from. scale, path_known: those of its calibration.
    covariances: (subject, frame, joint, 6), packed; None for a method that gives none.
    doubted: labels that were not taken as they are, as rows of subject, camera, its own frame,
        joint, and 1 for a left-right swap or 0 for a gross error; in order of subject and frame.
    cameras: those that it used. world: their calibration's fingerprint.
    windows: what the spline fit learned in each run of frames, to refit parts of it alike.
    filled: (subject, frame, joint), where the motion library and not the labels decided.
    descent: set by `splicing` alone. `replace` does not pass it on.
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
    path_known: bool = True
    filled: Bools | None = None
    descent: "Descent | None" = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        places = self.doubted[:, 0].astype(np.int64) * 2**32 + self.doubted[:, 2]
        if (places[1:] < places[:-1]).any():
            object.__setattr__(self, "doubted", self.doubted[np.argsort(places, kind="stable")])

    def doubted_in(self, subject: int, frames: range) -> Ints:
        """The rows of `doubted` for those frames of any camera's own."""
        own = self.doubted[slice(*np.searchsorted(self.doubted[:, 0], [subject, subject + 1]))]
        return own[slice(*np.searchsorted(own[:, 2], [frames.start, frames.stop]))]


class Descent(NamedTuple):
    """A motion's arrays are its parent's, except in these runs of frames of a subject."""

    parent: "weakref.ref[Motion]"
    runs: tuple[tuple[int, range], ...]


@dataclass(frozen=True, eq=False)
class Detector:
    """What a kind of evidence has learned. examples: from how many labelled pictures."""

    arrays: Mapping[str, NDArray[Any]]
    examples: int
    imported: bool = False


@dataclass(frozen=True, eq=False)
class Project:
    """lenses: by camera, intrinsics that are known; their poses mean nothing.

    shapes, skins: by subject. empty_rooms: by camera, a video or picture without the subjects.
    """

    skeleton: Skeleton
    views: tuple[View, ...]
    subjects: tuple[Subject, ...]
    labels: Labels
    calibration: Calibration | None = None
    motion: Motion | None = None
    description: str = ""
    landmarks: tuple[Landmark, ...] = ()
    world: World = field(default_factory=World)
    lenses: Mapping[int, Camera] = field(default_factory=dict)
    backgrounds: Mapping[int, Background] = field(default_factory=dict)
    detectors: Mapping[str, Detector] = field(default_factory=dict)
    review: Review = field(default_factory=Review)
    reference: Reference | None = None
    conflicts: tuple[Conflict, ...] = ()
    shapes: Mapping[int, Shape] = field(default_factory=dict)
    skins: Mapping[int, Skin] = field(default_factory=dict)
    empty_rooms: Mapping[int, Path] = field(default_factory=dict)
    library: tuple[Clip, ...] = ()
    ground: Ground | None = None
    posture_marks: tuple[PostureMark, ...] = ()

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

    def cameras_named(self, names: str | None) -> list[int]:
        """names: with commas between."""
        each = [names or ""] if names in self.camera_names else (names or "").split(",")
        return [self.camera_number(name.strip()) for name in each if name.strip()]

    def subject_number(self, name: str) -> int:
        names = [subject.name for subject in self.subjects]
        if (index := find_name(name, names)) is None:
            raise PoseappError(f'there is no subject "{name}"; the project has {listed(names)}')
        return index

    def joint_number(self, name: str) -> int:
        if (index := self.skeleton.find(name)) is None:
            raise PoseappError(
                f'there is no joint "{name}"; there are {listed(self.skeleton.names)}'
            )
        return index

    def within(self, frames: range | None) -> range:
        """The frames that were asked for, by default all."""
        if frames is not None and frames.stop > self.frames:
            raise PoseappError(
                f"the last frame is {self.frames - 1}; give --frames within the take"
            )
        return frames or range(self.frames)

    def frames_near(self, times: Floats) -> Ints:
        """The project frame nearest to each time."""
        if not np.size(times):
            return np.zeros(np.shape(times), int)
        # Only among the frames round them, or the cost would grow with the take.
        first, last = np.searchsorted(self.times, [np.min(times), np.max(times)]).tolist()
        first = max(first - 1, 0) & ~1  # An even one, so that a tie is still rounded to even.
        return first + nearest_in(self.times[first : last + 1], times)

    def path(self, camera: int) -> CameraPath | None:
        paths = self.calibration.paths if self.calibration else ()
        return paths[camera] if camera < len(paths) else None

    @property
    def calibrated(self) -> dict[int, CameraPath]:
        """The paths of the calibrated cameras, by number."""
        paths = {camera: self.path(camera) for camera in range(len(self.views))}
        return {camera: path for camera, path in paths.items() if path is not None}

    @property
    def sightings(self) -> str:
        """Names the labels, when they were seen, and whose they are."""
        timing = [
            (view.size, view.frames, float(view.times[-1]), view.offset) for view in self.views
        ]
        heights = [(i, subject.height) for i, subject in enumerate(self.subjects) if subject.height]
        return _digest(self.labels.revision, timing, heights)

    @cached_property
    def evidence(self) -> str:
        """Names everything that cameras are estimated from."""
        lenses = [(n, lens.pack().tobytes()) for n, lens in sorted(self.lenses.items())]
        motions = [
            (n, each.masked)
            for n, each in sorted(self.backgrounds.items())
            if each.state == "moving"
        ]
        return _digest(self.sightings, self.landmarks, self.world, lenses, motions)

    @cached_property
    def inputs(self) -> str:
        """Names everything that a motion is solved from."""
        bodies = [(i, s.build, s.lengths, s.depths) for i, s in enumerate(self.subjects)]
        clips = [(clip.name, clip.points.shape) for clip in self.library]
        cameras = self.calibration and self.calibration.fingerprint
        return _digest(self.sightings, cameras, bodies, *clips)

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
