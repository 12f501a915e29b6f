"""What a format must provide, to be listed in the registry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.contents import Content
from poseapp.project.model import Motion, Project

Notes: TypeAlias = Sequence[str] | None


@dataclass(frozen=True)
class Reader:
    """recognises: is given the beginning of a text file.

    claims: is given the path first, for a format that is no text or is told by its name.
    read: gives several contents for a file with several cameras' labels, or labels and cameras.
    """

    title: str
    suffixes: tuple[str, ...]
    recognises: Callable[[str], bool]
    read: Callable[[Path], Content | Sequence[Content]]
    claims: Callable[[Path], bool] = lambda _: False


@dataclass(frozen=True)
class Wishes:
    """What the user has asked of an export; None leaves it to the format.

    units, up: keys of `geometry.worlds`. subject, camera: numbers. frames: the project's.
    """

    fps: float | None = None
    units: str | None = None
    up: str | None = None
    subject: int | None = None
    camera: int | None = None
    frames: range | None = None


Write: TypeAlias = Callable[[Path, Project, Wishes, Progress], Notes]


@dataclass(frozen=True)
class Writer:
    """suffix: empty for a folder. write: may return what to tell the user.

    heeds: the fields of Wishes that mean something to it.
    marks_filled: it says which points a motion library filled in.
    """

    title: str
    suffix: str
    write: Write
    heeds: tuple[str, ...] = ()
    needs_motion: bool = False
    marks_filled: bool = False


def motion_of(project: Project) -> Motion:
    if project.motion is None:
        raise PoseappError("there is no 3D result to export yet; run poseapp solve first")
    return project.motion


def sole_subject(project: Project, wishes: Wishes, title: str) -> int:
    """The subject to export, for a format that holds one."""
    if wishes.subject is not None:
        return wishes.subject
    labelled = {track.subject for track in project.labels.tracks}
    if len(labelled) > 1:
        raise PoseappError(f"{title} holds one subject; choose it with --subject")
    return min(labelled, default=0)
