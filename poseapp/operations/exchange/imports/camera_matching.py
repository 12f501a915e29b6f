"""Telling which of the project's cameras each of a calibration's is."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed, plain
from poseapp.base.text import shown
from poseapp.operations.exchange.imports.label_cameras import camera_of
from poseapp.project.model import MOST_CAMERAS, Project

_CURE = "give them the same names, or pair them with --map-camera THEIRS=OURS"


def matched(
    project: Project, file: str, names: Sequence[str], numbered: bool, warnings: list[str]
) -> dict[int, str]:
    """The file's name for each camera: by name, by number, or failing those by order.

    numbered: the names only count the cameras, so one that fits by chance means nothing.
    """
    ours = project.camera_names
    videos = [view.media.stem if view.media else "" for view in project.views]
    whole = min(len(names), len(ours))
    ways = [_pairs(own, names, same) for same in (find_name, _holding) for own in (ours, videos)]
    found: dict[int, str] = {}
    # Videos called cam_0 to cam_3 say more than cameras called cam1 to cam4.
    for way in sorted(ways, key=lambda each: len(each) < whole):
        found |= {c: n for c, n in way.items() if c not in found and n not in found.values()}
    if not found:
        by_number = [_pairs(own, names, _same_number) for own in (ours, videos)]
        found = next((way for way in by_number if len(way) == whole), {})
    # Counted from 0 on one side and from 1 on the other, all but one fit and all are wrong.
    shifted = len(names) == len(ours) > len(found) and _count_apart(names, ours)
    if found and not shifted and (len(found) == whole or not numbered):
        return dict(sorted(found.items()))
    if len(names) != len(ours):
        raise PoseappError(
            f"{file} has the cameras {listed([*map(shown, names)])}, but the project has "
            f"{listed(ours, MOST_CAMERAS)}; {_CURE}"
        )
    if shifted:
        ascending = sorted(names, key=lambda name: _number(name) or 0)
        places = [_number(own) or 0 for own in ours]
        names = [ascending[place - min(places)] for place in places]
    pairs = listed([f"{shown(a)} as {b}" for a, b in zip(names, ours, strict=True)], MOST_CAMERAS)
    warnings.append(
        f"{file}: its cameras' names are not the project's, so they were taken in order: {pairs}. "
        "If that is wrong, give --map-camera."
    )
    return dict(enumerate(names))


def sole_camera(project: Project, path: Path, name: str) -> int | None:
    """Whose a file of one camera is: by that name, the file's, the folder's, or a video there."""
    if (camera := find_name(name, project.camera_names)) is not None:
        return camera
    with suppress(PoseappError):
        return camera_of(project, path, name)
    folder = path.parent.resolve()
    beside = [n for n, v in enumerate(project.views) if v.media and v.media.parent == folder]
    if len(beside) == 1:
        return beside[0]
    return _same_number(name, project.camera_names)


def _pairs(
    ours: Sequence[str], names: Sequence[str], same: Callable[[str, Sequence[str]], int | None]
) -> dict[int, str]:
    found = [same(own, names) if own else None for own in ours]
    return {c: names[n] for c, n in enumerate(found) if n is not None and found.count(n) == 1}


def _words(name: str) -> str:
    return f" {' '.join(map(plain, re.findall(r'[0-9]+|[^0-9_ .-]+', name)))} "


def _holding(own: str, names: Sequence[str]) -> int | None:
    """Pose2Sim calls cam01 int_cam01_img, and Qualisys puts serials in its videos' names."""

    def holds(long: str, short: str) -> bool:
        return (len(short) > 3 or not short.isdigit()) and _words(short) in _words(long)

    found = [n for n, name in enumerate(names) if holds(name, own) or holds(own, name)]
    return found[0] if len(found) == 1 else None


def _number(name: str) -> int | None:
    numbers = re.findall("[0-9]+", name)
    return int(numbers[0]) if len(numbers) == 1 and len(numbers[0]) < 10 else None


def _same_number(own: str, names: Sequence[str]) -> int | None:
    numbers, number = [_number(name) for name in names], _number(own)
    return numbers.index(number) if number is not None and numbers.count(number) == 1 else None


def _count_apart(names: Sequence[str], ours: Sequence[str]) -> bool:
    counts = {frozenset(range(start, start + len(names))) for start in (0, 1)}
    return {frozenset(map(_number, each)) for each in (names, ours)} == counts
