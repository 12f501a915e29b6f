"""The SQLite file under a project: connecting, reading it whole, and saying what went wrong."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tokenize import TokenError

from poseapp.base.errors import PoseappError
from poseapp.project import schema
from poseapp.project.model import Project

SUFFIX = ".pose"
BUSY_SECONDS = 5.0
SQLITE_MAGIC = b"SQLite format 3\0"
ID_END = 72  # The application id is the four bytes of the header before this.
# What reading raises when the rows are not what was written. NumPy tokenizes an array's header.
_NONSENSE = (ValueError, LookupError, TypeError, AttributeError, EOFError, SyntaxError, TokenError)


class DamagedProject(PoseappError):
    """A project's file is cut short or corrupt. reason: how that shows, in a few words."""

    def __init__(self, path: Path, reason: str, cure: str = "use a backup or a copy of it") -> None:
        super().__init__(path, reason, cure)
        self.path, self.reason, self.cure = path, reason, cure

    def __str__(self) -> str:
        return f"{self.path} is damaged ({self.reason}); {self.cure}"


class NotAProject(PoseappError):
    """Nothing in the file says that it is a project."""


class NewerProject(PoseappError):
    """The file's format is later than this program's."""


def connect(path: Path, query: str = "mode=rw") -> sqlite3.Connection:
    """Never makes a file. One that cannot be written is opened for reading."""
    # A job opens the file and the window then takes it over, one thread at a time.
    return sqlite3.connect(
        f"{path.absolute().as_uri()}?{query}",
        uri=True,
        timeout=BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )


def pragma(database: sqlite3.Connection, name: str) -> int:
    return int(database.execute(f"PRAGMA {name}").fetchone()[0])


def journal_of(path: Path) -> Path:
    """Where SQLite keeps what it needs to take back a save that was cut short."""
    return path.with_name(f"{path.name}-journal")


def is_project_file(path: Path) -> bool:
    """By the application id in SQLite's header, so a damaged project may be one too."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises without permission)
        return False
    # Through SQLite if possible: closing a file by other means drops this process's locks on it.
    with suppress(sqlite3.Error), closing(connect(path, "immutable=1")) as database:
        if pragma(database, "application_id") == schema.APPLICATION_ID:
            return True
    with suppress(OSError):
        return _header(path)[ID_END - 4 :] == schema.APPLICATION_ID.to_bytes(4, "big")
    return False


def read_whole(database: sqlite3.Connection, path: Path) -> Project:
    """Within a transaction."""
    if pragma(database, "application_id") != schema.APPLICATION_ID:
        raise _unrecognized(path)
    if pragma(database, "user_version") > schema.FORMAT_VERSION:
        raise NewerProject(f"{path} was saved by a newer poseapp; update to open it")
    check_length(database, path)
    try:
        return schema.read_project(database, path.parent)
    except (*_NONSENSE, PoseappError) as error:
        raise DamagedProject(path, "part of it cannot be read") from error


def check_length(database: sqlite3.Connection, path: Path) -> None:
    """SQLite misses a cut within the last page, and reads zeros there."""
    size = max(1, pragma(database, "page_count")) * pragma(database, "page_size")
    if path.stat().st_size < size:
        raise DamagedProject(path, "it is cut short")


def verify(path: Path) -> None:
    """Raises unless all of the file is sound and it opens."""
    with explaining(path, "read"), closing(connect(path)) as database:
        database.execute("BEGIN")
        read_whole(database, path)
        if database.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
            raise DamagedProject(path, "its tables are inconsistent")


@contextmanager
def explaining(path: Path, verb: str) -> Iterator[None]:
    """Turns SQLite's errors about the file into ours."""
    try:
        yield
    except UnicodeDecodeError as error:  # SQLite's message quotes the damage.
        raise DamagedProject(path, "part of it cannot be read") from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", None)
        kind = None if code is None else code & 0xFF
        if kind in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            raise _unrecognized(path) from error
        # A missing table, or text that is no UTF-8, for which there is no code.
        unreadable = isinstance(error, sqlite3.OperationalError)
        if verb == "read" and unreadable and kind in (sqlite3.SQLITE_ERROR, None):
            raise DamagedProject(path, "part of it cannot be read") from error
        raise PoseappError(f"cannot {verb} {path}: {obstacle(error)}") from error


def obstacle(error: sqlite3.Error) -> str:
    """Why SQLite could not go on, and the cure."""
    code = getattr(error, "sqlite_errorcode", 0)
    cures = {
        sqlite3.SQLITE_BUSY: "another program is using it; try again",
        sqlite3.SQLITE_FULL: "the disk is full; free some space and try again",
        sqlite3.SQLITE_IOERR: "the disk is full, over its quota or failing; check it and try again",
        sqlite3.SQLITE_READONLY: "it or its folder is read-only; allow writing, or work on a copy",
        sqlite3.SQLITE_READONLY_ROLLBACK: "a save was cut short, and taking that back needs "
        "writing; allow it, or copy the project together with its -journal file",
        sqlite3.SQLITE_CANTOPEN: "it or its folder cannot be accessed; check the permissions",
    }
    return cures.get(code) or cures.get(code & 0xFF) or str(error)


def _unrecognized(path: Path) -> PoseappError:
    """For a file that SQLite does not find to be a project: whether it has been one."""
    if is_project_file(path):
        return DamagedProject(path, "it is cut short or partly overwritten")
    start = _header(path)
    ends_early = len(start) < ID_END and SQLITE_MAGIC.startswith(start[: len(SQLITE_MAGIC)])
    if ends_early and path.suffix.lower() == SUFFIX:
        return DamagedProject(path, "it is cut short" if start else "it is empty")
    return NotAProject(f"cannot read {path}: it is not a poseapp project")


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(ID_END)
