"""Publishing one or many projects as a dataset: a folder that describes itself."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing_folder
from poseapp.base.names import counted, file_names, find_name, listed, natural_order
from poseapp.base.progress import Progress
from poseapp.base.text import writing_text
from poseapp.body.skeleton_file import save_skeleton
from poseapp.formats.dataset.annotations import write_annotations
from poseapp.formats.dataset.checksums import write_checksums
from poseapp.formats.dataset.contents import FLAGS, Dataset, Quality, Take, shares
from poseapp.formats.dataset.datasheet import write_datasheet
from poseapp.formats.dataset.images import SUFFIXES, write_images
from poseapp.formats.dataset.page import write_report
from poseapp.formats.dataset.tables import write_tables
from poseapp.operations.dataset.filters import select, with_usable_motion
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.operations.dataset.quality import manifest_of, measure
from poseapp.operations.dataset.splits import people_of, split_takes
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.store import SUFFIX, Store

__all__ = ["DatasetOptions", "export_dataset", "write_dataset"]

_LOOSER = {
    "stride": "a lower --every",
    "approval": "no --approved, or approve some frames",
    "accuracy": "a larger --accuracy",
    "doubt": "no --drop-doubted",
}


def export_dataset(options: DatasetOptions, progress: Progress) -> Edit:
    """Of the project files in the options, which stay as they are."""
    if options.out.suffix.lower() == SUFFIX:
        raise PoseappError(f"{options.out} is named like a project; give the folder to write first")
    takes, names = {}, take_names(options.projects)
    for done, (name, path) in enumerate(zip(names, options.projects, strict=True)):
        progress.report(0.03 * done / len(names), f"Reading {path.name}")
        with Store(path) as store:
            takes[name] = replace(store.project, detectors={}, reference=None)
    edit = write_dataset(takes, options, progress.part(0.03, 1))
    pairs = zip(names, options.projects, strict=True)
    renamed = [f"{path} is the take {name}." for name, path in pairs if name != path.stem]
    return replace(edit, notes=(*edit.notes, *renamed))


def take_names(paths: Sequence[Path]) -> list[str]:
    """The files' names, with as many of their folders' before them as tell them apart."""
    files = [path.resolve() for path in paths]
    if twice := [file for file, count in Counter(files).items() if count > 1]:
        raise PoseappError(f"{twice[0]} is given twice; give each project once")
    names = [path.stem for path in paths]
    for depth in range(2, max((len(file.parts) for file in files), default=0)):
        counts = Counter(name.casefold() for name in names)
        names = [
            f"{file.parts[-depth]}-{name}"
            if counts[name.casefold()] > 1 and depth < len(file.parts)
            else name
            for name, file in zip(names, files, strict=True)
        ]
    order = sorted(range(len(files)), key=files.__getitem__)
    safe = dict(zip(order, file_names([names[n] for n in order]), strict=True))
    return [safe[n] for n in range(len(files))]


def write_dataset(
    takes: Mapping[str, Project], options: DatasetOptions, progress: Progress
) -> Edit:
    """Of open projects, by name, in place of `options.projects`. The edit only carries notes."""
    given = _with_people(_in_order(takes), options.person or ())
    _check_skeletons(given)
    usable = {name: with_usable_motion(name, each, options) for name, each in given.items()}
    steps = zip(usable.items(), shares(len(usable), progress.part(0, 0.05)), strict=True)
    chosen = [select(name, project, options, step) for (name, project), step in steps]
    kept, warnings = _not_empty(chosen)
    split = split_takes({take.name: take.project for take in kept}, options)
    suffix = _image_suffix(kept, options, warnings)
    warnings += split.warnings

    with replacing_folder(options.out) as root:
        missing: dict[tuple[str, int], frozenset[int]] = {}
        rest = progress.part(0.8 if suffix else 0.05, 1)
        for take, step in zip(kept, shares(len(kept), progress.part(0.05, 0.8)), strict=True):
            missing |= write_images(root, take, suffix, step) if suffix else {}
        dataset = Dataset(tuple(kept), split.sides, suffix, missing)
        warnings += _missing_words(dataset)
        qualities = []
        for done, take in enumerate(kept):
            rest.report(0.2 * done / len(kept), f"Measuring {take.name}")
            qualities.append(measure(dataset, take, given[take.name]))
        removed = [take.removed for take in chosen]
        manifest = manifest_of(dataset, qualities, removed, split, options, warnings)
        write_tables(root, dataset, rest.part(0.2, 0.6))
        write_annotations(root / "annotations", dataset, manifest, rest.part(0.6, 0.85))
        with writing_text(root / "manifest.json") as stream:
            stream.write(json.dumps(manifest, indent=1, allow_nan=False) + "\n")
        save_skeleton(root / "skeleton.toml", dataset.skeleton)
        write_datasheet(root / "README.md", manifest)
        write_report(root / "report.html", manifest, qualities)
        write_checksums(root, rest.part(0.9, 1))
    notes = _notes(dataset, qualities, options)
    return Edit("Export dataset", notes=notes, warnings=(*warnings, *_flag_words(qualities)))


def _in_order(takes: Mapping[str, Project]) -> dict[str, Project]:
    """Under names that are safe as folders', and in an order that does not depend on the user's."""
    if not takes:
        raise PoseappError("give at least one project to make a dataset of")
    names = sorted(takes, key=lambda name: (natural_order(name), name))
    return {safe: takes[name] for safe, name in zip(file_names(names), names, strict=True)}


def _with_people(
    takes: dict[str, Project], namings: Sequence[tuple[str, str]]
) -> dict[str, Project]:
    names, renamed = list(takes), dict(takes)
    for whose, person in namings:
        take, _, subject = whose.partition("/")
        if (number := find_name(take, names)) is None:
            raise PoseappError(
                f'there is no take "{take}" for --person; the dataset has {listed(names, 16)}'
            )
        take = names[number]
        people = people_of(takes[take])
        found = find_name(subject, people) if subject else 0 if len(people) == 1 else None
        if found is None:
            raise PoseappError(
                f"{take} has {listed(people)}; say which, as in --person "
                f"{take}/{people[0]}={person}"
            )
        subjects, which = list(renamed[take].subjects), takes[take].subject_number(people[found])
        subjects[which] = replace(subjects[which], name=person)
        renamed[take] = replace(takes[take], subjects=tuple(subjects))
    for take, project in renamed.items():
        if len(set(people := people_of(project))) < len(people):
            raise PoseappError(f"--person gives two subjects of {take} one name; give each its own")
    return renamed


def _check_skeletons(takes: Mapping[str, Project]) -> None:
    (first, wanted), *others = ((name, each.skeleton) for name, each in takes.items())
    for name, skeleton in others:
        if skeleton.names != wanted.names:
            odd = sorted(set(skeleton.names) ^ set(wanted.names))
            how = f"differ in {listed(odd, 4)}" if odd else "order their joints differently"
            raise PoseappError(
                f"the skeletons of {first} ({wanted.name}) and {name} ({skeleton.name}) {how}; "
                "give them the same with poseapp skeleton, or make two datasets"
            )


def _not_empty(takes: Sequence[Take]) -> tuple[list[Take], list[str]]:
    if kept := [take for take in takes if any(take.kept)]:
        empty = (take for take in takes if not any(take.kept))
        return kept, [
            f"{take.name} is left out: "
            + ("nothing passes the filters." if _cures([take]) else "it has no labels.")
            for take in empty
        ]
    if cures := _cures(takes):
        raise PoseappError(f"nothing passes the filters; give {', or '.join(cures)}")
    names = listed([take.name for take in takes])
    raise PoseappError(f"there is nothing to export in {names}; add or import labels first")


def _cures(takes: Sequence[Take]) -> list[str]:
    return [cure for name, cure in _LOOSER.items() if any(any(t.removed[name]) for t in takes)]


def _image_suffix(
    takes: Sequence[Take], options: DatasetOptions, warnings: list[str]
) -> str | None:
    """Refuses missing videos before any work is done."""
    if options.images == "none":
        return None
    shown = [(t, t.project.views[s.camera]) for t in takes for s in t.shots if len(s.frames)]
    for take, view in shown:
        if view.media is not None and not view.media.exists():
            raise PoseappError(
                f"{view.media}, the video of {view.name} in {take.name}, is missing; "
                "relink it with poseapp camera --media, or give --images none"
            )
    if all(view.media is None for _, view in shown):
        warnings.append("No camera has a video, so there are no images.")
        return None
    return SUFFIXES[options.images]


def _missing_words(dataset: Dataset) -> list[str]:
    views = {take.name: take.project.views for take in dataset.takes}
    return [
        f"{take}, {views[take][camera].name}: no image for {counted(len(frames), 'picture')}, as "
        + (
            f"the video is damaged or too short at frame {min(frames)}."
            if views[take][camera].media
            else "the camera has no video."
        )
        + " The tables keep the labels; the COCO files leave them out."
        for (take, camera), frames in dataset.missing.items()
    ]


def _flag_words(takes: Sequence[Quality]) -> list[str]:
    flagged = {
        flag: [each.take.name for each in takes if flag in each.entry["flags"]]
        for flag in FLAGS
        if flag != "missing_images"
    }
    return [f"{listed(names)}: {FLAGS[flag]}" for flag, names in flagged.items() if names]


def _notes(dataset: Dataset, takes: Sequence[Quality], options: DatasetOptions) -> tuple[str, ...]:
    pictures, labels, points = (
        sum(each.entry[key] for each in takes) for key in ("pictures", "labels", "points")
    )
    kinds = [kind for each in takes for kind in each.entry["provenance"]]
    by_model = sum(kind["labels"] for kind in kinds if kind["origin"] == "model")
    notes = [
        f"Wrote {options.out}: {counted(len(takes), 'take')}, {counted(pictures, 'picture')}, "
        f"{counted(labels, 'label')} ({by_model:,} model-labelled) and "
        f"{counted(points, '3D point')}. Open report.html there for its quality."
    ]
    for side in ("train", "test"):
        if names := [name for name, own in dataset.splits.items() if own == side]:
            notes.append(f"{side.title()}: {listed(names)}.")
    return tuple(notes)
