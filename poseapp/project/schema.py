"""A project's tables: turning rows into a Project, and a change into rows.

docs/project-format.md describes the same layout for other readers. Nothing stored can run: there
is only JSON, raw numbers, and .npy arrays read without pickles.
"""

import json
import sqlite3
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.body.skeleton_file import skeleton_from_table, skeleton_to_table
from poseapp.geometry.camera import CameraPath
from poseapp.project.edits import changed_parts
from poseapp.project.extras import read_extras, write_extras
from poseapp.project.label_rows import read_labels, write_labels
from poseapp.project.labels import Labels
from poseapp.project.model import Calibration, Project, Subject, View
from poseapp.project.motion_rows import MOTION_TABLE, read_motion, write_motion
from poseapp.project.rows import (
    media_at,
    media_columns,
    read_arrays,
    split,
    with_tuples,
    write_arrays,
    write_meta,
    write_result,
)

APPLICATION_ID = int.from_bytes(b"pose", "big")
FORMAT_VERSION = 3
PATHS = {"paths": "", "unrefined": "unrefined"}  # How the names of their arrays begin.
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
    MOTION_TABLE,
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
        View(
            name, (width, height), np.frombuffer(times, "<f8"), media_at(folder, near, far), offset
        )
        for name, width, height, times, near, far, offset in cameras
    )
    rows = database.execute("SELECT name, height, body FROM subjects ORDER BY number")
    subjects = tuple(Subject(*row, **with_tuples(json.loads(body))) for *row, body in rows)
    if not (views and subjects and all(view.frames for view in views)):
        raise ValueError("it has no cameras or no subjects")

    labels = read_labels(database, len(skeleton.joints), meta["labels_revision"])
    calibration = None
    if (details := meta["calibration"]) is not None:
        arrays = read_arrays(database, "calibration")
        for part, prefix in PATHS.items():
            each = (arrays.get(f"{prefix}{camera}") for camera in range(details[part]))
            details[part] = [None if rows is None else CameraPath(rows) for rows in each]
        calibration = Calibration(**with_tuples(details | {"warps": arrays.get("warps")}))
    motion = read_motion(database, meta)
    parts = skeleton, views, subjects, labels, calibration, motion, meta["description"]
    return Project(*parts, **read_extras(database, folder, meta))


def write_changes(
    database: sqlite3.Connection, folder: Path, old: Project | None, new: Project
) -> None:
    """Bring tables that hold `old` (None: nothing yet) up to `new`."""
    parts = [part.name for part in fields(new)] if old is None else changed_parts(old, new)
    if parts and database.execute("PRAGMA user_version").fetchone()[0] < FORMAT_VERSION:
        _upgrade(database, new)
    elif "motion" in parts:
        write_motion(database, old.motion if old else None, new.motion)
    if "skeleton" in parts:
        write_meta(database, "skeleton", skeleton_to_table(new.skeleton))
    if "description" in parts:
        write_meta(database, "description", new.description)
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
        write_labels(database, Labels(0) if old is None else old.labels, new.labels)
    if "calibration" in parts:
        details, arrays = split(new.calibration)
        if details is not None:
            for part, prefix in PATHS.items():
                paths, details[part] = details[part], len(details[part])
                arrays |= {f"{prefix}{n}": path.rows for n, path in enumerate(paths) if path}
        write_result(database, "calibration", details, arrays)
    write_extras(database, folder, old, new, parts)


def _upgrade(database: sqlite3.Connection, new: Project) -> None:
    """From version 1 or 2, which kept the motion's arrays whole, within the first edit."""
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    database.execute(MOTION_TABLE)
    write_arrays(database, "motion", {})
    write_motion(database, None, new.motion)


def _camera_row(folder: Path, view: View) -> tuple[Any, ...]:
    times = view.times.astype("<f8").tobytes()
    return view.name, *view.size, *media_columns(folder, view.media), view.offset, times


def _body(subject: Subject) -> str:
    return json.dumps({name: getattr(subject, name) for name in ("build", "lengths", "depths")})
