"""Telling of the videos that an operation could not read, whether or not it went on without."""

from collections.abc import Callable
from dataclasses import replace

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.project.edits import Edit


def with_setbacks(work: Callable[[Progress], Edit], progress: Progress) -> Edit:
    """Do the work. Its warnings, or its error, then name each such file with its first fault."""
    progress = progress.afresh()
    try:
        edit = work(progress)
    except PoseappError as error:
        if type(error) is PoseappError and (untold := _untold(progress, str(error))):
            raise PoseappError(f"{str(error).removesuffix('.')} ({untold[0]})") from error
        raise
    untold = _untold(progress, " ".join((*edit.notes, *edit.warnings)))
    more = (f"Some pictures were left out: {text}." for text in untold)
    return replace(edit, warnings=(*edit.warnings, *more))


def _untold(progress: Progress, told: str) -> list[str]:
    return [text for path, text in sorted(progress.setbacks.items()) if str(path) not in told]
