"""What readers return: a file's contents, under the file's own names."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import NDArray

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.camera import Camera
from poseapp.project.labels import Method


@dataclass(frozen=True, eq=False)
class Keypoints:
    """One individual's 2D points.

    individual: None where the file names none.
    pixels: (row, joint, 2), NaN where missing.
    confidence: (row, joint) in 0..1, or None where the file has none.
    """

    individual: str | None
    joints: tuple[str, ...]
    pixels: Floats
    confidence: Floats | None


@dataclass(frozen=True, eq=False)
class LabelFile:
    """2D points of one camera.

    frames: (row,), each row's frame number, or the last number in its image's name; -1 if the
        name has none.
    images: each row's image file name, without folders, where rows are named by image.
    lines: (row,), each row's line in a text file, for messages.
    notes: what the reader decided or passed over, to tell the user.
    camera: the file's own name for it, if it has several. method: the tool that it comes from.
    first: what the reader has taken off the file's own numbers, to count from 0.
    """

    frames: Ints
    images: tuple[str, ...] | None
    lines: Ints | None
    individuals: tuple[Keypoints, ...]
    notes: tuple[str, ...] = ()
    camera: str | None = None
    method: Method = Method.NONE
    first: int = field(default=0, kw_only=True)


@dataclass(frozen=True, eq=False)
class PeopleSeries:
    """Files that each hold one frame's people, in no order and with unnamed points.

    name: what the files' names begin with. frames: (file,), the last number in each, or -1.
    rows: (person,), the file that has them. points: how many each has there; 0 if there is nobody.
    pixels: (person, point, 2), NaN where missing, and confidence: (person, point). Both stop
        after the points that some layout names.
    """

    name: str
    files: tuple[Path, ...]
    frames: Ints
    rows: Ints
    points: int
    pixels: Floats
    confidence: Floats


@dataclass(frozen=True, eq=False)
class PeopleFile:
    series: tuple[PeopleSeries, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Recording3D:
    """A recorded motion.

    parents: each joint's parent, which comes before it; -1 for the root.
    points: (frame, joint, 3) in the file's own units and axes.
    interval: seconds from one frame to the next.
    """

    joints: tuple[str, ...]
    parents: tuple[int, ...]
    points: Floats
    interval: float
    notes: tuple[str, ...] = ()


UNSIZED = (0, 0)


@dataclass(frozen=True, eq=False)
class Particulars:
    """What a Camera cannot say of a file's camera.

    lens, pose: whether the file gives that part.
    turns: the clockwise quarter turns by which its program shows the picture.
    dlt: (3, 4), its projection in the file's own pixels.
    affine: (frame, 2, 4), its projection in each frame.
    """

    lens: bool = True
    pose: bool = True
    turns: int = 0
    dlt: Floats | None = None
    affine: Floats | None = None


@dataclass(frozen=True, eq=False)
class CalibrationFile:
    """Cameras by name, in the file's order, world and units. A size may be UNSIZED.

    particulars: by name, for those that are not simply as in `cameras`.
    units: a key of `geometry.worlds.UNITS`, where the format states it.
    numbered: the names only count the cameras.
    """

    cameras: dict[str, Camera]
    notes: tuple[str, ...] = ()
    particulars: dict[str, Particulars] = field(default_factory=dict)
    units: str | None = None
    numbered: bool = False

    def of(self, name: str) -> Particulars:
        return self.particulars.get(name, Particulars())


@dataclass(frozen=True, eq=False)
class NumberedView(LabelFile):
    """The points of a camera that its file only counts. All views of a file have the same rows.

    origin: "top" or "bottom" for MATLAB's pixels, which count from 1 there, or "either" if the
        file does not say which. None for our own pixels.
    instants: (row,), the camera's frame with its fraction, where the file gives offsets.
    """

    origin: str | None = None
    instants: Floats | None = None


@dataclass(frozen=True)
class LandmarkRow:
    """A point's coordinates, in the file's own units and axes, its pixel, or both.

    where: the file and the line, to begin a message with.
    name, camera: None where the file names none. A point without a name has a place.
    """

    where: str
    name: str | None
    place: tuple[float, float, float] | None
    pixel: tuple[float, float] | None
    camera: str | None = None
    frame: int = 0


@dataclass(frozen=True)
class LandmarkFile:
    rows: tuple[LandmarkRow, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class DetectorFile:
    """detectors: by kind, the arrays that it has learned for these joints."""

    joints: tuple[str, ...]
    detectors: dict[str, dict[str, NDArray[Any]]]


@dataclass(frozen=True, eq=False)
class PointsFile:
    """Points in 3D, in the file's own units and axes.

    subjects: None where the file names none. points: (subject, frame, joint, 3), NaN if missing.
    times: (frame,) in seconds, or None if it has only frames. frames: (frame,), counted from 0.
    units, up: keys of `geometry.worlds`, where the file states them.
    """

    subjects: tuple[str | None, ...]
    joints: tuple[str, ...]
    points: Floats
    frames: Ints
    times: Floats | None = None
    units: str | None = None
    up: str | None = None
    notes: tuple[str, ...] = ()


Content: TypeAlias = (
    LabelFile | PeopleFile | CalibrationFile | LandmarkFile | DetectorFile | PointsFile
)
