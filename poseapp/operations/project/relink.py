"""Finding all of a project's missing media in a folder."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.operations.options import Spec, option
from poseapp.operations.project.new import view_of
from poseapp.project.edits import Edit
from poseapp.project.media_search import folded_parts, missing_media, with_media
from poseapp.project.model import Project, View

TITLE = "Find missing videos"


@dataclass(frozen=True)
class RelinkOptions:
    folder: Path = option(
        Spec(
            "Folder",
            "Where to look for the missing videos and image folders, with all folders below it.",
            Path,
            metavar="FOLDER",
            positional=True,
        )
    )


def relink(project: Project, options: RelinkOptions, progress: Progress) -> Edit:
    """Only the paths change: a recording must have the name, size and length that it had."""
    if not options.folder.is_dir():
        raise PoseappError(f"{options.folder} is not a folder; give the one that holds the videos")
    missing = missing_media(project)
    names = {folded_parts(path)[-1] for path in missing}
    namesakes = list(_named(options.folder.resolve(), names, progress)) if missing else []
    linked = [*missing, *(view.media for view in project.views if view.media)]
    moved, problems = {}, []
    for number, path in enumerate(missing):
        view = next((view for view in project.views if view.media == path), None)
        step = progress.part(number / len(missing), (number + 1) / len(missing))
        # cam2/video.avi is not the one for cam1/video.avi, even if it is the only one left.
        own = [p for p in namesakes if _shared(p, path) == max(1, *(_shared(p, o) for o in linked))]
        try:
            moved[path] = _chosen(path, own, view, options.folder, step)
        except PoseappError as error:
            problems.append(str(error))
    uses = Counter([*moved.values(), *set(linked)])
    for path in [path for path, found in moved.items() if uses[found] > 1]:
        problems.append(f"{moved.pop(path)} fits several cameras; relink each by itself")
    if problems and not moved:
        raise PoseappError(problems[0])
    notes = tuple(f"Found {path}." for path in moved.values()) or ("No video is missing.",)
    # Even so the paths are saved, which settles those that were found beside the project.
    warnings = tuple(f"Not relinked: {problem}." for problem in problems)
    return Edit(TITLE, lambda current: with_media(current, moved), notes, warnings)


def _named(folder: Path, names: set[str], progress: Progress) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        progress.report(0.0, f"Looking in {folder.name}")
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in (*folders, *sorted(files)):
            if folded_parts(Path(name))[-1] in names:
                yield Path(parent, name)


def _shared(one: Path, other: Path) -> int:
    """How many names at their ends two paths have in common."""
    pairs = list(zip(reversed(folded_parts(one)), reversed(folded_parts(other)), strict=False))
    return next((count for count, (a, b) in enumerate(pairs) if a != b), len(pairs))


def _chosen(
    old: Path, namesakes: list[Path], view: View | None, folder: Path, progress: Progress
) -> Path:
    """Of those that fit the camera, the one whose folders are named most like the old ones."""
    for shared in sorted({_shared(each, old) for each in namesakes}, reverse=True):
        alike = [each for each in namesakes if _shared(each, old) == shared]
        fitting = [each for each in alike if view is None or _fits(each, view, progress)]
        if len(fitting) > 1:
            raise PoseappError(
                f"{old} could be any of {listed([str(each) for each in fitting], 3)}; "
                "give a folder that holds just one"
            )
        if fitting:
            return fitting[0]
    if namesakes and view is not None:
        raise PoseappError(
            f"{namesakes[0]} is damaged, or has not the size and length of {view.name}; "
            "to use it anyway, relink that camera by itself"
        )
    raise PoseappError(f"nothing in {folder} is named like {old}; give another folder")


def _fits(path: Path, view: View, progress: Progress) -> bool:
    try:
        found = view_of(view.name, path, 1 / view.interval, progress)
    except PoseappError:
        return False
    return (found.size, found.frames) == (view.size, view.frames)
