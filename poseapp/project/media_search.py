"""Finding a project's videos after they have moved, or come from another system."""

import os
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from poseapp.base.names import listed
from poseapp.project.model import Project


def missing_media(project: Project) -> list[Path]:
    """Of its cameras and its empty rooms, each once."""
    paths = [*(view.media for view in project.views), *project.empty_rooms.values()]
    return [path for path in dict.fromkeys(paths) if path and not os.path.exists(path)]  # noqa: PTH110


def with_media(project: Project, moved: Mapping[Path, Path]) -> Project:
    """moved: the new path for each old one."""
    views = (replace(v, media=v.media and moved.get(v.media, v.media)) for v in project.views)
    rooms = {camera: moved.get(path, path) for camera, path in project.empty_rooms.items()}
    return replace(project, views=tuple(views), empty_rooms=rooms)


def found_beside(project: Project, folder: Path) -> tuple[Project, tuple[str, ...]]:
    """The project with the missing media that its folder holds, and a notice of any guesses."""
    missing = missing_media(project)
    moved = {path: found for path in missing if (found := _respelled(path))}
    guesses = {p: found for p in missing if p not in moved and (found := _by_tail(p, folder))}
    # cam1/video.avi and cam2/video.avi cannot both be the video.avi that lies there.
    uses = Counter([*(v.media for v in project.views), *moved.values(), *guesses.values()])
    guesses = {path: found for path, found in guesses.items() if uses[found] == 1}
    names = listed([found.relative_to(folder).as_posix() for found in guesses.values()], 4)
    notice = (
        f"Some media were not where the project left them. Took {names} from its folder, by name; "
        "relink any camera that shows the wrong recording."
    )
    moved |= guesses
    return with_media(project, moved) if moved else project, (notice,) * bool(guesses)


def folded_parts(path: Path) -> tuple[str, ...]:
    """The names in a path of any system, as a system that ignores case would compare them."""
    return tuple(_folded(part) for part in _portable(path).parts)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _portable(path: Path) -> Path:
    return Path(os.path.normpath(str(path).replace("\\", "/")))


def _respelled(path: Path) -> Path | None:
    """The same place, with other slashes or in another case."""
    path = _portable(path)
    return _below(Path(path.anchor), path.parts[1:]) if path.is_absolute() else None


def _by_tail(path: Path, folder: Path) -> Path | None:
    """For D:/a/b/c.mp4 the first in the folder of a/b/c.mp4, b/c.mp4 and c.mp4."""
    parts = _portable(path).parts
    tails = (_below(folder, parts[first:]) for first in range(1, len(parts)))
    return next(filter(None, tails), None)


def _below(place: Path, parts: Sequence[str]) -> Path | None:
    """What those names lead to in whatever case, if that is just one thing."""
    for part in parts:
        names = [part] if os.path.exists(place / part) else []  # noqa: PTH110
        if not names:
            with suppress(OSError, ValueError):
                names = [e.name for e in place.iterdir() if _folded(e.name) == _folded(part)]
        if len(names) != 1 or part == "..":
            return None
        place /= names[0]
    return place if os.path.exists(place) else None  # noqa: PTH110
