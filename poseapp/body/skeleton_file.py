"""Skeletons as TOML files, and as the same tables inside a project."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.files import resource
from poseapp.base.names import find_name, listed, plain
from poseapp.base.text import read_toml
from poseapp.body.skeleton import Bone, Joint, Side, Skeleton

DEFAULT_SKELETON = "human14"
MOST_JOINTS = 1000


def shipped_skeletons() -> list[str]:
    return sorted(path.stem for path in resource("skeletons").glob("*.toml"))


def load_skeleton(name_or_file: str = DEFAULT_SKELETON, notes: list[str] | None = None) -> Skeleton:
    """notes: gets a sentence if the file's encoding had to be guessed."""
    shipped = shipped_skeletons()
    path = Path(name_or_file)
    if (index := find_name(name_or_file, shipped)) is not None:
        path = resource("skeletons", f"{shipped[index]}.toml")
    elif not path.exists():
        raise PoseappError(
            f'there is no skeleton "{name_or_file}"; give a skeleton file or one of: '
            + listed(shipped)
        )
    table = {"name": path.stem, **read_toml(path, notes)}
    try:
        return skeleton_from_table(table)
    except ValueError as error:
        raise PoseappError(f"{path}: {error}") from error


def skeleton_to_table(skeleton: Skeleton) -> dict[str, Any]:
    names = skeleton.names
    return {
        "name": skeleton.name,
        "height": skeleton.height,
        "joints": [
            {"name": j.name, "side": j.side, "rest": j.rest}
            | {"mirror": None if j.mirror is None else names[j.mirror]}
            for j in skeleton.joints
        ],
        "bones": [
            {"from": names[b.start], "to": names[b.end], "radius": b.radius, "rigid": b.rigid}
            for b in skeleton.bones
        ],
    }


def skeleton_from_table(table: Mapping[str, Any]) -> Skeleton:
    """Raises ValueError, saying what was expected."""
    _only(table, "the skeleton", "name", "height", "joints", "bones")
    entries, bones = table.get("joints"), table.get("bones", [])
    if not isinstance(entries, list) or not 0 < len(entries) <= MOST_JOINTS:
        raise ValueError(f'expected "joints", a list of 1 to {MOST_JOINTS} joints')
    if not isinstance(bones, list):
        raise ValueError('expected "bones" to be a list')
    entries = [entry if isinstance(entry, dict) else {"name": entry} for entry in entries]
    joints = [_joint(entry) for entry in entries]
    names = [joint.name for joint in joints]
    spellings = [plain(name) for name in names]
    for index, entry in enumerate(entries):
        if spellings.index(spellings[index]) != index:
            raise ValueError(f'the joint "{names[index]}" is given twice')
        twin = entry.get("mirror", _other_side(names[index], names))
        if twin is not None:
            other = _number_of(twin, names)
            if {joints[index].mirror, joints[other].mirror} - {None, index, other}:
                raise ValueError(f'"{names[index]}" and "{twin}" have other mirror joints already')
            joints[index] = replace(joints[index], mirror=other)
            joints[other] = replace(joints[other], mirror=index)
    height = _length(table.get("height"), "height")
    return Skeleton(
        str(table["name"]), tuple(joints), tuple(_bone(b, names) for b in bones), height
    )


def _only(table: Mapping[str, Any], owner: str, *keys: str) -> None:
    if unknown := [key for key in table if key not in keys]:
        raise ValueError(f'{owner} has the unknown key "{unknown[0]}"; expected {listed(keys)}')


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _length(value: Any, what: str) -> float | None:
    if value is not None and not (_is_number(value) and value > 0):
        raise ValueError(f"expected a positive number of metres for {what}, found {value!r}")
    return None if value is None else float(value)


def _side_in(name: str) -> Side:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    lowered = {word.lower() for word in words}
    return "left" if "left" in lowered else "right" if "right" in lowered else "centre"


def _other_side(name: str, names: list[str]) -> str | None:
    if _side_in(name) != "left":
        return None
    index = find_name(re.sub("left", "right", name, flags=re.IGNORECASE), names)
    return None if index is None else names[index]


def _number_of(name: object, names: list[str]) -> int:
    index = find_name(name, names) if isinstance(name, str) else None
    if index is None:
        raise ValueError(f"expected the name of one of the joints, found {name!r}")
    return index


def _joint(entry: Mapping[str, Any]) -> Joint:
    name = entry.get("name")
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"expected a name for each joint, found {name!r}")
    _only(entry, f'the joint "{name}"', "name", "side", "mirror", "rest")
    side, rest = entry.get("side", _side_in(name)), entry.get("rest")
    if side not in ("left", "right", "centre"):
        raise ValueError(f'expected left, right or centre as the side of "{name}", found {side!r}')
    if rest is not None:
        if not (isinstance(rest, list | tuple) and len(rest) == 3 and all(map(_is_number, rest))):
            raise ValueError(f'expected three numbers as the rest of "{name}", found {rest!r}')
        rest = (float(rest[0]), float(rest[1]), float(rest[2]))
    return Joint(name.strip(), side, None, rest)


def _bone(entry: object, names: list[str]) -> Bone:
    if isinstance(entry, list) and len(entry) == 2:
        entry = {"from": entry[0], "to": entry[1]}
    if not isinstance(entry, dict):
        raise ValueError(f'expected a bone such as ["hip", "knee"], found {entry!r}')
    _only(entry, "a bone", "from", "to", "radius", "rigid")
    start, end = _number_of(entry.get("from"), names), _number_of(entry.get("to"), names)
    if start == end:
        raise ValueError(f'a bone joins "{names[start]}" to itself')
    rigid = entry.get("rigid", True)
    if not isinstance(rigid, bool):
        raise ValueError(f"expected true or false for rigid, found {rigid!r}")
    return Bone(start, end, _length(entry.get("radius"), "a bone's radius"), rigid)
