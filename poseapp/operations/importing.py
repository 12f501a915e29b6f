"""Importing files of any known format, all of them or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.contents import LabelFile
from poseapp.formats.registry import READERS, reader_for
from poseapp.operations import options as parse
from poseapp.operations.import_calibration import UNITS, UP_AXES, import_calibration
from poseapp.operations.import_labels import camera_of, import_labels
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.model import Project


@dataclass(frozen=True)
class ImportOptions:
    files: Sequence[Path] = option(
        Spec("Files", "Labels or a calibration.", Path, metavar="FILE", positional=True, many=True)
    )
    camera: str | None = option(
        Spec(
            "Camera", "The labels' camera; by default the one in the file's name.", metavar="NAME"
        ),
        None,
    )
    subject: str | None = option(
        Spec(
            "Subject",
            "Whose labels they are; of a file with several individuals, the one to take.",
            parse.name,
            metavar="NAME",
        ),
        None,
    )
    format: str | None = option(
        Spec(
            "Format",
            "The files' format; by default it is detected.",
            choices={name: reader.title for name, reader in READERS.items()},
        ),
        None,
    )
    source: str | None = option(
        Spec(
            "Labelled by",
            "Who made the labels; by default a model if they have confidences.",
            choices={"hand": "Hand", "model": "A model"},
        ),
        None,
    )
    overwrite: bool = option(
        Spec("Overwrite my clicks", "Also replace labels that were clicked in this project."), False
    )
    units: str | None = option(
        Spec(
            "Calibration units",
            "The calibration's unit of length, to convert it to metres.",
            choices={name: name for name in UNITS},
        ),
        None,
    )
    up: str | None = option(
        Spec(
            "Calibration up axis",
            "The calibration's up axis, to turn it to Z.",
            choices={name: name.upper() for name in UP_AXES},
        ),
        None,
    )


def import_files(project: Project, options: ImportOptions, progress: Progress) -> Edit:
    edits: list[Edit] = []
    for done, path in enumerate(options.files):
        progress.report(done / len(options.files), f"Reading {path.name}")
        content = (READERS[options.format] if options.format else reader_for(path)).read(path)
        if isinstance(content, LabelFile):
            named = options.camera
            camera = camera_of(project, path) if named is None else project.camera_number(named)
            by_model = None if options.source is None else options.source == "model"
            edit = import_labels(
                project, path, content, camera, options.subject, by_model, options.overwrite
            )
        else:
            edit = import_calibration(project, path, content, options.units, options.up)
        edits.append(edit)
        project = edit.applied(project)
    if not edits:
        raise PoseappError("give at least one file to import")
    progress.report(1.0, "Saving")
    return Edit(
        f"Import {options.files[0].name}" if len(edits) == 1 else f"Import {len(edits)} files",
        lambda current: reduce(lambda so_far, edit: edit.applied(so_far), edits, current),
        tuple(note for edit in edits for note in edit.notes),
        tuple(warning for edit in edits for warning in edit.warnings),
    )
