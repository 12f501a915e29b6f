"""The project's library of motions: adding clips, removing them, and listing them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, find_name, listed
from poseapp.base.progress import Progress
from poseapp.body.joint_names import match_names
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.worlds import UP_AXES
from poseapp.operations import options as parse
from poseapp.operations.motion.library_sources import (
    KINDS,
    LEAST_JOINTS,
    Reading,
    clips_in,
    motion_files,
)
from poseapp.operations.options import Spec, option
from poseapp.priors.clips import Clip
from poseapp.priors.starters import starter_clips
from poseapp.project.edits import Edit
from poseapp.project.model import Project

TITLE = "Change the motion library"
MOST_SECONDS = 10 * 3600
MOST_NOTES = 8


@dataclass(frozen=True)
class LibraryOptions:
    files: Sequence[Path] | None = option(
        Spec(
            "Files",
            f"Motions to add: {KINDS}.",
            Path,
            metavar="FILE",
            positional=True,
            many=True,
        ),
        None,
    )
    starters: bool = option(
        Spec("Starter set", "Add the generated walks, run and kick, which are synthetic."), False
    )
    remove: Sequence[str] | None = option(
        Spec("Remove", "Take the clip of this name out.", metavar="NAME", many=True), None
    )
    clear: bool = option(Spec("Clear", "Take all clips out, before adding any."), False)
    fps: float | None = option(
        Spec(
            "Frame rate",
            "Of the files, if they state none or a wrong one. An AMC has 120 by default.",
            parse.number(1, 1e4, "fps"),
            metavar="F",
        ),
        None,
    )
    up: str | None = option(
        Spec(
            "Up axis",
            "Of the files; by default the axis along which the body stands.",
            choices={name: name.upper() for name in UP_AXES},
        ),
        None,
    )


def read_clips(
    paths: Sequence[Path], progress: Progress, reading: Reading | None = None
) -> list[Clip]:
    """A file gives a clip for each subject, and for each stretch between long gaps."""
    files, clips = motion_files(paths), []
    for done, path in enumerate(files):
        progress.report(done / len(files), f"Reading {path.name}")
        clips += clips_in(path, reading or Reading())
    return clips


def change_library(project: Project, options: LibraryOptions, progress: Progress) -> Edit:
    """Asked for no change, it lists the clips."""
    if not (options.files or options.starters or options.remove or options.clear):
        return Edit(TITLE, notes=tuple(library_lines(library_data(project))))
    gone = {_clip_name(project, name) for name in options.remove or ()}
    reading = Reading(project.skeleton, options.fps, options.up)
    read = read_clips(options.files or (), progress, reading)
    read += starter_clips() if options.starters else []

    def kept(current: Project) -> list[Clip]:
        return [clip for clip in current.library if not (options.clear or clip.name in gone)]

    def apply(current: Project) -> Project:
        library = _joined(kept(current), read)
        if sum(map(_seconds, library)) > MOST_SECONDS:
            raise PoseappError(f"a library holds {MOST_SECONDS // 3600} hours; add fewer files")
        return current if library == current.library else replace(current, library=library)

    changed, staying = apply(project), len(kept(project))
    data, notes = library_data(changed), _cut_short(reading.notes)
    if removed := len(project.library) - staying:
        notes.append(f"Removed {counted(removed, 'clip')}.")
    if added := data[staying:]:
        notes += _cut_short([f"Added {_clip_words(each)}." for each in added], 2 * MOST_NOTES)
    if again := len(read) - len(added):
        notes.append(f"The library had {counted(again, 'clip')} of these already.")
    if useless := [each["name"] for each in added if each["joints"] < LEAST_JOINTS]:
        reading.warnings.append(
            f"{listed(useless)}: too few joints of the skeleton {project.skeleton.name} to be used."
        )
    notes.append(library_lines(data)[0])
    return Edit(TITLE, apply, tuple(notes), tuple(_cut_short(reading.warnings)))


def library_data(project: Project) -> list[dict[str, Any]]:
    """Plain data for JSON. joints: how many of the skeleton's a clip has."""
    kinds = {clip.joints for clip in project.library}
    lacking = {joints: _lacking(joints, project.skeleton) for joints in kinds}
    return [
        {
            "name": clip.name,
            "seconds": round(_seconds(clip), 3),
            "fps": round(clip.fps, 2),
            "synthetic": clip.synthetic,
            "joints": len(project.skeleton.joints) - len(lacking[clip.joints]),
            "lacks": lacking[clip.joints],
        }
        for clip in project.library
    ]


def library_lines(data: Sequence[dict[str, Any]]) -> list[str]:
    """A summary, and then a line for each clip."""
    if not data:
        return ["The motion library is empty; add files, or the generated --starters."]
    seconds = sum(each["seconds"] for each in data)
    length = f"{seconds:.1f} s" if seconds < 120 else f"{seconds / 60:,.1f} min"
    summary = f"The motion library has {counted(len(data), 'clip')}, {length} in all."
    return [summary, *(f"  {_clip_words(each)}" for each in data)]


def _clip_words(clip: dict[str, Any]) -> str:
    words = f"{clip['name']}: {clip['seconds']:.1f} s at {clip['fps']:.4g} fps"
    words += ", synthetic" if clip["synthetic"] else ""
    return words + (f", without {listed(clip['lacks'], 4)}" if clip["lacks"] else "")


def _lacking(joints: Sequence[str], skeleton: Skeleton) -> list[str]:
    found = match_names(joints, skeleton.names).joints
    return [name for number, name in enumerate(skeleton.names) if number not in found]


def _seconds(clip: Clip) -> float:
    return (len(clip.points) - 1) / clip.fps


def _clip_name(project: Project, name: str) -> str:
    names = [clip.name for clip in project.library]
    if (number := find_name(name, names)) is None:
        has = f"has {listed(names)}" if names else "is empty"
        raise PoseappError(f'there is no clip "{name}" to remove; the library {has}')
    return names[number]


def _joined(library: Sequence[Clip], new: Sequence[Clip]) -> tuple[Clip, ...]:
    """A motion that is there already is not added again, and a name that is taken is numbered."""
    clips = {clip.name: clip for clip in library}
    for clip in new:
        if not any(_alike(clip, other) for other in clips.values()):
            names = (clip.name if n == 1 else f"{clip.name} ({n})" for n in count(1))
            name = next(name for name in names if name not in clips)
            clips[name] = clip if name == clip.name else replace(clip, name=name)
    return tuple(clips.values())


def _alike(one: Clip, other: Clip) -> bool:
    same_form = one.fps == other.fps and one.joints == other.joints
    return same_form and np.array_equal(one.points, other.points)


def _cut_short(lines: Sequence[str], most: int = MOST_NOTES) -> list[str]:
    rest = len(lines) - most
    return [*lines[:most], f"And {rest:,} more like these."] if rest > 1 else list(lines)
