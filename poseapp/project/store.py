"""The project file. Every edit is one transaction, so there is never unsaved work."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.project import schema
from poseapp.project.edits import Edit
from poseapp.project.model import Project

SUFFIX = ".pose"
BUSY_SECONDS = 5.0


def create_project_file(path: Path, project: Project) -> None:
    """Write a new file, whole or not at all. An existing one is never replaced."""
    refuse_existing(path)
    with replacing(path) as scratch:
        try:
            with closing(sqlite3.connect(scratch)) as database, database:
                database.execute("BEGIN")
                schema.create_tables(database)
                schema.write_changes(database, path.resolve().parent, None, project)
        except (sqlite3.Error, UnicodeError) as error:
            raise PoseappError(f"cannot create {path}: {error}") from error
        refuse_existing(path)


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise PoseappError(f"{path} exists already; choose another name, or delete it first")


def is_project_file(path: Path) -> bool:
    """By the application id in SQLite's header."""
    try:
        with path.open("rb") as file:
            return file.read(72)[68:] == schema.APPLICATION_ID.to_bytes(4, "big")
    except OSError:
        return False


class Store:
    """An open project file, and the project in it.

    It keeps SQLite's rollback journal rather than a write-ahead log: between edits the one file
    is always complete, so it can be copied, synchronized or kept on a network drive.
    """

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            what = "is a folder, not a project" if path.is_dir() else "does not exist"
            raise PoseappError(f"{path} {what}; give a {SUFFIX} file, or make one with poseapp new")
        self.path = path.resolve()
        self._version = -1
        try:
            # A job opens the file and the window then takes it over, one thread at a time.
            self._database = sqlite3.connect(
                f"{self.path.as_uri()}?mode=rw",
                uri=True,
                timeout=BUSY_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
        except sqlite3.Error as error:
            raise PoseappError(f"cannot open {path}: {error}") from error
        try:
            self.refresh()
        except PoseappError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def refresh(self) -> bool:
        """Take in what another program has written; True if there was anything."""
        with self._transaction("BEGIN", "read"):
            return self._read_if_changed()

    def commit(self, edit: Edit) -> Project:
        """Apply an edit to the latest project and save it. On failure nothing has changed."""
        if edit.apply is None:
            return self.project
        with self._transaction("BEGIN IMMEDIATE", "save"):
            self._read_if_changed()
            changed = edit.apply(self.project)
            schema.write_changes(self._database, self.path.parent, self.project, changed)
        self.project: Project = changed
        return changed

    @contextmanager
    def _transaction(self, begin: str, verb: str) -> Iterator[None]:
        try:
            with self._database:
                self._database.execute(begin)
                yield
        except sqlite3.Error as error:
            raise PoseappError(self._explain(error, verb)) from error

    def _explain(self, error: sqlite3.Error, verb: str) -> str:
        cures = {
            sqlite3.SQLITE_NOTADB: "it is not a poseapp project",
            sqlite3.SQLITE_CORRUPT: "the file is damaged; use a copy of it",
            sqlite3.SQLITE_BUSY: "another program is writing to it; try again",
            sqlite3.SQLITE_FULL: "the disk is full; free some space and try again",
            sqlite3.SQLITE_READONLY: "it has been moved, or it or its folder is read-only",
        }
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        return f"cannot {verb} {self.path}: {cures.get(code, error)}"

    def _pragma(self, name: str) -> int:
        return int(self._database.execute(f"PRAGMA {name}").fetchone()[0])

    def _read_if_changed(self) -> bool:
        version = self._pragma("data_version")
        if version == self._version:
            return False
        if self._pragma("application_id") != schema.APPLICATION_ID:
            raise PoseappError(f"cannot read {self.path}: it is not a poseapp project")
        if self._pragma("user_version") > schema.FORMAT_VERSION:
            raise PoseappError(f"{self.path} was saved by a newer poseapp; update to open it")
        try:
            self.project = schema.read_project(self._database, self.path.parent)
        except (ValueError, KeyError, TypeError, EOFError) as error:
            raise PoseappError(f"{self.path} is damaged ({error}); use a copy of it") from error
        self._version = version
        return True
