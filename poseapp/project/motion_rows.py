"""The motion in the project file: in blocks of frames, so that a refit writes only its own."""

import math
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poseapp.project.mapped import mapped
from poseapp.project.model import Motion
from poseapp.project.rows import read_arrays, split, with_tuples, write_meta

BLOCK = 256  # Frames. It is part of the format.
MOTION_TABLE = """CREATE TABLE IF NOT EXISTS motion (
    subject INTEGER, block INTEGER, points BLOB NOT NULL, covariances BLOB NOT NULL,
    filled BLOB NOT NULL, doubted BLOB NOT NULL, PRIMARY KEY (subject, block))"""
# Each array's axes after the joint's, and the types that it may have.
ARRAYS = {
    "points": ((3,), ("<f8", "<f4")),
    "covariances": ((6,), ("<f8", "<f4")),
    "filled": ((), ("|b1",)),
}
DOUBT = "<i4"
MOST_IN_MEMORY = 16 << 20  # Bytes. A larger array is mapped from a scratch file.


def read_motion(database: sqlite3.Connection, meta: Mapping[str, Any]) -> Motion | None:
    """Raises ValueError if a block is missing or has the wrong length."""
    if meta["motion"] is None:
        return None
    details = with_tuples(meta["motion"])
    if "shape" not in details:  # Versions 1 and 2.
        return Motion(**details, **read_arrays(database, "motion"))
    shape, types = details.pop("shape"), details.pop("types")
    if "points" not in types:
        raise ValueError("the motion has no points")
    arrays: dict[str, Any] = {n: _read_array(database, n, shape, kind) for n, kind in types.items()}
    doubts = b"".join(blob for (blob,) in database.execute("SELECT doubted FROM motion"))
    arrays["doubted"] = np.frombuffer(doubts, DOUBT).reshape(-1, 5).astype(int)
    return Motion(**details, **arrays, windows=tuple(meta["motion_windows"]))


def _read_array(
    database: sqlite3.Connection, name: str, shape: tuple[int, ...], kind: str
) -> NDArray[Any]:
    axes, kinds = ARRAYS[name]
    if kind not in kinds:
        raise ValueError(f"the motion's {name} have the type {kind}")
    shape += axes
    frame_bytes, count = math.prod(shape[2:]) * np.dtype(kind).itemsize, -(-shape[1] // BLOCK)

    def blobs() -> Iterator[bytes]:
        rows = database.execute(
            f"SELECT subject, block, {name} FROM motion WHERE subject < ? AND block < ? "
            "ORDER BY subject, block",
            (shape[0], count),
        )
        for number, (subject, block, blob) in zip(range(shape[0] * count), rows, strict=True):
            frames = min(BLOCK, shape[1] - block * BLOCK)
            if (subject, block) != divmod(number, count) or len(blob) != frames * frame_bytes:
                raise ValueError(f"a part of the motion's {name} is missing")
            yield blob

    # Without room for a scratch file it simply stays in memory.
    if math.prod(shape[:2]) * frame_bytes > MOST_IN_MEMORY:
        with suppress(OSError), tempfile.TemporaryFile() as file:
            file.writelines(blobs())
            return mapped(file, shape, kind)
    return np.ndarray(shape, kind, bytearray().join(blobs()))


def write_motion(database: sqlite3.Connection, old: Motion | None, new: Motion | None) -> None:
    """Bring tables that hold `old` up to `new`."""
    if old is None or new is None or _layout(old) != _layout(new):
        database.execute("DELETE FROM motion")
        old = None
    details = split(new)[0]
    if new is None or details is None:
        write_meta(database, "motion", None)
        write_meta(database, "motion_windows", ())
        return
    small = {name: value for name, value in details.items() if name not in (*ARRAYS, "windows")}
    write_meta(database, "motion", small | _layout(new))
    if old is None or old.windows != new.windows:
        write_meta(database, "motion_windows", new.windows)
    for place in sorted(_suspects(old, new)):
        row = _row(new, *place)
        if old is None or row != _row(old, *place):
            database.execute("REPLACE INTO motion VALUES (?, ?, ?, ?, ?, ?)", (*place, *row))


def _layout(motion: Motion) -> dict[str, Any]:
    arrays = {name: getattr(motion, name) for name in ARRAYS}
    shape = motion.points.shape[:3]
    types = {}
    for name, (_, kinds) in ARRAYS.items():
        if (array := arrays[name]) is not None:
            types[name] = array.dtype.str if array.dtype.str in kinds else kinds[0]
    return {"shape": shape, "types": types}


def _suspects(old: Motion | None, new: Motion) -> set[tuple[int, int]]:
    """The subjects' blocks that may differ."""
    if old is not None and new.descent is not None and new.descent.parent() is old:
        return {
            (subject, block)
            for subject, frames in new.descent.runs
            for block in range(frames.start // BLOCK, -(-frames.stop // BLOCK))
        }
    # A fast camera has frames, and so doubted labels, past the project's last.
    doubted = np.vstack([each.doubted for each in (old, new) if each is not None])
    doubts = zip(doubted[:, 0].tolist(), (doubted[:, 2] // BLOCK).tolist(), strict=True)
    subjects, frames = new.points.shape[:2]
    return {*product(range(subjects), range(-(-frames // BLOCK))), *doubts}


def _row(motion: Motion, subject: int, block: int) -> list[bytes]:
    first, stop, types = block * BLOCK, (block + 1) * BLOCK, _layout(motion)["types"]
    row = [
        np.asarray(getattr(motion, name)[subject : subject + 1, first:stop], types[name]).tobytes()
        if name in types
        else b""
        for name in ARRAYS
    ]
    return [*row, motion.doubted_in(subject, range(first, stop)).astype(DOUBT).tobytes()]
