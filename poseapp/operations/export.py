"""Writing results to a file."""

from dataclasses import dataclass
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.registry import WRITERS, format_for
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.store import is_project_file


@dataclass(frozen=True)
class ExportOptions:
    out: Path = option(Spec("File", "The file to write.", Path, metavar="OUT", positional=True))
    format: str | None = option(
        Spec(
            "Format",
            "What to write; by default points3d for .csv and anipose for .toml.",
            choices={name: writer.title for name, writer in WRITERS.items()},
        ),
        None,
    )


def export(project: Project, options: ExportOptions, progress: Progress) -> Edit:
    """Write the latest result. The edit changes nothing; it only carries the notes."""
    out = options.out
    writer = WRITERS[options.format or format_for(out)]
    media = [view.media for view in project.views if view.media and view.media.is_file()]
    if out.is_file() and (is_project_file(out) or any(out.samefile(each) for each in media)):
        raise PoseappError(f"{out} is a project or one of its videos; export to another file")
    writer.write(out, project, progress)
    return Edit("Export", notes=(f"Wrote {out}.",))
