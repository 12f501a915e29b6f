"""Rolling backups of a project, in a hidden folder beside it, and going back to one.

The folder is hidden and its files have another suffix, so that no pattern for projects or for
the folders of takes finds them.
"""

import math
import os
import shutil
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.files import flush_to_disk, replacing, scratches_in
from poseapp.base.progress import Progress
from poseapp.project.database import (
    BUSY_SECONDS,
    DamagedProject,
    NotAProject,
    check_length,
    connect,
    explaining,
    journal_of,
    obstacle,
    verify,
)

INTERVAL = timedelta(minutes=10)
MOST, FEWEST = 24, 5
MOST_BYTES = 1 << 30  # In all, unless the fewest take more.
STAMP = "%Y-%m-%dT%H%M%SZ"
STEP_PAGES = 1024  # 4 MB, after which a waiting save gets its turn.
ATTEMPTS, POLITE_ATTEMPTS = 20, 3
LONGEST_HOLD = 1.0  # Seconds for which saves may be kept waiting once the polite attempts failed.


@dataclass(frozen=True)
class Backup:
    """time: when it was made, in the local time zone."""

    path: Path
    time: datetime

    @property
    def when(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M}"


def folder_of(project_path: Path) -> Path:
    path = project_path.resolve()
    return path.with_name(f".{path.name}.backups")


def backups_of(project_path: Path) -> list[Backup]:
    """Newest first."""
    found = []
    with suppress(OSError):
        for path in folder_of(project_path).glob("*.backup"):
            with suppress(ValueError):
                made = datetime.strptime(path.stem, STAMP).replace(tzinfo=UTC)
                found.append(Backup(path, made.astimezone()))
    return sorted(found, key=lambda each: each.time, reverse=True)


def is_good(backup: Backup) -> bool:
    try:
        verify(backup.path)
    except (PoseappError, OSError):
        return False
    return True


def last_good(project_path: Path) -> Backup | None:
    """The newest that is sound and opens."""
    return next(filter(is_good, backups_of(project_path)), None)


def back_up(
    project_path: Path, progress: Progress, *, urgent: bool = False, now: datetime | None = None
) -> Backup | None:
    """Make a backup if one is due. Any thread may, while the project is being edited.

    urgent: even if there is a recent one.
    Returns None if there is a recent one, nothing has changed, or saves left it no time.
    Raises DamagedProject if the project is, and PoseappError if the backup cannot be written.
    """
    path, folder = project_path.resolve(), folder_of(project_path)
    now = (now or datetime.now(UTC)).astimezone(UTC).replace(microsecond=0)
    present = backups_of(path)
    # One from the future, after a wrong clock, must not put off all others.
    if not urgent and any(abs(now - each.time) < INTERVAL for each in present):
        return None
    while any(each.time == now for each in present):
        now += timedelta(seconds=1)
    made = Backup(folder / f"{now.strftime(STAMP)}.backup", now.astimezone())
    try:
        state = path.stat()
        if present and _is_copy_of(present[0], state):
            return None
        _make_room(folder, state.st_size)
        with replacing(made.path) as scratch:
            scratch.touch(state.st_mode & 0o666 | 0o600)  # As private as the project.
            _copy(path, scratch, progress.part(0.0, 0.7))
            progress.report(0.7, "Checking the backup")
            verify(scratch)
            flush_to_disk(scratch)
            os.utime(scratch, ns=(state.st_atime_ns, state.st_mtime_ns))
        sizes = [each.path.stat().st_size for each in (made, *present)]
        for number in surplus([now - each.time for each in (made, *present)], sizes):
            present[number - 1].path.unlink(missing_ok=True)
    except _Overtaken:
        return None
    except DamagedProject as error:  # What is wrong with the copy is wrong with the project.
        raise DamagedProject(path, error.reason) from error
    except NotAProject as error:
        raise DamagedProject(path, "it has been overwritten") from error
    except OSError as error:
        raise PoseappError(f"cannot back up {path}: {os_reason(error)}") from error
    return made


def surplus(ages: Sequence[timedelta], sizes: Sequence[int]) -> list[int]:
    """Which to delete of some backups, newest first, so that the gaps grow with their age.

    Each time the one goes whose neighbours are closest on a logarithmic scale of age. The
    oldest stays, and so do the newest two, as the very newest may hold the mistake to be undone.
    """
    scale = [math.log1p(max(0.0, age / INTERVAL)) for age in ages]
    kept, gone = list(range(len(ages))), []
    while len(kept) > MOST or (len(kept) > FEWEST and sum(sizes[n] for n in kept) > MOST_BYTES):
        gaps = {n: scale[kept[n + 1]] - scale[kept[n - 1]] for n in range(2, len(kept) - 1)}
        gone.append(kept.pop(min(gaps, key=gaps.__getitem__)))
    return gone


def restore(project_path: Path, backup: Backup) -> Path:
    """Put a backup in the project's place. Returns where the file that was there is kept.

    If there was none, nothing is at that path.
    """
    path, folder = project_path.resolve(), folder_of(project_path)
    verify(backup.path)
    stamp = datetime.now(UTC).strftime(STAMP)
    names = (f"{stamp}{f'-{n}' if n > 1 else ''}.replaced" for n in count(1))
    aside = next(folder / name for name in names if not (folder / name).exists())
    with replacing(path) as scratch:
        shutil.copy(backup.path, scratch)
        scratch.chmod(scratch.stat().st_mode | 0o200)
        flush_to_disk(scratch)
        folder.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):
            path.rename(aside)
        # Left where it is, SQLite would play it back into the restored file.
        with suppress(FileNotFoundError):
            journal_of(path).rename(journal_of(aside))
    return aside


class _Overtaken(Exception):
    """A save has made the copy start again. seconds: how long all of it would have taken."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds = seconds


def _is_copy_of(backup: Backup, project: os.stat_result) -> bool:
    """A backup bears the time at which the project was last changed."""
    own = backup.path.stat()
    return (own.st_mtime_ns, own.st_size) == (project.st_mtime_ns, project.st_size)


def _make_room(folder: Path, size: int) -> None:
    """Clear away what killed processes left, and never take the room that saving needs."""
    folder.mkdir(exist_ok=True)
    for left in scratches_in(folder):
        with suppress(OSError):
            if time.time() - left.stat().st_ctime > INTERVAL.total_seconds():
                left.unlink()
    if shutil.disk_usage(folder).free < 2 * size:
        raise PoseappError(f"cannot write a backup to {folder}: the disk is nearly full")


def _copy(path: Path, to: Path, progress: Progress) -> None:
    """In steps, between which others can save. If they keep doing so, at once if that is brief."""
    seconds = math.inf
    for attempt in range(ATTEMPTS):
        at_once = attempt >= POLITE_ATTEMPTS and seconds < LONGEST_HOLD
        try:
            return _copy_in_steps(path, to, -1 if at_once else STEP_PAGES, progress)
        except _Overtaken as overtaken:
            seconds = min(seconds, overtaken.seconds)
    raise _Overtaken


def _copy_in_steps(path: Path, to: Path, pages: int, progress: Progress) -> None:
    last, quickest, copied = time.monotonic(), math.inf, 0

    def stepped(status: int, left: int, total: int) -> None:
        nonlocal last, quickest, copied
        if status == sqlite3.SQLITE_BUSY and time.monotonic() - last > BUSY_SECONDS:
            raise PoseappError(f"cannot back up {path}: another program is using it")
        if status == sqlite3.SQLITE_OK:
            quickest = min(quickest, time.monotonic() - last)
            if total - left <= copied:
                raise _Overtaken(quickest * total / pages)
            copied = total - left
            progress.report(copied / total, "Backing up")
            last = time.monotonic()

    with explaining(path, "read"), closing(connect(path)) as source, closing(connect(to)) as target:
        with source:
            source.execute("BEGIN")
            check_length(source, path)  # The copy would be filled up with zeros.
        target.execute("PRAGMA journal_mode = MEMORY")
        target.execute("PRAGMA synchronous = OFF")  # Or the last step would wait for the disk.
        try:
            source.backup(target, pages=pages, progress=stepped, sleep=0.02)
        except sqlite3.OperationalError as error:
            raise PoseappError(
                f"cannot write a backup to {to.parent}: {obstacle(error)}"
            ) from error
