"""Which steps are done, kept in a hidden SQLite file beside the project.

SQLite gives what a kill at any moment calls for: whole writes, and a lock that dies with its
process. That leaves the moment between saving an edit and noting it. So a step is noted just
before, with the count of saves that the project is about to reach, and holds only if it has.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from poseapp.base.errors import PoseappError

WAIT_SECONDS = 10.0  # Longer than the workers of a killed batch take to leave.


class Done(NamedTuple):
    """saves: the project's `saves_of` after the step. wrote: it left its file or folder."""

    words: list[str | None]
    saves: int
    wrote: bool = False


def state_path(project: Path) -> Path:
    return project.with_name(f".{project.name}.batch")


def saves_of(project: Path) -> int:
    """SQLite's count of the file's transactions; 0 if there is no file.

    Never call this during a transaction: closing a file drops the process's locks on it.
    """
    if not project.is_file():
        return 0
    uri = f"{project.resolve().as_uri()}?mode=rw"
    with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as database:
        database.execute("PRAGMA schema_version")  # Rolls back a save that was cut short.
    with project.open("rb") as file:
        return int.from_bytes(file.read(28)[24:], "big")


class State:
    """One recipe's steps on one project."""

    def __init__(self, database: sqlite3.Connection, recipe: str) -> None:
        self._database, self._recipe = database, json.dumps(recipe)

    def read(self) -> list[Done]:
        rows = self._database.execute(
            "SELECT words, saves, wrote FROM steps WHERE recipe = ? ORDER BY number", [self._recipe]
        )
        return [Done(json.loads(words), saves, bool(wrote)) for words, saves, wrote in rows]

    def note(self, number: int, done: Done) -> None:
        self._database.execute(
            "REPLACE INTO steps VALUES (?, ?, ?, ?, ?)",
            [self._recipe, number, json.dumps(done.words), done.saves, done.wrote],
        )

    def forget(self, first: int = 0) -> None:
        self._database.execute(
            "DELETE FROM steps WHERE recipe = ? AND number >= ?", [self._recipe, first]
        )


@contextmanager
def holding_state(project: Path, recipe: str) -> Iterator[State]:
    """No other batch can work on the project meanwhile."""
    path = state_path(project)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, WAIT_SECONDS, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")
            # Only now, or two batches that start together would each keep a read lock.
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute(
                "CREATE TABLE IF NOT EXISTS steps "
                "(recipe, number, words, saves, wrote, PRIMARY KEY (recipe, number))"
            )
            if not project.exists():
                database.execute("DELETE FROM steps")
            database.execute("COMMIT")
            yield State(database, recipe)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY:
            raise PoseappError("another batch is working on it; wait for that to end") from error
        cure = "delete it to start over" if path.exists() else "check that its folder is writable"
        raise PoseappError(f"cannot keep track in {path} ({error}); {cure}") from error
