"""Fitting a file's 2D points to the project's cameras, frames, subjects and joints."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Bools, Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, find_name, listed
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.operations.exchange.imports.label_cameras import cameras_of
from poseapp.operations.exchange.imports.label_joints import (
    in_skeleton,
    only,
    tell_of_joints,
    whole,
)
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.project.subjects import with_subject
from poseapp.project.edits import Edit, chained
from poseapp.project.labels import Layer, Records, Source, State, Track, placed
from poseapp.project.model import DEFAULT_SUBJECT, MOST_SUBJECTS, Project, Subject, View

SPARE_FRAMES = 2  # Tools that trust a video's header count a frame or two too many.
_CALLED = {Layer.USER: "hand label", Layer.PROPOSAL: "proposal", Layer.DETECTION: "detection"}


def import_label_files(
    project: Project, path: Path, contents: Sequence[LabelFile], options: ImportOptions
) -> Edit:
    """contents: all that one file holds, since its cameras are matched together."""
    notes, warnings = list[str](), [note for each in contents for note in each.notes]
    parts = cameras_of(project, path, contents, options.camera, warnings)
    everyone = [each for content, _ in parts for each in content.individuals]
    names = list(dict.fromkeys(each.individual or "" for each in everyone))
    if options.subject is not None and len(names) > 1:
        if (index := find_name(options.subject, names)) is None:
            raise PoseappError(
                f'{path.name} has no individual "{options.subject}", only {listed(names)}'
            )
        names = [names[index]]
    joints = [each.joints for each in everyone if (each.individual or "") in names]
    tell_of_joints(project.skeleton, path.name, joints, notes, warnings)
    subjects = {name: name or DEFAULT_SUBJECT for name in names}
    if len(names) == 1:
        subjects = {names[0]: options.subject or _sole_name(project, names[0])}
    edits = [Edit("", None, tuple(notes), tuple(dict.fromkeys(warnings)))]
    for content, camera in parts:
        edits.append(_import_camera(project, path, content, camera, subjects, options))
        if len(edits) <= len(parts):
            project = edits[-1].applied(project)
    return chained(f"Import {path.name}", edits)


def _import_camera(
    project: Project,
    path: Path,
    content: LabelFile,
    camera: int,
    subjects: dict[str, str],
    options: ImportOptions,
) -> Edit:
    """subjects: for each of the file's individuals that is wanted, whose labels they become."""
    view, notes, warnings = project.views[camera], list[str](), list[str]()
    by_model = None if options.source is None else options.source == "model"
    individuals = tuple(each for each in content.individuals if (each.individual or "") in subjects)
    rows, frames = frames_in(path, content, individuals, view, warnings)

    parts: list[tuple[str, Track, Records, Records]] = []
    for each in individuals:
        layers = in_skeleton(project.skeleton, path.name, each, by_model, content.method)
        for layer, every in layers.items():
            if not placed(records := every.take(rows, axis=0)).any():
                continue
            project, number = with_subject_named(project, subjects[each.individual or ""])
            name, track = project.subjects[number].name, Track(number, camera, layer)
            before = project.labels.read(track, frames)
            if (
                not options.overwrite
                and (kept := placed(records) & _worked_on(before, records)).any()
            ):
                records = only(records, ~kept)
                warnings.append(
                    f"{path.name}: kept {counted(int(kept.sum()), 'label')} edited in this "
                    "project; import again and overwrite to take the file's instead."
                )
            parts.append((name, track, before, records))
            # One row marks the subject as taken.
            some = np.flatnonzero(placed(records).any(axis=1))[:1]
            labels = project.labels.written(track, frames[some], records[some])
            project = replace(project, labels=labels)
            what = counted(int(placed(records).sum()), _CALLED[layer])
            notes.append(f"{path.name}: {what} of {name} in {view.name}.")
            warnings += outside(path, view, records)
    if not parts:
        warnings.append(f"{path.name} holds no labels for {view.name}.")

    def apply(current: Project) -> Project:
        if current.camera_names[camera : camera + 1] != [view.name]:
            raise PoseappError(f"{view.name} is no longer in the project")
        for name, track, before, records in parts:
            current, number = with_subject_named(current, name)
            track = track._replace(subject=number)
            layer = current.labels.read(track, frames)
            # What differs from `before` was edited while the file was being read, and is newer.
            take = placed(records) & (whole(layer) == whole(before))
            np.copyto(whole(layer), whole(records), where=take)
            current = replace(current, labels=current.labels.written(track, frames, layer))
        return current

    return Edit(f"Import {path.name}", apply, tuple(notes), tuple(warnings))


def _worked_on(old: Records, new: Records) -> Bools:
    """Which labels the user has edited, and the file would change."""
    untouched = (old["state"] == State.VISIBLE) & (old["source"] != Source.CLICKED)
    edited = (old["state"] != State.EMPTY) & ~untouched
    return np.asarray(edited & (whole(old) != whole(new)) if edited.any() else edited)


def _sole_name(project: Project, individual: str) -> str:
    """The subject of a file with one individual: the one of that name, or else the only one."""
    if not individual or len(project.subjects) == 1:
        return project.subjects[0].name
    return individual


def with_subject_named(project: Project, name: str) -> tuple[Project, int]:
    number = find_name(name, [subject.name for subject in project.subjects])
    if number is not None:
        return project, number
    first = project.subjects[0]
    if first.name == DEFAULT_SUBJECT and all(track.subject for track in project.labels.tracks):
        return with_subject(project, 0, replace(first, name=name)), 0
    if len(project.subjects) >= MOST_SUBJECTS:
        raise PoseappError(
            f"a project holds at most {MOST_SUBJECTS} subjects; import some with --subject"
        )
    return with_subject(project, len(project.subjects), Subject(name)), len(project.subjects)


def frames_in(
    path: Path,
    content: LabelFile,
    individuals: tuple[Keypoints, ...],
    view: View,
    warnings: list[str],
) -> tuple[Ints, Ints]:
    """The rows that hold labels, and their frames."""
    frames = content.frames
    filled = np.zeros(len(frames), bool)
    for each in individuals:
        filled |= np.isfinite(each.pixels[..., 0]).any(axis=1)
    rows = np.flatnonzero(filled)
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
                "so the numbers in their names were taken for frames."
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


def outside(path: Path, view: View, records: Records) -> list[str]:
    x, y = (records["xy"][..., axis][placed(records)] for axis in (0, 1))
    beyond = (x < -0.5) | (y < -0.5) | (x > view.size[0]) | (y > view.size[1])
    if beyond.sum() <= 0.1 * len(beyond):
        return []
    return [
        f"{path.name}: {beyond.mean():.0%} of the labels lie outside {view.name}'s picture of "
        f"{view.size[0]}x{view.size[1]}. Were they made on another video, or at another size?"
    ]
