"""Merging a file's landmarks with the project's."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.formats.contents import LandmarkFile, LandmarkRow
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations.cameras.landmarks import click_problem
from poseapp.operations.exchange.imports.label_cameras import camera_of
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.surroundings import Click, Landmark, Point

DECIMALS = 7  # Of a metre: enough to undo the rounding of a change of units.
WIDEST = 1000.0  # Metres. Points farther apart are more likely in millimetres.


class _Entry(NamedTuple):
    name: str | None
    place: Point | None
    click: Click | None


def import_landmarks(
    project: Project,
    path: Path,
    content: LandmarkFile,
    camera: str | None,
    units: str | None,
    up: str | None,
) -> Edit:
    """Points are matched by name, or without one by their coordinates.

    camera: that of the clicks for which the file names none.
    """
    to_world = np.array(UP_AXES[up or "z"]) * UNITS[units or "m"]
    usual = None if camera is None else project.camera_number(camera)
    if usual is None and any(row.pixel and row.camera is None for row in content.rows):
        usual = camera_of(project, path)
    entries = [
        _Entry(
            row.name,
            None if row.place is None else _rounded(to_world @ row.place),
            _click(project, row, usual),
        )
        for row in content.rows
    ]
    _check_agreement(content.rows, entries)
    note = f"{path.name}: {counted(len({e.name or e.place for e in entries}), 'landmark')}"
    if cameras := sorted({entry.click.camera for entry in entries if entry.click}):
        note += f", clicked in {listed([project.views[each].name for each in cameras], 16)}"
    warnings = list(content.notes)
    places = [entry.place for entry in entries if entry.place]
    if units is None and places and (width := np.ptp(places, axis=0).max()) > WIDEST:
        warnings.append(
            f"{path.name}: its points lie {width:,.0f} m apart. If it is not in metres, "
            "remove them and import it again with its units."
        )
    return Edit(
        f"Import {path.name}",
        lambda current: replace(current, landmarks=_merged(current.landmarks, entries)),
        (f"{note}.",),
        tuple(warnings),
    )


def _rounded(place: Sequence[float]) -> Point:
    x, y, z = (round(float(value), DECIMALS) + 0.0 for value in place)
    return x, y, z


def _click(project: Project, row: LandmarkRow, usual: int | None) -> Click | None:
    if row.pixel is None:
        return None
    try:
        camera = project.camera_number(row.camera) if row.camera else usual or 0
    except PoseappError as error:
        raise PoseappError(f"{row.where}: {error}") from error
    if problem := click_problem(project.views[camera], row.frame, *row.pixel):
        raise PoseappError(f"{row.where}: {problem}")
    return Click(camera, row.frame, *row.pixel)


def _check_agreement(rows: Sequence[LandmarkRow], entries: Sequence[_Entry]) -> None:
    said: dict[object, object] = {}
    for row, (name, place, click) in zip(rows, entries, strict=True):
        if name and place and said.setdefault(name, place) != place:
            raise PoseappError(f"{row.where}: {name} has other coordinates above; keep one set")
        if click and said.setdefault((name or place, click.camera, click.frame), click) != click:
            raise PoseappError(
                f"{row.where}: {name or 'a point with these coordinates'} has another pixel "
                "in the same picture above; keep one"
            )


def _merged(landmarks: Sequence[Landmark], entries: Sequence[_Entry]) -> tuple[Landmark, ...]:
    places = {each.name: each.place for each in landmarks}
    clicks = {each.name: {click[:2]: click for click in each.clicks} for each in landmarks}
    names = {_rounded(each.place): each.name for each in reversed(landmarks) if each.place}
    free = (name for number in count(1) if (name := f"point{number}") not in places)
    for given, place, click in entries:
        name = given or (place and names.get(place)) or next(free)
        if place is not None:
            names.setdefault(place, name)
        places[name] = place or places.get(name)
        clicks.setdefault(name, {}).update({click[:2]: click} if click else {})
    return tuple(
        Landmark(name, tuple(sorted(clicks[name].values())), place)
        for name, place in places.items()
    )
