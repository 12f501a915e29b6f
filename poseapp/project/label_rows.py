"""The labels in the project file, a chunk to a row."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby

import numpy as np

from poseapp.project.labels import CHUNK, RECORD, Labels, Layer, Records, Track
from poseapp.project.rows import write_meta
from poseapp.project.shelf import Shelf

FIRST_RECORD = np.dtype(RECORD.descr[:-1])  # Version 1 had no method.
MOST_IN_MEMORY = 64 << 20  # Bytes. Labels that take more go on a shelf.


def read_labels(database: sqlite3.Connection, joints: int, revision: str) -> Labels:
    """All of them, so that the result owes nothing to the file afterwards."""
    (count,) = database.execute("SELECT count(*) FROM labels").fetchone()
    shelf = None
    # Without room for a scratch file they simply stay in memory.
    if count * CHUNK * joints * RECORD.itemsize > MOST_IN_MEMORY:
        with suppress(OSError):
            shelf = Shelf((CHUNK, joints), RECORD)
    rows = database.execute(
        "SELECT subject, camera, layer, chunk, records FROM labels ORDER BY subject, camera"
    )
    tracks: dict[Track, Mapping[int, Records]] = {}
    for (subject, camera), own in groupby(rows, lambda row: row[:2]):
        layers: dict[int, dict[int, Records]] = {}
        for _, _, layer, number, blob in own:
            layers.setdefault(layer, {})[number] = _records(blob, joints)
        part = Labels(joints, {Track(subject, camera, Layer(n)): v for n, v in layers.items()})
        if shelf is not None:
            try:
                part = part.shelved(shelf)
            except OSError:
                shelf = None
        tracks |= part.tracks
    return Labels(joints, tracks, revision)


def _records(blob: bytes, joints: int) -> Records:
    """A chunk keeps the layout of version 1 until it is next written."""
    if len(blob) == CHUNK * joints * RECORD.itemsize:
        return np.ndarray((CHUNK, joints), RECORD, blob)
    records = np.zeros((CHUNK, joints), RECORD)
    records[list(FIRST_RECORD.names or ())] = np.frombuffer(blob, FIRST_RECORD).reshape(
        CHUNK, joints
    )
    records.flags.writeable = False
    return records


def write_labels(database: sqlite3.Connection, old: Labels, new: Labels) -> None:
    for track, number, chunk in new.changes_since(old):
        key = (*map(int, track), number)
        if chunk is None:
            database.execute(
                "DELETE FROM labels WHERE (subject, camera, layer, chunk) = (?, ?, ?, ?)", key
            )
        else:
            row = (*key, chunk.tobytes())
            database.execute("INSERT OR REPLACE INTO labels VALUES (?, ?, ?, ?, ?)", row)
    write_meta(database, "labels_revision", new.revision)
