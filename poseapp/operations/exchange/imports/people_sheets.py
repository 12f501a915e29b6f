"""Fitting OpenPose's files to the project's cameras, frames and joints."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.formats.contents import Keypoints, LabelFile, PeopleFile, PeopleSeries
from poseapp.formats.labels.openpose_layouts import LAYOUTS, candidates, layout_of
from poseapp.operations.exchange.imports.label_cameras import camera_of
from poseapp.operations.exchange.imports.label_joints import tell_of_joints
from poseapp.operations.exchange.imports.labels import frames_in
from poseapp.project.model import Project, View


@dataclass(frozen=True, eq=False)
class Sheet:
    """All that was detected in one camera, a row for each person in each frame.

    path: its folder. frames: (row,), ascending.
    """

    path: Path
    camera: int
    frames: Ints
    people: Keypoints

    @property
    def name(self) -> str:
        return self.path.name


def sheets_of(
    project: Project,
    content: PeopleFile,
    camera: str | None,
    layout: str | None,
    renamed: Callable[[Sequence[str]], tuple[str, ...]],
    notes: list[str],
    warnings: list[str],
) -> list[Sheet]:
    """renamed: gives a layout's joints the names that the user has paired them with."""
    by_camera: dict[int, list[PeopleSeries]] = {}
    for series in content.series:
        number = _camera(project, series) if camera is None else project.camera_number(camera)
        by_camera.setdefault(number, []).append(series)
    every = {number: _joined(each) for number, each in sorted(by_camera.items())}
    layouts = _layouts(list(every.values()), layout, notes)
    tell_of_joints(project.skeleton, "OpenPose", [*map(renamed, layouts)], notes, warnings)
    sheets = []
    for (number, series), joints in zip(every.items(), layouts, strict=True):
        frames = _frames(series, project.views[number], warnings)[series.rows]
        rows = np.argsort(frames, kind="stable")[(frames < 0).sum() :]
        pixels, confidence = (a[rows, : len(joints)] for a in (series.pixels, series.confidence))
        people = Keypoints(None, joints, pixels, confidence)
        sheets.append(Sheet(_folder(series), number, frames[rows], people))
    return sheets


def _folder(series: PeopleSeries) -> Path:
    return series.files[0].absolute().parent


def _camera(project: Project, series: PeopleSeries) -> int:
    """By the files' names without their frame numbers, the folder's, or the one's above."""
    folder = _folder(series)
    for name in (series.name, folder.name, folder.parent.name):
        with suppress(PoseappError):
            return camera_of(project, Path(folder.anchor, f"{name}.json"))
    raise PoseappError(
        f"{folder.name}: its name does not tell the camera; name it after one of "
        f"{listed(project.camera_names, 16)}, or import it alone with --camera"
    )


def _joined(parts: list[PeopleSeries]) -> PeopleSeries:
    filled = [part for part in parts if part.points] or parts[:1]
    if other := [part for part in filled if part.points != filled[0].points]:
        raise PoseappError(
            f"{other[0].files[0]} has {other[0].points} points a person and "
            f"{filled[0].files[0]} has {filled[0].points}; import one detector's output at a time"
        )
    starts = np.cumsum([0, *(len(part.files) for part in parts)])
    return PeopleSeries(
        parts[0].name,
        tuple(path for part in parts for path in part.files),
        np.concatenate([part.frames for part in parts]),
        np.concatenate([part.rows + start for part, start in zip(parts, starts, strict=False)]),
        filled[0].points,
        np.concatenate([part.pixels for part in filled]),
        np.concatenate([part.confidence for part in filled]),
    )


def _layouts(
    every: Sequence[PeopleSeries], stated: str | None, notes: list[str]
) -> list[tuple[str, ...]]:
    """The joints of each. One whose people do not tell goes by the others with as many points."""
    told = [stated or (layout_of(e.pixels, e.points) if e.points else None) for e in every]
    joints: list[tuple[str, ...]] = []
    read_as: dict[tuple[str, int], list[str]] = {}
    for series, own in zip(every, told, strict=True):
        name, points = _folder(series).name, series.points
        alike = {each for other, each in zip(every, told, strict=True) if other.points == points}
        found = [own] if own else [each for each in alike if each]
        if not points:
            joints.append(())
            continue
        if len(found) != 1:
            raise PoseappError(
                f"{name}: the bodies' proportions do not tell which joints its {points} points "
                f"are; give --layout, one of {listed(candidates(points))}"
            )
        layout = LAYOUTS[found[0]]
        if len(layout.joints) > points:
            raise PoseappError(
                f"{name} has {points} points a person, but {layout.title} has "
                f"{len(layout.joints)}; give another --layout, or none"
            )
        joints.append(layout.joints)
        read_as.setdefault((found[0], points), []).append(name)
    for (key, points), names in read_as.items():
        layout = LAYOUTS[key]
        part = f" (the first {len(layout.joints)} of {points} points)" * (
            points > len(layout.joints)
        )
        why = "" if stated else ", which fits the bodies' proportions; --layout overrides that"
        notes.append(f"Read {listed(list(dict.fromkeys(names)), 4)} as {layout.title}{part}{why}.")
    return joints


def _frames(series: PeopleSeries, view: View, warnings: list[str]) -> Ints:
    """(file,): its frame, or -1 if it lies just past the end."""
    folder, count = _folder(series), len(series.files)
    images = tuple(f"{path.stem.removesuffix('_keypoints')}.json" for path in series.files)
    everywhere = (Keypoints(None, ("",), np.zeros((count, 1, 2)), None),)
    content = LabelFile(series.frames, images, None, everywhere)
    rows, found = frames_in(folder, content, everywhere, view, warnings)
    order = np.argsort(found, kind="stable")
    if len(twice := np.flatnonzero(np.diff(found[order]) == 0)):
        first, second = (series.files[rows[order[twice[0] + step]]] for step in (0, 1))
        raise PoseappError(
            f"{first} and {second} are both frame {found[order[twice[0]]]} of {view.name}; "
            "give one file for each frame of a camera"
        )
    if len(rows) < count and (series.frames.min(), series.frames.max()) == (1, view.frames):
        warnings.append(
            f"{folder.name}: its files seem to count from 1, but were taken to count from 0. "
            "If the points lag by a frame, number the files from 0."
        )
    frames = np.full(count, -1)
    frames[rows] = found
    return frames
