"""Writing results to a file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.formats.kinds import Wishes, Writer
from poseapp.formats.registry import WRITERS, format_for
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.store import is_project_file


@dataclass(frozen=True)
class ExportOptions:
    out: Path = option(
        Spec("File", "The file or folder to write.", Path, metavar="OUT", positional=True)
    )
    format: str | None = option(
        Spec(
            "Format",
            "What to write; by default the suffix tells, and .csv is points3d.",
            choices={name: writer.title for name, writer in WRITERS.items()},
        ),
        None,
    )
    fps: float | None = option(
        Spec(
            "Frame rate",
            "Of the 3D or the video; by default the project's.",
            parse.number(0.01, 1e4, "fps"),
            metavar="F",
        ),
        None,
    )
    units: str | None = option(
        Spec(
            "Units",
            "Of length; by default what the format's programs expect.",
            choices={name: name for name in UNITS},
        ),
        None,
    )
    up: str | None = option(
        Spec(
            "Up axis",
            "By default what the format's programs expect.",
            choices={name: name.upper() for name in UP_AXES},
        ),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    camera: str | None = option(Spec("Camera", "Only this one.", parse.name, metavar="NAME"), None)
    frames: range | None = option(
        Spec("Frames", "Only these.", parse.frame_range, metavar="FIRST-LAST"), None
    )


def export(project: Project, options: ExportOptions, progress: Progress) -> Edit:
    """Write the latest result. The edit changes nothing; it only carries the notes."""
    out = options.out
    writer = WRITERS[options.format or format_for(out)]
    media = [view.media for view in project.views if view.media and view.media.is_file()]
    if out.is_file() and (is_project_file(out) or any(out.samefile(each) for each in media)):
        raise PoseappError(f"{out} is a project or one of its videos; export to another file")
    wishes = Wishes(
        options.fps,
        options.units,
        options.up,
        None if options.subject is None else project.subject_number(options.subject),
        None if options.camera is None else project.camera_number(options.camera),
        options.frames and project.within(options.frames),
    )
    for name, wish in vars(wishes).items():
        if wish is not None and name not in writer.heeds:
            raise PoseappError(f"--{name} does not apply to {writer.title}; leave it out")
    notes = writer.write(out, project, wishes, progress)
    return Edit(
        "Export", notes=(f"Wrote {out}.", *(notes or ()), *_filled(project, writer, wishes))
    )


def _filled(project: Project, writer: Writer, wishes: Wishes) -> list[str]:
    """Words for what a motion library filled in, among the 3D that was written."""
    if not writer.needs_motion or project.motion is None or project.motion.filled is None:
        return []
    filled = project.motion.filled
    frames = np.flatnonzero(
        (filled if wishes.subject is None else filled[wishes.subject :][:1]).any(axis=(0, 2))
    )
    if wishes.frames is not None:
        frames = frames[(frames >= wishes.frames.start) & (frames < wishes.frames.stop)]
    if not len(frames):
        return []
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1)
    spans = listed([f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
    marks = (
        'they are marked in "library"'
        if writer.marks_filled
        else f"{writer.title} cannot mark them, but points3d does"
    )
    return [
        f"The motion library filled in joints in frame{'s' * (len(frames) > 1)} {spans}; {marks}."
    ]
