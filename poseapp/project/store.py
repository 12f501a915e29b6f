"""The open project file. Every edit is one transaction, so there is never unsaved work."""

import os
import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.files import replacing
from poseapp.base.names import counted
from poseapp.project import backups, schema
from poseapp.project.database import (
    SUFFIX,
    DamagedProject,
    NotAProject,
    check_length,
    connect,
    explaining,
    is_project_file,
    journal_of,
    obstacle,
    pragma,
    read_whole,
)
from poseapp.project.edits import Edit
from poseapp.project.honouring import honoured
from poseapp.project.media_search import found_beside
from poseapp.project.model import Project

__all__ = [
    "SUFFIX",
    "DamagedProject",
    "Store",
    "create_project_file",
    "is_project_file",
    "offering_backup",
    "refuse_existing",
    "save_copy",
]
_RESCUE = "save a copy of what is open, or restore a backup"


def create_project_file(path: Path, project: Project) -> None:
    """Write a new file, whole or not at all. An existing one is never replaced."""
    refuse_existing(path)
    with replacing(path) as scratch:
        scratch.touch()  # The system says better than SQLite why it cannot.
        try:
            with closing(connect(scratch)) as database, database:
                database.execute("PRAGMA journal_mode = MEMORY")
                database.execute("BEGIN")
                schema.create_tables(database)
                schema.write_changes(database, path.resolve().parent, None, project)
        except sqlite3.Error as error:
            raise PoseappError(f"cannot create {path}: {obstacle(error)}") from error
        except UnicodeError as error:
            raise PoseappError(f"cannot create {path}: {error}") from error
        refuse_existing(path)
        # That of a deleted project of this name, which SQLite would play back into the new one.
        journal_of(path).unlink(missing_ok=True)


def save_copy(project: Project, path: Path) -> None:
    """Write a project that is in memory to a new file, from which it finds the same media."""
    create_project_file(path, project)


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise PoseappError(f"{path} exists already; choose another name, or delete it first")


class Store:
    """An open project file, and the project in it.

    It keeps SQLite's rollback journal rather than a write-ahead log: between edits the one file
    is always complete, so it can be copied, synchronized or kept on a network drive.

    notices: what to tell the user once, on opening. guesses: those of them about media.
    spared: how many locked frames the latest edit had to leave alone.
    """

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            raise PoseappError(
                f"{path} is a folder, not a project; "
                f"give a {SUFFIX} file, or make one with poseapp new"
            )
        if not path.is_file():
            cure = _offer(path) or f"give a {SUFFIX} file, or make one with poseapp new"
            raise PoseappError(f"{path} does not exist; {cure}")
        self.path = path.resolve()
        self.spared = 0
        self._seen: object = None
        self._news = False
        self.guesses: tuple[str, ...] = ()
        with explaining(self.path, "open"):
            self._file = self.path.stat()
            self._database = connect(self.path)
        try:
            self._open()
        except BaseException:
            self.close()
            raise
        self.notices: tuple[str, ...] = (*_notices(self.path), *self.guesses)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the latest edit."""
        return (f"Left {counted(self.spared, 'locked frame')} unchanged.",) * bool(self.spared)

    def refresh(self) -> bool:
        """Take in what another program has written; True if there was any since the last call.

        While the file is gone the project stays as it is, so that a copy of it can be saved.
        """
        if self._absence() is None:
            with self._transaction("BEGIN", "read"):
                self._read_if_changed()
        news, self._news = self._news, False
        return news

    def commit(self, edit: Edit) -> Project:
        """Apply an edit to the latest project and save it. On failure nothing has changed."""
        self.spared = 0
        if edit.apply is None:
            return self.project
        if (absence := self._absence()) is not None:
            raise PoseappError(f"cannot save {self.path}: {absence}")
        with self._transaction("BEGIN IMMEDIATE", "save"):
            known = self.project
            if self._read_if_changed() and (edit.verbatim or _renumbered(known, self.project)):
                raise PoseappError(
                    f"cannot save {self.path}: another program has just changed it; try again"
                )
            changed, spared = edit.apply(self.project), 0
            if not edit.verbatim:
                changed, spared = honoured(self.project, changed)
            schema.write_changes(self._database, self.path.parent, self.project, changed)
            seen = self._state()
        self.project: Project = changed
        self.spared, self._seen = spared, seen
        return changed

    def _open(self) -> None:
        try:
            self.refresh()
        except DamagedProject as error:
            raise offering_backup(error) from error
        except NotAProject as error:
            if (offer := _offer(self.path)) is None:
                raise
            raise DamagedProject(self.path, "it has been overwritten", offer) from error

    def _absence(self) -> str | None:
        """What has become of the file, if the one that is open is no longer at its path."""
        try:
            if os.path.samestat(self._file, self.path.stat()):
                return None
        except FileNotFoundError:
            return "it has been moved or deleted; put it back, or save a copy of what is open"
        except OSError as error:
            return f"{os_reason(error)}; check its drive, or save a copy of what is open"
        return "another file has taken its place; open that, or save a copy of what is open"

    @contextmanager
    def _transaction(self, begin: str, verb: str) -> Iterator[None]:
        try:
            with explaining(self.path, verb), self._database:
                # SQLite trusts its cache while the count of saves is the same, which it may be
                # after another copy of the project has been written over this one.
                self._database.execute("PRAGMA shrink_memory")
                self._database.execute(begin)
                yield
        except DamagedProject as error:
            raise DamagedProject(self.path, error.reason, _RESCUE) from error
        except NotAProject as error:
            if self._seen is None:
                raise
            raise DamagedProject(self.path, "it has been overwritten", _RESCUE) from error

    def _state(self) -> object:
        """Differs once anyone else has changed the file."""
        labels = self._database.execute("SELECT json FROM meta WHERE key = 'labels_revision'")
        return labels.fetchall(), pragma(self._database, "data_version")

    def _read_if_changed(self) -> bool:
        with explaining(self.path, "read"):
            if self._seen is not None:
                check_length(self._database, self.path)
                if self._state() == self._seen:
                    return False
            project = read_whole(self._database, self.path)
            self.project, self.guesses = found_beside(project, self.path.parent)
            self._seen, self._news = self._state(), True
        return True


def offering_backup(error: DamagedProject) -> DamagedProject:
    """The same, with the last good backup as its cure."""
    cure = _offer(error.path) or "it has no backup, so use a copy of it"
    return DamagedProject(error.path, error.reason, cure)


def _renumbered(old: Project, new: Project) -> bool:
    """Whether an edit made from `old` might mean other cameras or joints in `new`."""
    cameras = old.camera_names
    return new.camera_names[: len(cameras)] != cameras or new.skeleton.names != old.skeleton.names


def _offer(path: Path) -> str | None:
    if (backup := backups.last_good(path)) is None:
        return None
    word = f'"{path}"' if os.name == "nt" else shlex.quote(str(path))
    return f"go back to its backup of {backup.when} with: poseapp restore {word}"


def _notices(path: Path) -> tuple[str, ...]:
    for each, what in ((path, path.name), (path.parent, f"The folder of {path.name}")):
        if not os.access(each, os.W_OK):
            return (f"{what} is read-only, so no change can be saved. Work on a copy elsewhere.",)
    folder = backups.folder_of(path)
    if os.path.lexists(folder) and not (folder.is_dir() and os.access(folder, os.W_OK)):
        return (f"No backups can be made, because {folder} is not a folder that can be written.",)
    return ()
