"""Skeletons as TOML files, and as the same tables inside a project."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing, resource
from poseapp.base.names import find_name, listed, plain
from poseapp.base.text import read_toml
from poseapp.body.joint_names import named_sides, named_twins
from poseapp.body.skeleton import WAYS, Bone, Joint, JointType, Limit, Side, Skeleton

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


def save_skeleton(path: Path, skeleton: Skeleton) -> None:
    """A joint or a bone to a line, without what the reader would assume anyway."""
    if path.suffix.lower() != ".toml":
        raise PoseappError(f"{path}: a skeleton is saved as TOML; give a name that ends in .toml")
    table, twins = skeleton_to_table(skeleton), named_twins(skeleton.names)
    sides = named_sides(skeleton.names)
    for number, (entry, joint) in enumerate(zip(table["joints"], skeleton.joints, strict=True)):
        entry["side"] = None if joint.side == sides[number] else joint.side
        usual = joint.mirror == twins.get(number) and joint.side == sides[number]
        entry["mirror"] = None if usual else entry["mirror"] or False
    for entry in table["bones"]:
        entry["rigid"] = None if entry["rigid"] else False
    lines = [f"{key} = {_toml(table[key])}" for key in ("name", "height") if table[key] is not None]
    for key in ("joints", "bones"):
        lines += ["", f"{key} = [", *(f"    {_toml(entry)}," for entry in table[key]), "]"]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {_toml(each)}" for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def skeleton_to_table(skeleton: Skeleton) -> dict[str, Any]:
    names = skeleton.names
    return {
        "name": skeleton.name,
        "height": skeleton.height,
        "joints": [
            {"name": j.name, "side": j.side, "rest": j.rest}
            | {"mirror": None if j.mirror is None else names[j.mirror]}
            | ({} if j.type == "automatic" else {"type": j.type})
            | ({"limits": {way: ends for way, *ends in j.limits}} if j.limits else {})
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
    names = _names(entries)
    joints = [_joint(*each) for each in zip(entries, names, named_sides(names), strict=True)]
    twins = _twins(entries, joints)
    skeleton = Skeleton(
        str(table["name"]),
        tuple(replace(joint, mirror=twins.get(number)) for number, joint in enumerate(joints)),
        tuple(_bone(bone, names) for bone in bones),
        _length(table.get("height"), "height"),
    )
    _check_stated(skeleton)
    return skeleton


def _names(entries: list[dict[str, Any]]) -> list[str]:
    names: dict[str, str] = {}
    for name in (entry.get("name") for entry in entries):
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"expected a name for each joint, found {name!r}")
        if plain(name) in names:
            raise ValueError(f'the joint "{name.strip()}" is given twice')
        names[plain(name)] = name.strip()
    return list(names.values())


def _twins(entries: list[dict[str, Any]], joints: list[Joint]) -> dict[int, int]:
    """Those that are given, and among the other joints those that the names show."""
    names, twins = [joint.name for joint in joints], dict[int, int]()
    for index, entry in enumerate(entries):
        if (twin := entry.get("mirror")) is not None and twin is not False:
            other = _number_of(twin, names)
            if twins.get(index, other) != other or twins.get(other, index) != index:
                raise ValueError(f'"{names[index]}" and "{twin}" have other mirror joints already')
            twins |= {index: other, other: index}
    free = {
        number
        for number, entry in enumerate(entries)
        if "mirror" not in entry and number not in twins and joints[number].side != "centre"
    }
    return twins | {a: b for a, b in named_twins(names).items() if {a, b} <= free}


def _check_stated(skeleton: Skeleton) -> None:
    for number, joint in enumerate(skeleton.joints):
        if joint.stated and (skeleton.bone_ends == number).sum() < 2:
            raise ValueError(
                f'the joint "{joint.name}" has a type or limits, but not two bones to turn '
                "between; add a bone, or leave it automatic and without limits"
            )
        lopsided = any(way != "twist" and low != -high for way, low, high in joint.limits)
        if lopsided and joint.type != "hinge" and skeleton.rest_pose is None:
            raise ValueError(
                f'the limits of "{joint.name}" have no rest pose to count from; give every joint '
                "a rest place, make this one a hinge, or give limits such as -30 to 30"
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


def _number_of(name: object, names: list[str]) -> int:
    index = find_name(name, names) if isinstance(name, str) else None
    if index is None:
        raise ValueError(f"expected the name of one of the joints, found {name!r}")
    return index


def _joint(entry: Mapping[str, Any], name: str, named: Side) -> Joint:
    _only(entry, f'the joint "{name}"', "name", "side", "mirror", "rest", "type", "limits")
    side, rest = entry.get("side", named), entry.get("rest")
    if side not in ("left", "right", "centre"):
        raise ValueError(f'expected left, right or centre as the side of "{name}", found {side!r}')
    if rest is not None:
        if not (isinstance(rest, list | tuple) and len(rest) == 3 and all(map(_is_number, rest))):
            raise ValueError(f'expected three numbers as the rest of "{name}", found {rest!r}')
        rest = (float(rest[0]), float(rest[1]), float(rest[2]))
    kind = entry.get("type", "automatic")
    if kind not in list(WAYS):
        raise ValueError(
            f'expected one of {listed(list(WAYS))} as the type of "{name}", found {kind!r}'
        )
    return Joint(name, side, None, rest, kind, _limits(entry.get("limits", {}), name, kind))


def _limits(table: object, name: str, kind: JointType) -> tuple[Limit, ...]:
    if not isinstance(table, dict):
        raise ValueError(
            f'expected limits such as {{ bend = [0, 150] }} for "{name}", found {table!r}'
        )
    for way, ends in table.items():
        if way not in WAYS[kind]:
            cure = f"only {listed(WAYS[kind])}" if WAYS[kind] else "none"
            raise ValueError(
                f'the joint "{name}" has a limit for "{way}"; as {kind} it takes {cure}'
            )
        numbers = isinstance(ends, list) and len(ends) == 2 and all(map(_is_number, ends))
        if not (numbers and -180 <= ends[0] <= ends[1] <= 180):
            raise ValueError(
                f"expected the least and then the most degrees, from -180 to 180, for the {way} "
                f'of "{name}", found {ends!r}'
            )
    return tuple(Limit(way, *map(float, table[way])) for way in WAYS[kind] if way in table)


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
