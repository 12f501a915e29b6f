"""Acclaim's motion capture: a skeleton in an ASF file, and its motions in AMC files."""

import math
import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, unit
from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.names import listed, natural_order
from poseapp.base.text import quoted, read_head, read_text, shown
from poseapp.formats.bodies.bvh import MOST_POINTS, RigFile, number_in
from poseapp.geometry.rotations import rotation_of

SKELETON, MOTION = ".asf", ".amc"
USUAL_FPS = 120.0  # That of CMU's collection, whose files state none.
MOST_BONES = 2_000
CHANNELS = ("tx", "ty", "tz", "rx", "ry", "rz", "l")
_WORD = re.compile(r"[^\s()]+")


class _Line(NamedTuple):
    """unended: the file stops within it."""

    file: str
    number: int
    words: list[str]
    unended: bool = False

    @property
    def key(self) -> str:
        return self.words[0].casefold()

    def error(self, problem: str) -> PoseappError:
        return PoseappError(f"{self.file}, line {self.number}: {problem}")

    def numbers(self, count: int, more: int = 0) -> list[float]:
        """Those after the first word. more: how many other words may follow them."""
        if not count < len(self.words) <= 1 + count + more:
            wanted = f"{count} number{'s' * (count != 1)} after {shown(self.words[0])}"
            raise self.error(f"expected {wanted}, found {len(self.words) - 1}")
        values = [number_in(word) for word in self.words[1 : 1 + count]]
        if math.isnan(sum(values)):
            wrong = self.words[1 + int(np.isnan(values).argmax())]
            raise self.error(f"expected a number, found {quoted(wrong)}")
        return values

    def positive(self) -> float:
        if (value := self.numbers(1)[0]) < 1e-6:
            raise self.error(f"expected a number above 0, found {value:g}")
        return value

    def channels(self) -> tuple[str, ...]:
        found = tuple(word.casefold() for word in self.words[1:])
        if not set(found) <= set(CHANNELS) or len(set(found)) < len(found):
            raise self.error(f"expected some of {listed(CHANNELS)}, each once")
        return found

    def axes(self, at: int) -> str:
        order = "".join(self.words[at:]).casefold() or "xyz"
        if sorted(order) != list("xyz"):
            raise self.error(f"expected an order of axes such as XYZ, found {quoted(order)}")
        return order


@dataclass
class _Bone:
    """direction, axis: in the world at rest. The root's `direction` is its place."""

    name: str = "root"
    direction: Floats = field(default_factory=lambda: np.zeros(3))
    length: float = 0.0
    axis: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    order: str = "xyz"
    channels: tuple[str, ...] = ()
    parent: str | None = None


class _Skeleton(NamedTuple):
    """bones: by their names without case, parents first. scale: the file's units in an inch."""

    file: str
    bones: dict[str, _Bone]
    scale: float
    degrees: bool


def recognises(head: str) -> bool:
    marks = r"^\s*:(bonedata|fully-specified|degrees|radians)\s*$"
    return re.search(marks, head, re.IGNORECASE | re.MULTILINE) is not None


def is_skeleton(path: Path) -> bool:
    return path.suffix.lower() == SKELETON


def skeleton_for(motion: Path) -> Path:
    """Beside it: the ASF whose name its own begins with, the one it names, or the only one."""
    head, near = read_head(motion), _beside(motion, SKELETON)
    stated = re.search(r"^#!OML:ASF\s.*?([^\\/\n]+?)\s*$", head, re.MULTILINE)
    alike = sorted((each for each in near if _begins(motion, each)), key=lambda p: -len(p.stem))
    named = [each for each in near if stated and each.name.casefold() == stated[1].casefold()]
    if found := alike or named or near * (len(near) == 1):
        return found[0]
    among = f"it could be any of {listed([each.name for each in near])}" if near else "none is here"
    raise PoseappError(
        f"{motion.name} needs its skeleton, and {among}; put it in the same folder as "
        f"{motion.stem}{SKELETON}"
    )


def motions_for(skeleton: Path) -> list[Path]:
    """The AMC files beside it that are its own."""
    read_head(skeleton)
    found = []
    for motion in _beside(skeleton, MOTION):
        try:
            found += [motion] * (skeleton_for(motion).name == skeleton.name)
        except PoseappError:
            found += [motion] * _begins(motion, skeleton)
    if not found:
        raise PoseappError(
            f"{skeleton.name} is only a skeleton; put its motion in the same folder, as "
            f"{skeleton.stem}{MOTION} or {skeleton.stem}_01{MOTION}"
        )
    return found


def read(path: Path) -> RigFile:
    """Given either file. A joint has the name of the bone that starts there, as in a BVH."""
    if is_skeleton(path):
        if len(motions := motions_for(path)) > 1:
            names = listed([each.name for each in motions])
            raise PoseappError(f"{path.name} has the motions {names}; give one of those")
        path = motions[0]
    notes: list[str] = []
    skeleton = _skeleton(skeleton_for(path), notes)
    frames, values, degrees, fps = _motion(path, skeleton, notes)
    if fps is None:
        notes.append(f"{path.name} states no frame rate, and is taken to have {USUAL_FPS:g} fps.")
    places = _forward_kinematics(skeleton, values, len(frames), degrees)
    points = np.stack(list(places.values()), axis=1)[None] / skeleton.scale
    times = frames / (fps or USUAL_FPS)
    return RigFile((None,), tuple(places), points, frames, times, None, "y", tuple(notes))


def _beside(path: Path, suffix: str) -> list[Path]:
    try:
        found = [each for each in path.parent.iterdir() if each.suffix.lower() == suffix]
    except OSError as error:
        raise PoseappError(f"cannot read {path.parent}: {os_reason(error)}") from error
    shown_ones = [each for each in found if not each.name.startswith("._")]
    return sorted(shown_ones, key=lambda each: natural_order(each.name))


def _begins(motion: Path, skeleton: Path) -> bool:
    """`1.asf` is not the skeleton of `12_01.amc`."""
    name, start = motion.stem.casefold(), skeleton.stem.casefold()
    mid_number = start[-1].isdecimal() and name[len(start) :][:1].isdecimal()
    return name.startswith(start) and not mid_number


def _lines(path: Path, notes: list[str]) -> Iterator[_Line]:
    lines = read_text(path, notes).split("\n")
    for number, line in enumerate(lines, 1):
        # A comma sets words apart, unless it is a decimal one.
        plain = re.sub(r",(?!\d)", " ", line) if "," in line else line
        if words := _WORD.findall(plain.partition("#")[0]):
            yield _Line(path.name, number, words, number == len(lines))


def _skeleton(path: Path, notes: list[str]) -> _Skeleton:
    sections: dict[str, list[_Line]] = {}
    lines: list[_Line] = []
    for line in _lines(path, notes):
        if line.key.startswith(":"):
            lines = sections.setdefault(line.key, [])
        lines.append(line)
    for name in ":root", ":bonedata", ":hierarchy":
        if name not in sections:
            last = lines[-1] if lines else _Line(path.name, 1, [])
            raise last.error(f"the file ends without {name}; it was cut short, or is no ASF")
    scale, degrees = 1.0, True
    for line in sections.get(":units", ()):
        if line.key == "length":
            scale = line.positive()
        elif line.key == "angle":
            if (word := "".join(line.words[1:]).casefold())[:3] not in ("deg", "rad"):
                raise line.error(f"expected deg or rad, found {quoted(word)}")
            degrees = word.startswith("deg")
    bones = {"root": _root(sections[":root"])} | _bones(sections[":bonedata"])
    return _Skeleton(path.name, _in_order(bones, sections[":hierarchy"]), scale, degrees)


def _root(lines: list[_Line]) -> _Bone:
    root = _Bone(channels=CHANNELS[:6])
    for line in lines:
        if line.key == "order":
            root.channels = line.channels()
        elif line.key == "axis":
            root.order = line.axes(1)
        elif line.key == "position":
            root.direction = np.array(line.numbers(3))
        elif line.key == "orientation":
            root.axis = line.numbers(3)
    return root


def _bones(lines: list[_Line]) -> dict[str, _Bone]:
    bones: dict[str, _Bone] = {}
    parts: dict[str, _Line] = {}
    for line in lines[1:]:
        if parts.setdefault(line.key, line) is not line and line.key in ("begin", "name"):
            raise line.error('expected "end" before the next bone')
        if line.key != "end":
            continue
        if lacking := [key for key in ("name", "direction", "length") if key not in parts]:
            raise line.error(f"the bone that ends here has no {lacking[0]}")
        name = "".join(parts["name"].words[1:2])
        if name.casefold() in ("", "root") or name.casefold() in bones:
            raise parts["name"].error(f"expected a new name for the bone, found {quoted(name)}")
        if len(bones) == MOST_BONES:
            raise line.error(f"more than {MOST_BONES:,} bones; export only the body")
        bone = _Bone(name, unit(np.array(parts["direction"].numbers(3))))
        bone.length = parts["length"].numbers(1)[0]
        if axis := parts.get("axis"):
            bone.axis, bone.order = axis.numbers(3, more=1), axis.axes(4)
        if freedoms := parts.get("dof"):
            bone.channels = freedoms.channels()
        bones[name.casefold()], parts = bone, {}
    if parts:
        raise lines[-1].error('expected "end" after the last bone')
    return bones


def _in_order(bones: dict[str, _Bone], lines: list[_Line]) -> dict[str, _Bone]:
    children: dict[str, list[str]] = {name: [] for name in bones}
    for line in lines[1:]:
        if line.key in ("begin", "end"):
            continue
        if wrong := [word for word in line.words if word.casefold() not in bones]:
            raise line.error(f"expected a bone of :bonedata, found {quoted(wrong[0])}")
        for child in map(str.casefold, line.words[1:]):
            if child == "root" or bones[child].parent is not None:
                raise line.error(f"{shown(child)} cannot hang from a second bone; remove it here")
            bones[child].parent = line.key
            children[line.key].append(child)
    order = ["root"]
    for name in order:
        order += children[name]
    if loose := [shown(bones[name].name) for name in bones.keys() - order]:
        raise lines[-1].error(f"the hierarchy does not join {listed(sorted(loose))} to the root")
    return {name: bones[name] for name in order}


def _motion(
    path: Path, skeleton: _Skeleton, notes: list[str]
) -> tuple[Ints, dict[str, Floats], bool, float | None]:
    """Frames from 0, each bone's values (frame, channel), whether in degrees, and the rate."""
    degrees, fps = skeleton.degrees, None
    values = {name: array("d") for name, bone in skeleton.bones.items() if bone.channels}
    numbers: list[int] = []
    seen, line = set[str](), _Line(path.name, 1, [])

    def close_frame() -> None:
        # A bone that the first frame leaves out stays at rest, as in exports without fingers.
        for name in values.keys() - seen if len(numbers) == 1 and seen else ():
            del values[name]
        if numbers and (lacking := [shown(name) for name in values if name not in seen]):
            raise line.error(f"frame {numbers[-1]} lacks {listed(lacking, 3)}")
        seen.clear()

    for line in _lines(path, notes):
        if (key := line.key) in values and numbers and key not in seen:
            count = len(skeleton.bones[key].channels)
            if line.unended and len(line.words) <= count and len(numbers) > 1:
                break
            values[key].extend(line.numbers(count))
            seen.add(key)
        elif key in (":degrees", ":radians"):
            degrees = key == ":degrees"
        elif key == ":samples-per-second":
            fps = line.positive()
        elif key.isdecimal() and len(key) < 10 and len(line.words) == 1:
            close_frame()
            if numbers and int(key) <= numbers[-1]:
                raise line.error(f"expected a frame after {numbers[-1]}, found {key}")
            if (len(numbers) + 1) * 2 * len(skeleton.bones) > MOST_POINTS:
                raise line.error(f"more than {MOST_POINTS:,} points; split the file")
            numbers.append(int(key))
        elif not (key.startswith(":") or (key in skeleton.bones and len(line.words) == 1)):
            wanted = f"another bone of {skeleton.file}" if numbers else "a frame's number"
            raise line.error(f"expected {wanted}, found {quoted(line.words[0])}")
    if not numbers:
        raise line.error("the file ends before its first frame; it was cut short, or is no AMC")
    # Some files of CMU's collection stop within their last frame.
    if len(numbers) > 1 and values.keys() - seen:
        notes.append(f"{path.name} ends within frame {numbers.pop()}, which was left out.")
    else:
        close_frame()
    rows = {
        name: np.reshape(each, (-1, len(skeleton.bones[name].channels)))[: len(numbers)]
        for name, each in values.items()
    }
    return np.array(numbers) - min(numbers[0], 1), rows, degrees, fps


def _forward_kinematics(
    skeleton: _Skeleton, values: dict[str, Floats], frames: int, degrees: bool
) -> dict[str, Floats]:
    """Each joint (frame, 3). A bone turns about its own axes, and the first listed acts first."""
    places: dict[str, Floats] = {}
    ends: dict[str, Floats] = {}
    turns: dict[str | None, Floats] = {None: np.eye(3)}
    parents = {bone.parent for bone in skeleton.bones.values()}
    for name, bone in skeleton.bones.items():
        own = dict(zip(bone.channels, values[name].T, strict=True)) if name in values else {}
        tilts = dict(zip("xyz", bone.axis, strict=True))
        axes = _turned({axis: tilts[axis] for axis in bone.order}, skeleton.degrees)
        angles = {channel[1]: column for channel, column in own.items() if channel[0] == "r"}
        turns[name] = turns[bone.parent] @ axes @ _turned(angles, degrees) @ axes.T
        shift = np.column_stack([own.get(f"t{axis}", np.zeros(frames)) for axis in "xyz"])
        if bone.parent is None:
            start = bone.direction + shift
        else:
            start = ends[bone.parent] + np.matvec(turns[bone.parent] @ axes, shift)
        reach = bone.length + own.get("l", np.zeros(frames))
        places[bone.name] = start
        ends[name] = start + reach[:, None] * (turns[name] @ bone.direction)
        if name not in parents:
            places[f"{bone.name}_end"] = ends[name]
    return places


def _turned(angles: Mapping[str, Floats | float], degrees: bool) -> Floats:
    turn: Floats = np.eye(3)
    for axis, angle in angles.items():
        radians = np.asarray(np.radians(angle) if degrees else angle)
        turn = rotation_of(radians[..., None] * np.eye(3)["xyz".index(axis)]) @ turn
    return turn
