"""Importing files of any known format, all of them or none."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.bodies import acclaim
from poseapp.formats.contents import (
    CalibrationFile,
    Content,
    DetectorFile,
    LabelFile,
    LandmarkFile,
    NumberedView,
    PeopleFile,
    PointsFile,
)
from poseapp.formats.labels import openpose
from poseapp.formats.registry import READERS, main_file, reader_for
from poseapp.operations.exchange.imports.calibration import import_calibrations
from poseapp.operations.exchange.imports.labels import import_label_files
from poseapp.operations.exchange.imports.landmarks import import_landmarks
from poseapp.operations.exchange.imports.names import Read, names_in, renamed
from poseapp.operations.exchange.imports.numbered import import_numbered
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.exchange.imports.people import import_people
from poseapp.operations.exchange.imports.reference import import_reference
from poseapp.operations.proposing.detectors import import_detectors
from poseapp.project.edits import Edit, chained
from poseapp.project.model import Project

__all__ = [
    "ImportOptions",
    "Read",
    "has_origin",
    "import_files",
    "import_read",
    "names_in",
    "read_files",
]

# Each is evidence of what those after it leave open.
ORDER = (LabelFile, CalibrationFile, LandmarkFile, DetectorFile, PeopleFile, PointsFile)


def read_files(options: ImportOptions, progress: Progress) -> list[Read]:
    if not options.files:
        raise PoseappError("give at least one file to import")
    reads, people = [], []
    # A file that is missing must be reported, also where another would stand for it.
    given = [main_file(each) if each.is_file() else each for each in options.files]
    if any(each.suffix.lower() == ".amc" for each in given):
        given = [each for each in given if not (acclaim.is_skeleton(each) and each.is_file())]
    for done, path in enumerate(dict.fromkeys(given)):
        progress.report(done / len(options.files), f"Reading {path.name}")
        reader = READERS[options.format] if options.format else reader_for(path)
        if reader is READERS["openpose"]:
            people.append(path)
        else:
            found = reader.read(path)
            reads += [
                Read(path, each) for each in (found if isinstance(found, Sequence) else [found])
            ]
    if people:
        reads.append(Read(people[0], openpose.read_all(people, progress)))
    if not reads:
        raise PoseappError(f"{options.files[0].name} holds no points; give a file that has some")
    return reads


def import_read(
    project: Project, reads: Sequence[Read], options: ImportOptions, progress: Progress
) -> Edit:
    edits: list[Edit] = []
    reads = renamed(project, reads, options)
    people = [content for _, content in reads if isinstance(content, PeopleFile)]
    if not people and (options.people or options.layout):
        raise PoseappError("--people and --layout are for OpenPose's files; leave them out")
    cameras = [(path, each) for path, each in reads if isinstance(each, CalibrationFile)]
    if options.origin and not any(has_origin(content) for _, content in reads):
        raise PoseappError("--pixel-origin is for DLTdv's and Argus's files; leave it out")
    for kind, value, flag in (
        (LabelFile, options.first_frame, "first-frame"),
        (PointsFile, options.offset, "offset"),
    ):
        if value is not None and not any(isinstance(content, kind) for _, content in reads):
            raise PoseappError(f"--{flag} does not apply to these files; leave it out")
    reads.sort(
        key=lambda read: next(n for n, kind in enumerate(ORDER) if isinstance(read.content, kind))
    )
    for done, (path, content) in enumerate(reads):
        progress.report(done / len(reads), f"Importing {path.name}")
        if isinstance(content, LabelFile):
            parts = [c for p, c in reads if p == path and isinstance(c, LabelFile)]
            if content is not parts[0]:
                continue
            parts = [_counted_from(path, each, options.first_frame) for each in parts]
            if views := [each for each in parts if isinstance(each, NumberedView)]:
                edit = import_numbered(project, path, views, [c for _, c in cameras], options)
            else:
                edit = import_label_files(project, path, parts, options)
        elif isinstance(content, CalibrationFile):
            if content is not cameras[0][1]:
                continue
            edit = import_calibrations(project, cameras, options)
        elif isinstance(content, LandmarkFile):
            edit = import_landmarks(
                project, path, content, options.camera, options.units, options.up
            )
        elif isinstance(content, DetectorFile):
            edit = import_detectors(project, path, content)
        elif isinstance(content, PointsFile):
            edit = import_reference(project, path, content, options)
        else:
            edit = import_people(
                project,
                content,
                progress.part(done / len(reads), (done + 1) / len(reads)),
                camera=options.camera,
                subject=options.subject,
                people=options.people,
                layout=options.layout,
                joints=options.joints,
                by_hand=options.source == "hand",
                afresh=options.overwrite,
            )
        edits.append(edit)
        project = edit.applied(project)
    progress.report(1.0, "Saving")
    what = options.files[0].name if len(options.files) == 1 else f"{len(options.files)} files"
    return chained(f"Import {what}", edits)


def _counted_from(path: Path, content: LabelFile, first: int | None) -> LabelFile:
    if first is None:
        return content
    numbered = content.frames >= 0
    frames = content.frames + (content.first - first) * numbered
    if (frames[numbered] < 0).any():
        lowest = frames[numbered].min() + first
        raise PoseappError(f"{path.name} has frame {lowest}, which is before --first-frame {first}")
    return replace(content, frames=frames, first=first)


def has_origin(content: Content) -> bool:
    if isinstance(content, CalibrationFile):
        return any(each.dlt is not None for each in content.particulars.values())
    return isinstance(content, NumberedView) and content.origin is not None


def import_files(project: Project, options: ImportOptions, progress: Progress) -> Edit:
    reads = read_files(options, progress.part(0, 0.5))
    return import_read(project, reads, options, progress.part(0.5, 1))
