"""Biovision's BVH: a hierarchy of joints, then a line of channel values for each frame."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.text import quoted, read_text
from poseapp.formats.contents import PointsFile, Recording3D
from poseapp.geometry.rotations import rotation_of

# Joints without channels cost the file nothing in a frame, so its size is no bound.
MOST_POINTS = 50_000_000
MOST_VALUE = 1e12

_CHANNEL = re.compile(r"[xyz](position|rotation)")
_WORD = re.compile(r"[{}:]|[^\s{}:]+")


class RigFile(PointsFile):
    """Points that are the joints of an animation rig, where `LeftArm` is the shoulder."""


@dataclass(frozen=True)
class _Joint:
    name: str
    parent: int
    offset: tuple[float, ...]
    channels: tuple[str, ...]


class _Words:
    """The header's words in turn. `line` is that of the last one, counted from 1."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self._path, self._lines, self.line = path, lines, 0
        self._rest: Iterator[re.Match[str]] = iter(())

    def error(self, problem: str) -> PoseappError:
        return PoseappError(f"{self._path.name}, line {self.line}: {problem}")

    def take(self, wanted: str) -> str:
        while (word := next(self._rest, None)) is None:
            if self.line == len(self._lines):
                raise self.error(f"the file ends before {wanted}; it was cut short")
            self._rest = _WORD.finditer(self._lines[self.line])
            self.line += 1
        return word[0]

    def expect(self, *choices: str) -> str:
        wanted = " or ".join(f'"{choice}"' for choice in choices)
        word = self.take(wanted)
        for choice in choices:
            if word.casefold() == choice.casefold():
                return choice
        raise self.error(f"expected {wanted}, found {quoted(word)}")

    def number(self, wanted: str) -> float:
        word = self.take(wanted)
        if math.isnan(value := number_in(word)):
            raise self.error(f"expected {wanted}, found {quoted(word)}")
        return value

    def count(self, wanted: str, least: int, most: int) -> int:
        value = self.number(wanted)
        if not (value.is_integer() and least <= value <= most):
            raise self.error(f"expected {wanted}, from {least} to {most:,}, found {value:g}")
        return int(value)

    def name(self) -> str:
        """The rest of the line, which may have spaces and colons, and the brace after it."""
        name, brace = "", False
        words = []
        for word in self._rest:
            if brace := word[0] == "{":
                break
            words.append(word)
        if words:
            name = words[0].string[words[0].start() : words[-1].end()]
        if not brace:
            self.expect("{")
        return name


def recognises(head: str) -> bool:
    return re.match(r"\s*HIERARCHY\s+ROOT\b", head, re.IGNORECASE) is not None


def read_points(path: Path) -> RigFile:
    found = read(path)
    frames = np.arange(len(found.points))
    times = frames * found.interval
    return RigFile((None,), found.joints, found.points[None], frames, times, None, "y", found.notes)


def read(path: Path) -> Recording3D:
    """Every joint's place in every frame. An end site is named `<parent>_end`."""
    notes: list[str] = []
    lines = read_text(path, notes).rstrip().split("\n")
    words = _Words(path, lines)
    joints = _hierarchy(words)
    for word in "MOTION", "Frames", ":":
        words.expect(word)
    frames = words.count("the number of frames", 1, MOST_POINTS // len(joints))
    for word in "Frame", "Time", ":":
        words.expect(word)
    interval = words.number("the seconds between frames")
    if interval <= 0:
        raise words.error(f"expected a frame time above 0, found {interval:g}")
    width = sum(len(joint.channels) for joint in joints)
    values = _values(path, lines, words.line, frames, width)
    points = _forward_kinematics(path, joints, values, notes)
    names, parents = tuple(j.name for j in joints), tuple(j.parent for j in joints)
    return Recording3D(names, parents, points, interval, tuple(notes))


def number_in(word: str) -> float:
    """NaN for anything else. Values are set apart by spaces, so a comma can only be decimal."""
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) <= MOST_VALUE else math.nan


def _hierarchy(words: _Words) -> list[_Joint]:
    words.expect("HIERARCHY")
    joints: list[_Joint] = []
    branch: list[int] = []
    while branch or not joints:
        kind = words.expect("JOINT", "End", "}") if branch else words.expect("ROOT")
        if kind == "}":
            branch.pop()
            continue
        name, parent = words.name(), branch[-1] if branch else -1
        if not name:
            raise words.error("expected a joint's name before the brace, found nothing")
        words.expect("OFFSET")
        offset = tuple(words.number("three numbers after OFFSET") for _ in range(3))
        if kind == "End":
            words.expect("}")
            joints.append(_Joint(f"{joints[parent].name}_end", parent, offset, ()))
        else:
            branch.append(len(joints))
            joints.append(_Joint(name, parent, offset, _channels(words)))
    return joints


def _channels(words: _Words) -> tuple[str, ...]:
    words.expect("CHANNELS")
    channels = []
    for _ in range(words.count("the number of channels", 0, 6)):
        word = words.take("a channel")
        if not _CHANNEL.fullmatch(word.lower()):
            raise words.error(f"expected a channel such as Xrotation, found {quoted(word)}")
        channels.append(word.lower())
    return tuple(channels)


def _values(path: Path, lines: list[str], header: int, frames: int, width: int) -> Floats:
    """(frame, channel) of the lines below the first `header`."""
    rows: list[Floats] = []
    for number, line in enumerate(lines[header:], header + 1):
        if not (cells := line.split()):
            continue
        place = f"{path.name}, line {number}"
        if len(rows) == frames:
            raise PoseappError(f'{place}: more frames than {frames:,}; correct "Frames:"')
        if len(cells) != width:
            cut = "; the file was cut short" if number == len(lines) and len(cells) < width else ""
            raise PoseappError(f"{place}: expected {width} numbers, found {len(cells)}{cut}")
        row = np.array([number_in(cell) for cell in cells])
        if (wrong := np.isnan(row)).any():
            raise PoseappError(f"{place}: expected a number, found {quoted(cells[wrong.argmax()])}")
        rows.append(row)
    if len(rows) < frames:
        raise PoseappError(
            f"{path.name}, line {len(lines)}: the file ends after {counted(len(rows), 'frame')} "
            f"of {frames:,}; it was cut short"
        )
    return np.array(rows)


def _forward_kinematics(
    path: Path, joints: list[_Joint], values: Floats, notes: list[str]
) -> Floats:
    """(frame, joint, 3). The first rotation listed is the outermost."""
    points = np.empty((len(values), len(joints), 3))
    columns, added = iter(values.T), 0
    # Only the rotations from the root to the current joint are kept.
    branch: list[tuple[int, Floats, Floats]] = [(-1, np.zeros(3), np.eye(3))]
    for index, joint in enumerate(joints):
        while branch[-1][0] != joint.parent:
            branch.pop()
        _, origin, outer = branch[-1]
        offset, rotation = np.array(joint.offset), outer
        shift, driven = np.zeros((len(values), 3)), np.zeros(3, dtype=bool)
        for channel in joint.channels:
            axis, column = "xyz".index(channel[0]), next(columns)
            if channel.endswith("position"):
                shift[:, axis], driven[axis] = column, True
            else:
                rotation = rotation @ rotation_of(np.radians(column)[:, None] * np.eye(3)[axis])
        # Most programs write a position in place of the offset, but some a change to it.
        usual, replaced = np.median(shift, axis=0), offset * driven
        if index and np.linalg.norm(usual) < np.linalg.norm(usual - replaced):
            added += 1
        else:
            offset -= replaced
        points[:, index] = origin + (outer @ (offset + shift)[..., None])[..., 0]
        branch.append((index, points[:, index], rotation))
    if added:
        notes.append(
            f"{path.name}: the positions of {counted(added, 'joint')} are nearer to zero than to "
            "their offsets, so they were added to the offsets"
        )
    return points
