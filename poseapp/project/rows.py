"""The ways in which the project file holds things: JSON, arrays, and paths beside it."""

import io
import json
import os
import sqlite3
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from poseapp.body.mesh.skin import Skin
from poseapp.priors.clips import Clip
from poseapp.project.model import Calibration, Motion
from poseapp.project.review import Reference
from poseapp.project.surroundings import Background


def media_at(folder: Path, relative: str | None, absolute: str | None) -> Path | None:
    """The media beside the project, or where it last was if only the project has moved."""
    if relative is None:
        return None
    beside = Path(os.path.normpath(folder / relative))
    if absolute is not None and not os.path.exists(beside) and os.path.exists(absolute):  # noqa: PTH110
        return Path(absolute)
    # Another Windows drive has no relative path; elsewhere it is simply missing, under its name.
    return Path(relative) if PureWindowsPath(relative).drive else beside


def media_columns(folder: Path, media: Path | None) -> tuple[str | None, str | None]:
    if media is None:
        return None, None
    beside = media.is_absolute() and media.drive == folder.drive
    return (Path(os.path.relpath(media, folder)) if beside else media).as_posix(), media.as_posix()


def write_meta(database: sqlite3.Connection, key: str, value: object) -> None:
    database.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, json.dumps(value)))


def split(
    result: Calibration | Motion | Background | Reference | Skin | Clip | None,
) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    """A result's fields: those for JSON, and the arrays."""
    if result is None:
        return None, {}
    values = {part.name: getattr(result, part.name) for part in fields(result) if part.init}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return {name: value for name, value in values.items() if name not in arrays}, arrays


def with_tuples(details: Mapping[str, Any]) -> dict[str, Any]:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return {key: frozen(value) for key, value in details.items()}


def write_result(
    database: sqlite3.Connection, owner: str, details: object, arrays: Mapping[str, Any]
) -> None:
    write_meta(database, owner, details)
    write_arrays(database, owner, arrays)


def write_arrays(database: sqlite3.Connection, owner: str, arrays: Mapping[str, Any]) -> None:
    database.execute("DELETE FROM arrays WHERE owner = ?", (owner,))
    for name, array in arrays.items():
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        database.execute("INSERT INTO arrays VALUES (?, ?, ?)", (owner, name, buffer.getbuffer()))


def read_arrays(database: sqlite3.Connection, owner: str) -> dict[str, Any]:
    rows = database.execute("SELECT name, npy FROM arrays WHERE owner = ?", (owner,))
    return {name: np.load(io.BytesIO(blob), allow_pickle=False) for name, blob in rows}
