"""A project's tables: turning rows into a Project, and a change into rows.

docs/project-format.md describes the same layout for other readers. Nothing stored can run: there
is only JSON, raw numbers, and .npy arrays read without pickles.
"""

import io
import json
import os
import sqlite3
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from poseapp.body.skeleton_file import skeleton_from_table, skeleton_to_table
from poseapp.geometry.camera import CameraPath
from poseapp.project.edits import changed_parts
from poseapp.project.labels import CHUNK, RECORD, Labels, Layer, Records, Track
from poseapp.project.model import Calibration, Motion, Project, Subject, View

APPLICATION_ID = int.from_bytes(b"pose", "big")
FORMAT_VERSION = 1
TABLES = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, json TEXT NOT NULL)",
    """CREATE TABLE cameras (
        number INTEGER PRIMARY KEY, name TEXT NOT NULL, width INTEGER NOT NULL,
        height INTEGER NOT NULL, media TEXT, media_absolute TEXT, time_offset REAL NOT NULL,
        times BLOB NOT NULL)""",
    """CREATE TABLE subjects (
        number INTEGER PRIMARY KEY, name TEXT NOT NULL, height REAL, body TEXT NOT NULL)""",
    """CREATE TABLE labels (
        subject INTEGER, camera INTEGER, layer INTEGER, chunk INTEGER, records BLOB NOT NULL,
        PRIMARY KEY (subject, camera, layer, chunk))""",
    "CREATE TABLE arrays (owner TEXT, name TEXT, npy BLOB NOT NULL, PRIMARY KEY (owner, name))",
)


def create_tables(database: sqlite3.Connection) -> None:
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    for statement in TABLES:
        database.execute(statement)


def read_project(database: sqlite3.Connection, folder: Path) -> Project:
    meta = {key: json.loads(text) for key, text in database.execute("SELECT key, json FROM meta")}
    skeleton = skeleton_from_table(meta["skeleton"])
    cameras = database.execute(
        "SELECT name, width, height, times, media, media_absolute, time_offset "
        "FROM cameras ORDER BY number"
    )
    views = tuple(
        View(name, (width, height), np.frombuffer(times, "<f8"), _media(folder, near, far), offset)
        for name, width, height, times, near, far, offset in cameras
    )
    rows = database.execute("SELECT name, height, body FROM subjects ORDER BY number")
    subjects = tuple(Subject(*row, **_with_tuples(json.loads(body))) for *row, body in rows)
    if not (views and subjects and all(view.frames for view in views)):
        raise ValueError("it has no cameras or no subjects")

    tracks: dict[Track, dict[int, Records]] = {}
    chunks = database.execute("SELECT subject, camera, layer, chunk, records FROM labels")
    for subject, camera, layer, number, blob in chunks:
        chunk = np.frombuffer(blob, RECORD).reshape(CHUNK, len(skeleton.joints))
        tracks.setdefault(Track(subject, camera, Layer(layer)), {})[number] = chunk
    labels = Labels(len(skeleton.joints), tracks, meta["labels_revision"])

    calibration = motion = None
    if (details := meta["calibration"]) is not None:
        arrays = _read_arrays(database, "calibration")
        each = (arrays.get(str(camera)) for camera in range(details.pop("cameras")))
        paths = tuple(None if rows is None else CameraPath(rows) for rows in each)
        calibration = Calibration(paths, **_with_tuples(details))
    if (details := meta["motion"]) is not None:
        motion = Motion(**_with_tuples(details), **_read_arrays(database, "motion"))
    return Project(skeleton, views, subjects, labels, calibration, motion, meta["description"])


def write_changes(
    database: sqlite3.Connection, folder: Path, old: Project | None, new: Project
) -> None:
    """Bring tables that hold `old` (None: nothing yet) up to `new`."""
    parts = [part.name for part in fields(new)] if old is None else changed_parts(old, new)
    if "skeleton" in parts:
        _write_meta(database, "skeleton", skeleton_to_table(new.skeleton))
    if "description" in parts:
        _write_meta(database, "description", new.description)
    if "views" in parts:
        database.execute("DELETE FROM cameras")
        rows = [(number, *_camera_row(folder, view)) for number, view in enumerate(new.views)]
        database.executemany("INSERT INTO cameras VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
    if "subjects" in parts:
        database.execute("DELETE FROM subjects")
        rows = [
            (number, each.name, each.height, _body(each))
            for number, each in enumerate(new.subjects)
        ]
        database.executemany("INSERT INTO subjects VALUES (?, ?, ?, ?)", rows)
    if "labels" in parts:
        _write_labels(database, Labels(0) if old is None else old.labels, new.labels)
    if "calibration" in parts:
        details, arrays = _split(new.calibration)
        if details is not None:
            paths = details.pop("paths")
            details["cameras"] = len(paths)
            arrays = {str(n): path.rows for n, path in enumerate(paths) if path is not None}
        _write_result(database, "calibration", details, arrays)
    if "motion" in parts:
        _write_result(database, "motion", *_split(new.motion))


def _media(folder: Path, relative: str | None, absolute: str | None) -> Path | None:
    """The media beside the project, or where it last was if only the project has moved."""
    if relative is None:
        return None
    beside = Path(os.path.normpath(folder / relative))
    if absolute is not None and not os.path.exists(beside) and os.path.exists(absolute):  # noqa: PTH110
        return Path(absolute)
    # Another Windows drive has no relative path; elsewhere it is simply missing, under its name.
    return Path(relative) if PureWindowsPath(relative).drive else beside


def _camera_row(folder: Path, view: View) -> tuple[Any, ...]:
    relative = absolute = None
    if view.media is not None:
        relative = absolute = view.media.as_posix()
        if view.media.is_absolute() and view.media.drive == folder.drive:
            relative = Path(os.path.relpath(view.media, folder)).as_posix()
    times = view.times.astype("<f8").tobytes()
    return view.name, *view.size, relative, absolute, view.offset, times


def _body(subject: Subject) -> str:
    return json.dumps({name: getattr(subject, name) for name in ("build", "lengths", "depths")})


def _write_meta(database: sqlite3.Connection, key: str, value: object) -> None:
    database.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, json.dumps(value)))


def _write_labels(database: sqlite3.Connection, old: Labels, new: Labels) -> None:
    for track, number, chunk in new.changes_since(old):
        key = (*map(int, track), number)
        if chunk is None:
            database.execute(
                "DELETE FROM labels WHERE (subject, camera, layer, chunk) = (?, ?, ?, ?)", key
            )
        else:
            row = (*key, chunk.tobytes())
            database.execute("INSERT OR REPLACE INTO labels VALUES (?, ?, ?, ?, ?)", row)
    _write_meta(database, "labels_revision", new.revision)


def _split(result: Calibration | Motion | None) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    """A result's fields: those for JSON, and the arrays."""
    if result is None:
        return None, {}
    values = {part.name: getattr(result, part.name) for part in fields(result)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return {name: value for name, value in values.items() if name not in arrays}, arrays


def _with_tuples(details: Mapping[str, Any]) -> dict[str, Any]:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return {key: frozen(value) for key, value in details.items()}


def _write_result(
    database: sqlite3.Connection, owner: str, details: object, arrays: Mapping[str, Any]
) -> None:
    _write_meta(database, owner, details)
    database.execute("DELETE FROM arrays WHERE owner = ?", (owner,))
    for name, array in arrays.items():
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        database.execute("INSERT INTO arrays VALUES (?, ?, ?)", (owner, name, buffer.getbuffer()))


def _read_arrays(database: sqlite3.Connection, owner: str) -> dict[str, Any]:
    rows = database.execute("SELECT name, npy FROM arrays WHERE owner = ?", (owner,))
    return {name: np.load(io.BytesIO(blob), allow_pickle=False) for name, blob in rows}
