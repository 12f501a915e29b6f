"""OpenPose's JSON: a file a frame, with the people in no order."""

import json
import os
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.names import counted, listed, natural_order
from poseapp.base.progress import Progress
from poseapp.base.text import quoted, read_head, read_text
from poseapp.formats.contents import PeopleFile, PeopleSeries
from poseapp.formats.files.json_text import parse_json
from poseapp.formats.labels.numbers import MOST_PIXELS
from poseapp.formats.labels.openpose_layouts import LAYOUTS

MOST_FILES = 1_000_000  # In a folder.
MOST_BYTES = 10_000_000
MOST_PEOPLE = 100  # In a frame.
MOST_POINTS = 1_000
GLANCE = 500  # Entries of a folder that tell what it holds.

_KEYS = ("pose_keypoints_2d", "pose_keypoints")  # The second until OpenPose 1.2.
_NAMED = max(len(layout.joints) for layout in LAYOUTS.values())
_FEWEST = min(len(layout.joints) for layout in LAYOUTS.values())
_NUMBERED = re.compile(r"(.*?)(\d{1,18})(\D*)", re.DOTALL)


def recognises(head: str) -> bool:
    return head.lstrip().startswith("{") and re.search(r'"people"\s*:\s*\[', head) is not None


def claims(path: Path) -> bool:
    """Any folder may be OpenPose's, so the other formats are asked first."""
    return path.is_dir() or path.name.lower().endswith("_keypoints.json")


def holds_frames(folder: Path) -> bool:
    """Whether OpenPose's files lie in the folder itself, at a glance."""
    return any(map(_is_frame, islice(filter(_is_json, glance(folder)), 8)))


def glance(folder: Path) -> list[Path]:
    """Some of what a folder holds; nothing if it cannot be read."""
    try:
        with os.scandir(folder) as entries:
            return [Path(entry.path) for entry in islice(entries, GLANCE)]
    except (OSError, ValueError):
        return []


def read(path: Path) -> PeopleFile:
    return read_all([path], Progress())


def read_all(paths: Sequence[Path], progress: Progress) -> PeopleFile:
    """paths: files, folders of them, or folders of such folders."""
    notes: list[str] = []
    runs = _runs([path for path in dict.fromkeys(paths) if not path.is_dir()])
    for path in filter(Path.is_dir, dict.fromkeys(paths)):
        runs += _runs_under(path, notes)
    series = [
        _series(run, progress.part(done / len(runs), (done + 1) / len(runs)))
        for done, run in enumerate(runs)
    ]
    return PeopleFile(tuple(series), tuple(notes))


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json" and not path.name.startswith(".")


def _is_frame(path: Path) -> bool:
    try:
        return recognises(read_head(path))
    except PoseappError:
        return False


def _entries(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in islice(entries, MOST_FILES + 1)]
    except OSError as error:
        raise PoseappError(f"cannot read {folder}: {os_reason(error)}") from error
    if len(names) > MOST_FILES:
        raise PoseappError(f"{folder} holds more than {MOST_FILES:,} files, the limit; split it")
    return [folder / name for name in sorted(names, key=natural_order) if not name.startswith(".")]


def _name_parts(path: Path) -> tuple[str, int, str]:
    """What stands before the last number, that number or -1, and what follows it."""
    found = _NUMBERED.fullmatch(path.stem)
    return (found[1], int(found[2]), found[3]) if found else (path.stem, -1, "")


def _runs(files: list[Path]) -> list[list[Path]]:
    """The files whose names differ only in the frame number, in its order."""
    runs: dict[tuple[Path, str, str], list[tuple[int, Path]]] = {}
    for path in files:
        before, number, after = _name_parts(path)
        runs.setdefault((path.parent, before, after), []).append((number, path))
    return [[path for _, path in sorted(run)] for run in runs.values()]


def _runs_in(folder: Path, notes: list[str]) -> list[list[Path]]:
    runs, strays = [], []
    for run in _runs(list(filter(_is_json, _entries(folder)))):
        # A run of broken files must not pass for strays.
        if run[0].stem.endswith("_keypoints") or any(map(_is_frame, run)):
            runs.append(run)
        else:
            strays += [path.name for path in run]
    if strays:
        notes.append(f"{folder.name}: passed over {listed(strays, 3)}, not OpenPose's.")
    return runs


def _runs_under(folder: Path, notes: list[str]) -> list[list[Path]]:
    runs = _runs_in(folder, notes) or [
        run for inner in filter(Path.is_dir, _entries(folder)) for run in _runs_in(inner, notes)
    ]
    if runs:
        return runs
    for path in islice(filter(_is_json, _entries(folder)), 1):
        _people_in(path)  # To say what is amiss.
    raise PoseappError(
        f"{folder} holds no OpenPose files; give a folder with a JSON file for each frame, "
        "or one with such a folder for each camera"
    )


def _series(files: list[Path], progress: Progress) -> PeopleSeries:
    people: list[Floats] = []
    counts, points = [], 0
    for done, path in enumerate(files):
        if done % 100 == 0:
            progress.report(done / len(files), f"Reading {path.absolute().parent.name}")
        found = _people_in(path)
        for person in found:
            points = points or len(person)
            if len(person) != points:
                raise PoseappError(
                    f"{_named(path)}: expected {points} points a person, like those before, "
                    f"found {len(person)}; import one detector's output at a time"
                )
            people.append(person[:_NAMED].astype(np.float32))
        counts.append(len(found))
    values = np.array(people, np.float32).reshape(len(people), min(points, _NAMED), 3)
    missing = ~np.isfinite(values).all(axis=-1) | (values[..., 2] <= 0)
    missing |= (values[..., :2] == 0).all(axis=-1)
    return PeopleSeries(
        name=_name_parts(files[0])[0],
        files=tuple(files),
        frames=np.array([_name_parts(path)[1] for path in files]),
        rows=np.repeat(np.arange(len(files)), counts),
        points=points,
        pixels=np.where(missing[..., None], np.nan, values[..., :2]),
        confidence=np.where(missing, 0, values[..., 2].clip(0, 1)),
    )


def _named(path: Path) -> str:
    """With its folder, since every camera's files may be named alike."""
    return str(Path(path.absolute().parent.name, path.name))


def _people_in(path: Path) -> list[Floats]:
    """Each person's (point, 3)."""
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise PoseappError(
            f"{_named(path)} is larger than {MOST_BYTES / 1e6:g} MB, the limit for one frame; "
            "give a file for each frame"
        )
    try:
        text = read_text(path)
    except PoseappError as error:
        if not str(error).startswith(path.name):
            raise
        raise PoseappError(_named(path) + str(error).removeprefix(path.name)) from error
    # As floats, whole numbers of any length cannot overflow.
    content = parse_json(_named(path), text, parse_int=float)

    def refusal(expected: str, key: str, before: int = 0) -> PoseappError:
        places = [found.start() for found in re.finditer(f'"{key}"', text)]
        line = text.count("\n", 0, places[min(before, len(places) - 1)] if places else 0) + 1
        return PoseappError(f"{_named(path)}, line {line}: expected {expected}")

    people = content.get("people") if isinstance(content, dict) else None
    if not isinstance(people, list):
        raise refusal('an object with a list "people", as OpenPose writes', "people")
    if len(people) > MOST_PEOPLE:
        raise refusal(f"at most {MOST_PEOPLE} people, found {len(people):,}", "people")
    poses = []
    for before, person in enumerate(each for each in people if each not in ({}, None)):
        key = next((key for key in _KEYS if isinstance(person, dict) and key in person), None)
        if key is None:
            raise refusal(f'"{_KEYS[0]}" in each of "people"', "people")
        try:
            poses.append(_pose(person[key]))
        except ValueError as error:
            raise refusal(f"in {key} {error}", key, before) from error
    return [pose for pose in poses if (pose[:, 2] > 0).any()]


def _pose(values: object) -> Floats:
    """Raises ValueError with what was expected."""
    if not isinstance(values, list):
        raise ValueError(f"a list of numbers, found {quoted(json.dumps(values))}")
    if not set(map(type, values)) <= {float, type(None)}:
        odd = next(value for value in values if not isinstance(value, float | None))
        raise ValueError(f"only numbers, found {quoted(json.dumps(odd).strip(chr(34)))}")
    if values and (len(values) % 3 or not _FEWEST <= len(values) // 3 <= MOST_POINTS):
        raise ValueError(
            f"x, y and confidence for each of {_FEWEST} to {MOST_POINTS:,} points, "
            f"found {counted(len(values), 'number')}"
        )
    pose = np.array(values, float).reshape(-1, 3)
    if (large := np.abs(pose) > MOST_PIXELS).any():
        raise ValueError(f"numbers up to {MOST_PIXELS:,.0f}, found {pose[large][0]:g}")
    return pose
