"""Fitting a file's 2D points to the project's cameras, frames, subjects and joints."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Bools, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, find_name, listed, plain
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.operations.subjects import with_subject
from poseapp.project.edits import Edit
from poseapp.project.labels import (
    RECORD,
    Layer,
    Records,
    Source,
    State,
    Track,
    make_records,
    placed,
)
from poseapp.project.model import DEFAULT_SUBJECT, Project, Subject, View

SPARE_FRAMES = 2  # Tools that trust a video's header count a frame or two too many.


def camera_of(project: Project, path: Path) -> int:
    """The one camera whose name, or whose video's name, is in the file's name or folder's."""
    if len(project.views) == 1:
        return 0
    for text in (path.stem, path.absolute().parent.name):
        fits = [
            max(_length_in(text, view.name), _length_in(text, view.media.stem) if view.media else 0)
            for view in project.views
        ]
        if max(fits) and fits.count(max(fits)) == 1:
            return fits.index(max(fits))
    raise PoseappError(
        f"{path.name}: its name does not tell the camera; "
        f"give --camera, one of {listed(project.camera_names, 16)}"
    )


def _length_in(text: str, name: str) -> int:
    """The length of `name` if it stands in `text` as whole words and numbers, else zero."""

    def words(of: str) -> list[str]:
        # DeepLabCut appends its scorer to the video's name without a separator.
        return [plain(word) for word in re.findall(r"\d+|[^\W\d_]+", of.replace("DLC", " "))]

    wanted, parts = "".join(words(name)), words(text)
    runs = ("".join(parts[a:b]) for a in range(len(parts)) for b in range(a + 1, len(parts) + 1))
    return len(wanted) if wanted in runs else 0


def import_labels(
    project: Project,
    path: Path,
    content: LabelFile,
    camera: int,
    subject: str | None,
    by_model: bool | None,
    overwrite: bool,
) -> Edit:
    """Without `by_model`, points with confidences are a model's. Clicks stay unless `overwrite`."""
    view, notes, warnings = project.views[camera], [], list(content.notes)
    individuals = _chosen(path, content, subject)
    rows, frames = _frames(path, content, individuals, view, warnings)
    names = list(dict.fromkeys(name for each in individuals for name in each.joints))
    if unknown := [name for name in names if project.skeleton.find(name) is None]:
        if len(unknown) == len(names):
            raise PoseappError(
                f"{path.name}: none of its joints ({listed(names, 5)}) is in the skeleton "
                f"{project.skeleton.name}; make the project with a --skeleton that has them"
            )
        warnings.append(f"{path.name}: left out {listed(unknown)}, not in the skeleton.")

    parts: list[tuple[str, Track, Records, Records]] = []
    for each in individuals:
        model = each.confidence is not None if by_model is None else by_model
        records = _records(project, path, each, model)[rows]
        if not placed(records).any():
            continue
        name = subject or (each.individual if len(individuals) > 1 else _sole_name(project, each))
        project, number = _with_subject_named(project, name or DEFAULT_SUBJECT)
        track = Track(number, camera, Layer.DETECTION if model else Layer.USER)
        before = project.labels.read(track, frames)
        if not overwrite and (kept := placed(records) & _worked_on(before)).any():
            records[kept] = np.zeros((), RECORD)
            warnings.append(
                f"{path.name}: kept {counted(int(kept.sum()), 'label')} edited in this project; "
                "import again and overwrite to take the file's instead."
            )
        parts.append((project.subjects[number].name, track, before, records))
        project = replace(project, labels=project.labels.written(track, frames, records))
        what = counted(int(placed(records).sum()), "detection" if model else "hand label")
        notes.append(f"{path.name}: {what} of {project.subjects[number].name} in {view.name}.")
        warnings += _outside(path, view, records)
    if not parts:
        warnings.append(f"{path.name} holds no labels for {view.name}.")

    def apply(current: Project) -> Project:
        if current.camera_names[camera : camera + 1] != [view.name]:
            raise PoseappError(f"{view.name} is no longer in the project")
        for name, track, before, records in parts:
            current, number = _with_subject_named(current, name)
            track = track._replace(subject=number)
            layer = current.labels.read(track, frames)
            # What differs from `before` was edited while the file was being read, and is newer.
            take = placed(records) & (layer == before)
            layer[take] = records[take]
            current = replace(current, labels=current.labels.written(track, frames, layer))
        return current

    return Edit(f"Import {path.name}", apply, tuple(notes), tuple(warnings))


def _worked_on(records: Records) -> Bools:
    untouched = (records["state"] == State.VISIBLE) & (records["source"] != Source.CLICKED)
    return np.asarray((records["state"] != State.EMPTY) & ~untouched)


def _chosen(path: Path, content: LabelFile, subject: str | None) -> tuple[Keypoints, ...]:
    if subject is None or len(content.individuals) == 1:
        return content.individuals
    names = [each.individual or "" for each in content.individuals]
    if (index := find_name(subject, names)) is None:
        raise PoseappError(f'{path.name} has no individual "{subject}", only {listed(names)}')
    return (content.individuals[index],)


def _sole_name(project: Project, keypoints: Keypoints) -> str:
    """The subject of a file with one individual: the one of that name, or else the only one."""
    if keypoints.individual is None or len(project.subjects) == 1:
        return project.subjects[0].name
    return keypoints.individual


def _with_subject_named(project: Project, name: str) -> tuple[Project, int]:
    number = find_name(name, [subject.name for subject in project.subjects])
    if number is not None:
        return project, number
    first = project.subjects[0]
    if first.name == DEFAULT_SUBJECT and all(track.subject for track in project.labels.tracks):
        return with_subject(project, 0, replace(first, name=name)), 0
    return with_subject(project, len(project.subjects), Subject(name)), len(project.subjects)


def _frames(
    path: Path,
    content: LabelFile,
    individuals: tuple[Keypoints, ...],
    view: View,
    warnings: list[str],
) -> tuple[Ints, Ints]:
    """The rows that hold labels, and their frames."""
    frames = content.frames
    rows = np.flatnonzero(np.any([known(each.pixels).any(axis=1) for each in individuals], axis=0))
    if content.images is not None and view.media is not None and view.media.is_dir():
        from poseapp.media.opening import image_names

        def key(name: str) -> str:
            return unicodedata.normalize("NFC", Path(name).stem).casefold()

        numbers = {key(name): number for number, name in enumerate(image_names(view.media))}
        named = np.array([numbers.get(key(name), -1) for name in content.images], dtype=int)
        if (named >= 0).any():
            frames = named
        else:
            warnings.append(
                f"{path.name}: none of its images is in {view.media}, "
                "so the numbers in their names were taken for frames, counted from 0."
            )
    if content.images is not None and len(lost := rows[frames[rows] < 0]):
        raise PoseappError(
            f"{_place(path, content, lost[0])}: cannot tell which frame of {view.name} "
            f"{content.images[lost[0]]} is; name images as in its folder, or by frame number"
        )
    if len(beyond := rows[frames[rows] >= view.frames + SPARE_FRAMES]):
        raise PoseappError(
            f"{_place(path, content, beyond[0])}: frame {frames[beyond[0]]} is past the "
            f"end of {view.name}, whose last is {view.frames - 1}; check the camera and its video"
        )
    inside = rows[frames[rows] < view.frames]
    if len(inside) < len(rows):
        spare = counted(len(rows) - len(inside), "row")
        warnings.append(f"{path.name}: left out {spare} past the last frame of {view.name}.")
    return inside, frames[inside]


def _place(path: Path, content: LabelFile, row: int) -> str:
    return path.name if content.lines is None else f"{path.name}, line {content.lines[row]}"


def _records(project: Project, path: Path, keypoints: Keypoints, model: bool) -> Records:
    """(row, joint) in the skeleton's order."""
    confidence = 1.0 if keypoints.confidence is None else keypoints.confidence
    found = make_records(
        keypoints.pixels, Source.DETECTED if model else Source.IMPORTED, confidence
    )
    records = np.zeros((len(found), len(project.skeleton.joints)), RECORD)
    taken: dict[int, str] = {}
    for column, name in enumerate(keypoints.joints):
        if (joint := project.skeleton.find(name)) is not None:
            if taken.setdefault(joint, name) != name:
                raise PoseappError(f"{path.name}: {taken[joint]} and {name} are the same joint")
            records[:, joint] = found[:, column]
    return records


def _outside(path: Path, view: View, records: Records) -> list[str]:
    pixels = records["xy"][placed(records)]
    outside = ((pixels < -0.5) | (pixels > np.array(view.size))).any(axis=1)
    if outside.sum() <= 0.1 * len(pixels):
        return []
    return [
        f"{path.name}: {outside.mean():.0%} of the labels lie outside {view.name}'s picture of "
        f"{view.size[0]}x{view.size[1]}. Were they made on another video, or at another size?"
    ]
