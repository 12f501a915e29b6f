"""Going back to a backup, which works without opening the project."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.operations.options import Spec, option
from poseapp.project import backups
from poseapp.project.backups import Backup


@dataclass(frozen=True)
class RestoreOptions:
    backup: str | None = option(
        Spec(
            "Backup",
            "Its number in the list, or its file. By default the newest that is sound.",
            metavar="NUMBER|FILE",
        ),
        None,
    )
    list_only: bool = option(
        Spec("List", "List the backups, newest first, and change nothing.", flag="list"), False
    )


def restore_project(path: Path, options: RestoreOptions) -> tuple[str, ...]:
    """Returns what to tell the user."""
    if path.is_dir():
        raise PoseappError(f"{path} is a folder; give the project's file")
    if options.list_only and options.backup is not None:
        raise PoseappError("give either --list or --backup")
    if options.list_only:
        lines = (_line(*each) for each in enumerate(backups.backups_of(path), 1))
        return tuple(lines) or (f"{path} has no backups.",)
    backup = _chosen(path, options.backup)
    aside = backups.restore(path, backup)
    kept = f"The file that it replaces is kept as {aside}; give that as --backup to return to it."
    return (f"Restored {path} as it was on {backup.when}.", *[kept] * aside.exists())


def _line(number: int, backup: Backup) -> str:
    state = "" if backups.is_good(backup) else "  does not open"
    return f"{number:2}  {backup.when}  {backup.path.stat().st_size / 1e6:7.1f} MB{state}"


def _chosen(path: Path, word: str | None) -> Backup:
    if word is None:
        if (backup := backups.last_good(path)) is None:
            raise PoseappError(
                f"{path} has no backup that opens in {backups.folder_of(path)}; "
                "if you have a copy, give it with --backup"
            )
        return backup
    present = {str(number): each for number, each in enumerate(backups.backups_of(path), 1)}
    if word in present:
        return present[word]
    if not (file := Path(word)).is_file():
        raise PoseappError(
            f'--backup: "{word}" is no file, and {path} has {counted(len(present), "backup")}; '
            "see them with --list"
        )
    return Backup(file, datetime.fromtimestamp(file.stat().st_mtime).astimezone())
