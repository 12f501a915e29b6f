"""What is known of the place and the cameras apart from the subjects' labels."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from poseapp.base.arrays import Floats

Point: TypeAlias = tuple[float, float, float]


class Click(NamedTuple):
    """frame: the camera's own."""

    camera: int
    frame: int
    x: float
    y: float


@dataclass(frozen=True)
class Landmark:
    """A point of the background, clicked in any cameras and frames.

    place: its coordinates in metres, if the user knows them.
    """

    name: str
    clicks: tuple[Click, ...] = ()
    place: Point | None = None


@dataclass(frozen=True)
class World:
    """Where the user wants the axes. Names are those of landmarks.

    floor: three or more that lie on it. feet, by_height: take the floor and the scale from the
        subject even for a calibration that has its own.
    distance: two, and the metres between them. origin: one. toward: one that the X axis points to.
    turn: degrees about Z, anticlockwise, by which the axes are then turned.
    shift: the point, in those axes, to which the origin is then moved.
    """

    floor: tuple[str, ...] = ()
    feet: bool = False
    by_height: bool = False
    distance: tuple[str, str, float] | None = None
    origin: str | None = None
    toward: str | None = None
    turn: float = 0.0
    shift: Point = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Ground:
    """A rectangle on the ground, as one camera sees it in one of its own frames.

    corners: four pixels, in order round it. sides: in metres, from the first corner to the second
        and from the second to the third. focal: in pixels. Either is None if it is not known.
    """

    camera: int
    frame: int
    corners: tuple[tuple[float, float], ...]
    sides: tuple[float, float] | None = None
    focal: float | None = None


class PostureMark(NamedTuple):
    """The user's word that a subject is in a key posture, in one of the camera's own frames.

    x, y: the pixel of the ground midway between the feet. posture: its name.
    facing: degrees, anticlockwise from above: 0 to the picture's right, 90 away from the camera.
        None leaves it to the picture.
    """

    subject: int
    camera: int
    frame: int
    x: float
    y: float
    posture: str
    facing: float | None = None


@dataclass(frozen=True, eq=False)
class Background:
    """What one camera's video says of its motion, before any correction by landmarks.

    state: "unknown" if there is too little background to tell.
    sweep: (frame, 4) as in `geometry.sweeps`; None unless it moves.
    slips: (frame,), the deviation in pixels of each step from the frame before; inf where the
        background was lost. masked: how many frames had labels to mask the subjects by.
    """

    state: Literal["still", "moving", "unknown"]
    sweep: Floats | None = None
    slips: Floats | None = None
    masked: int = 0
