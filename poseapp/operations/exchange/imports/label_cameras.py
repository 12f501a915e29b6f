"""Telling which of the project's cameras a file's labels belong to."""

import re
from collections.abc import Sequence
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed, plain
from poseapp.base.text import shown
from poseapp.formats.contents import LabelFile
from poseapp.formats.labels.details import Hinted
from poseapp.project.model import MOST_CAMERAS, Project, View

_MOST_WORDS = 40
_NUMBERED = re.compile(r"(\D*)([0-9]{1,6})")


def camera_of(project: Project, path: Path, hint: str = "") -> int:
    """The one camera whose name, or its video's, is in the hint, the file's name or folder's."""
    if len(project.views) == 1:
        return 0
    found = [_named_in(project, text) for text in (hint, path.stem, path.absolute().parent.name)]
    if None not in found[:2] and found[0] != found[1]:
        raise PoseappError(
            f"{path.name} holds the labels of {shown(hint)}; settle it with --camera"
        )
    if cameras := [camera for camera in found if camera is not None]:
        return cameras[0]
    raise PoseappError(
        f"{path.name}: its name does not tell the camera; "
        f"give --camera, one of {listed(project.camera_names, MOST_CAMERAS)}"
    )


def cameras_of(
    project: Project,
    path: Path,
    contents: Sequence[LabelFile],
    asked: str | None,
    warnings: list[str],
) -> list[tuple[LabelFile, int]]:
    """Those of a file's parts that are to be imported, each with its camera."""
    first = contents[0]
    if first.camera is None:
        if asked is not None:
            return [(each, project.camera_number(asked)) for each in contents]
        camera = camera_of(project, path, first.hint if isinstance(first, Hinted) else "")
        return [(each, camera) for each in contents]

    names = [each.camera or "" for each in contents]
    by_name = _by_name(project, names)
    cameras = _with_numbers(project, names, by_name)
    theirs, ours = listed([*map(shown, names)], MOST_CAMERAS), project.camera_names
    cure = f"pair them with --map-camera THEIRS=OURS, the project's being {listed(ours, 16)}"
    if asked is not None:
        wanted, own = find_name(asked, ours), find_name(asked, names)
        if wanted is None:
            # It may be the file's name for the camera.
            wanted = None if own is None else cameras[own]
            wanted = project.camera_number(asked) if wanted is None else wanted
        if cameras == [None]:
            return [(first, wanted)]
        cameras = [camera if camera == wanted else None for camera in cameras]
    if all(camera is None for camera in cameras):
        whose = "one of the project's" if asked is None else asked
        raise PoseappError(f"{path.name}: none of its cameras ({theirs}) is {whose}; {cure}")
    taken: dict[int, int] = {}
    for part, found in enumerate(cameras):
        if found is not None and taken.setdefault(found, part) != part:
            both = f"{shown(names[taken[found]])} and {shown(names[part])}"
            raise PoseappError(f"{path.name}: {both} could each be {ours[found]}; {cure}")
    if pairs := [f"{shown(names[n])} as {ours[c]}" for c, n in taken.items() if by_name[n] is None]:
        warnings.append(
            f"{path.name}: took {listed(pairs, MOST_CAMERAS)}, by number; "
            "if that is wrong, give --map-camera."
        )
    lost = [shown(name) for name, camera in zip(names, cameras, strict=True) if camera is None]
    if lost and asked is None:
        warnings.append(f"{path.name}: left out the cameras {listed(lost)}; {cure}.")
    return [(contents[part], camera) for camera, part in taken.items()]


def _by_name(project: Project, names: list[str]) -> list[int | None]:
    """A name that is a camera's goes before one that only holds it."""
    whole = [find_name(name, project.camera_names) for name in names]
    held = [_named_in(project, name) for name in names]
    return [a if a is not None or b in whole else b for a, b in zip(whole, held, strict=True)]


def _with_numbers(project: Project, names: list[str], found: list[int | None]) -> list[int | None]:
    """The rest go to the cameras with their numbers, or else to those in that place."""
    theirs = {n: _numbered(name) for n, name in enumerate(names) if found[n] is None}
    rest = {n: each for n, each in theirs.items() if each is not None}
    ours = [_numbered(name) for name in project.camera_names]
    numbers = [each and each[1] for each in ours]
    chosen = {n: numbers.index(k) for n, (_, k) in rest.items() if numbers.count(k) == 1}
    if len(chosen) < min(len(rest), len(ours)):
        start = int(all(each is None or each[1] for each in map(_numbered, names)))
        stems = {each[0] for each in ours if each}
        # Beside the project's cam2 and cam5, a file's cam1 is another camera and not the first.
        chosen = {
            n: k - start
            for n, (stem, k) in rest.items()
            if k - start < len(ours) and stem not in stems
        } or chosen
    return [chosen[n] if n in chosen and chosen[n] not in found else c for n, c in enumerate(found)]


def _numbered(name: str) -> tuple[str, int] | None:
    found = _NUMBERED.fullmatch(plain(name))
    return (found[1], int(found[2])) if found else None


def _named_in(project: Project, text: str) -> int | None:
    parts = _words(text)[-_MOST_WORDS:]
    runs = {"".join(parts[a:b]) for a in range(len(parts)) for b in range(a + 1, len(parts) + 1)}
    spelled = [["".join(_words(name)) for name in _names(view)] for view in project.views]
    fits = [max(len(name) * (name in runs) for name in names) for names in spelled]
    return fits.index(max(fits)) if max(fits) and fits.count(max(fits)) == 1 else None


def _names(view: View) -> list[str]:
    if view.media is None:
        return [view.name]
    return [view.name, view.media.stem, f"{view.media.parent.name} {view.media.stem}"]


def _words(text: str) -> list[str]:
    # DeepLabCut appends its scorer to the video's name without a separator.
    return [plain(word) for word in re.findall(r"\d+|[^\W\d_]+", text.replace("DLC", " "))]
