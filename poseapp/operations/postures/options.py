"""What key postures are asked for with, and how the ground and the marks are typed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from poseapp.base.names import listed
from poseapp.operations.postures.marks import POSTURES

Corners = tuple[tuple[float, float], ...]


class Marked(NamedTuple):
    """As in PostureMark."""

    frame: int
    x: float
    y: float
    posture: str
    facing: float | None = None


@dataclass(frozen=True)
class PostureOptions:
    """As in TrackOptions. frames: the project's, by default all. subject: by default the first.

    camera: by default that of `Project.ground`, or else the first calibrated one with a video.
    ground, marks: are added to the project, before those that it then has are used.
    """

    activity: str = "walk"
    camera: str | None = None
    subject: str | None = None
    frames: range | None = None
    silhouettes: str | None = None
    ground: Corners | None = None
    ground_frame: int | None = None
    sides: tuple[float, float] | None = None
    marks: Sequence[Marked] = ()


def _numbers(words: list[str]) -> list[float]:
    """Empty unless all are numbers."""
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def corners(text: str) -> Corners:
    if len(numbers := _numbers(text.replace(",", " ").split())) != 8:
        raise ValueError(f'expected x and y of four corners, with commas between, found "{text}"')
    return tuple(zip(numbers[::2], numbers[1::2], strict=True))


def sides(text: str) -> tuple[float, float]:
    numbers = _numbers(text.lower().replace("×", "x").replace(",", ".").split("x"))
    if len(numbers) != 2 or not 0.01 <= min(numbers) <= max(numbers) <= 1000:
        raise ValueError(f'expected two lengths in metres such as 4x2.5, found "{text}"')
    return numbers[0], numbers[1]


def mark(text: str) -> Marked:
    words, names = text.replace(",", " ").split(), [*POSTURES["walk"], *POSTURES["golf"]]
    numbers = _numbers(words[:3] + words[4:])
    if len(words) not in (4, 5) or not numbers or not words[0].isdecimal() or words[3] not in names:
        raise ValueError(
            f"expected a frame, x, y and one of {listed(names)}, such as 12,310,655,left, "
            f'found "{text}"'
        )
    return Marked(int(words[0]), numbers[1], numbers[2], words[3], *numbers[3:])
