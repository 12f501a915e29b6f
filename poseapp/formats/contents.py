"""What readers return: a file's contents, under the file's own names."""

from dataclasses import dataclass

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.camera import Camera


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
    """

    frames: Ints
    images: tuple[str, ...] | None
    lines: Ints | None
    individuals: tuple[Keypoints, ...]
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


@dataclass(frozen=True, eq=False)
class CalibrationFile:
    """Static cameras by name, in the file's order, world and units."""

    cameras: dict[str, Camera]
    notes: tuple[str, ...] = ()
