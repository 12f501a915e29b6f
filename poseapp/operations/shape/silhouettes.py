"""Showing a subject's silhouettes, and giving the cameras pictures of the empty room."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from poseapp.base.arrays import Image, known
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.evidence.shots import Shot
from poseapp.media.source import Frame
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.shape.empty_rooms import empty_frames
from poseapp.operations.shape.figures import surface_of
from poseapp.operations.shape.presence import Presence
from poseapp.operations.shape.scenery import moves
from poseapp.operations.shape.shooting import SIDE, SOURCES, Shooting
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.proposing.witnesses import middle_of

TILE = 384
FOUND, UNKNOWN = (255, 176, 0), (90, 140, 255)


def _room(text: str) -> tuple[str, Path | None]:
    camera, equals, file = text.partition("=")
    if not equals or not camera.strip():
        raise ValueError(f'expected a camera and a file such as cam1=empty.mp4, found "{text}"')
    return camera.strip(), Path(file) if file else None


def _frame(text: str) -> int:
    if not text.strip().isdecimal() or len(text) > 9:
        raise ValueError(f'expected the number of a frame, found "{text}"')
    return int(text)


@dataclass(frozen=True)
class SilhouetteOptions:
    empty_rooms: Sequence[tuple[str, Path | None]] | None = option(
        Spec(
            "Empty room",
            "A video, picture or image folder from that camera, without the subjects. "
            "CAMERA= takes it away.",
            _room,
            metavar="CAMERA=FILE",
            many=True,
            flag="empty-room",
        ),
        None,
    )
    source: str | None = option(
        Spec("Source", "How to find them; by default the best for each view.", choices=SOURCES),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Whose; by default the first.", parse.name, metavar="NAME"), None
    )
    frame: int | None = option(
        Spec("Frame", "The one to overlay; by default the first with a pose.", _frame, metavar="N"),
        None,
    )
    overlay: Path | None = option(
        Spec("Overlay", "Write a PNG of the silhouettes in all views.", Path, metavar="FILE"), None
    )


def silhouettes(project: Project, options: SilhouetteOptions, progress: Progress) -> Edit:
    if options.overlay is None and (options.frame, options.source, options.subject) != (None,) * 3:
        raise PoseappError(
            "--frame, --source and --subject say what to overlay; give --overlay too"
        )
    if options.overlay is not None and options.overlay.suffix.lower() != ".png":
        raise PoseappError(f"the overlay is a PNG; name it {options.overlay.stem}.png")
    rooms = {project.camera_number(name): path for name, path in options.empty_rooms or ()}
    edit = set_empty_rooms(project, rooms, progress.part(0, 0.1))
    project = edit.applied(project)
    if options.overlay is None:
        return replace(
            edit, notes=tuple(_room_words(project, n) for n in range(len(project.views)))
        )

    subject = 0 if options.subject is None else project.subject_number(options.subject)
    posed = Presence(project, subject).frames
    frame = options.frame if options.frame is not None else int(posed[0]) if len(posed) else 0
    if frame >= project.frames:
        raise PoseappError(f"the last frame is {project.frames - 1}; give --frame within the take")
    with Shooting(project, subject, progress, options.source) as shooting:
        shots = _shots(shooting, frame, TILE, progress.part(0.1, 1))
    if not shots:
        causes = [*shooting.problems.values(), "link videos, and label the subject there"]
        name = project.subjects[subject].name
        raise PoseappError(f"no calibrated camera shows {name} at frame {frame}: {causes[0]}")
    picture = overlay(shots, project.camera_names)
    with replacing(options.overlay) as scratch:
        scratch.write_bytes(cv2.imencode(".png", picture[..., ::-1])[1].tobytes())
    names = project.camera_names
    notes = [f"{names[n]}: {SOURCES[used].lower()}." for n, used in sorted(shooting.used.items())]
    problems = (f"{names[n]}: {problem}." for n, problem in sorted(shooting.problems.items()))
    return replace(
        edit, notes=(*notes, f"Wrote {options.overlay}."), warnings=(*edit.warnings, *problems)
    )


def set_empty_rooms(project: Project, rooms: Mapping[int, Path | None], progress: Progress) -> Edit:
    """rooms: by camera; None takes its empty room away."""
    given = {n: path.absolute() for n, path in rooms.items() if path is not None}
    for n, path in given.items():
        for _ in empty_frames(path, project.views[n], progress.silent()):
            progress.report(0.0, f"Reading {path.name}")

    def apply(current: Project) -> Project:
        kept = {n: path for n, path in current.empty_rooms.items() if n not in rooms}
        return replace(current, empty_rooms=kept | given)

    warnings = (
        f"{project.views[n].name} moves, so its empty room is not used."
        for n in given
        if moves(project, n)
    )
    return Edit("Set empty rooms", apply if rooms else None, warnings=tuple(warnings))


def _room_words(project: Project, camera: int) -> str:
    room = None if moves(project, camera) else project.empty_rooms.get(camera)
    return f"The background of {project.views[camera].name} is {room or 'a median over the take'}."


def silhouettes_at(
    project: Project,
    subject: int,
    frame: int,
    source: str | None,
    progress: Progress,
    lent: Mapping[tuple[int, int], Frame] | None = None,
    side: int = SIDE,
) -> list[Shot]:
    """Round the pose at the project's frame, or between those before and after; none without.

    lent: pictures that are decoded already, by camera and its own frame.
    """
    with Shooting(project, subject, progress, source) as shooting:
        for (camera, own), picture in (lent or {}).items():
            shooting.pictures.lend(camera, own, picture)
        return _shots(shooting, frame, side, progress)


def _shots(shooting: Shooting, frame: int, side: int, progress: Progress) -> list[Shot]:
    project, subject = shooting.project, shooting.subject
    presence = Presence(project, subject)
    if (pose := presence.pose(frame)) is None or presence.size is None:
        return []
    prior = None
    if presence.gap(frame) <= 0.2 and known(pose).mean() >= 0.5:
        surface = surface_of(project, subject)
        prior = surface, poses_from(project.skeleton, surface.body, pose[None])
    return shooting.shots(frame, middle_of(pose), presence.size, prior, side, progress)


def overlay(shots: Sequence[Shot], names: Sequence[str]) -> Image:
    """RGB: the views side by side, with the silhouettes outlined and what is unknown in blue."""
    side, across = len(shots[0].picture), math.ceil(math.sqrt(len(shots)))
    sheet = np.zeros((math.ceil(len(shots) / across) * side, across * side, 3), np.uint8)
    for place, shot in enumerate(shots):
        tile, found = shot.picture.copy(), shot.foreground > 0.5
        for mask, colour in ((found, FOUND), (shot.foreground == 0.5, UNKNOWN)):
            tile[mask] = 0.65 * tile[mask] + 0.35 * np.array(colour)
        outlines = cv2.findContours(found.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
        cv2.drawContours(tile, outlines, -1, FOUND)
        tile[:28] //= 2
        font = cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(tile, names[shot.camera], (8, 20), font, 0.5, (255, 255, 255), 1, cv2.LINE_AA)
        top, left = (side * each for each in divmod(place, across))
        sheet[top : top + side, left : left + side] = tile
    return sheet
