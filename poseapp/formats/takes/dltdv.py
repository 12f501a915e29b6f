"""Reading the points that DLTdv 5 to 8 and Argus save: xypts.csv, offsets.csv and xyzpts.csv."""

import re
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.names import counted, listed
from poseapp.base.text import quoted, read_head, read_text
from poseapp.formats.contents import Content, NumberedView, PointsFile
from poseapp.formats.files.beside import beside
from poseapp.formats.files.table import Table, find_header, from_text, read_table
from poseapp.formats.labels.numbers import MOST_PIXELS
from poseapp.formats.labels.rows import MOST_CAMERAS
from poseapp.formats.takes import label_sources
from poseapp.project.labels import Method

MOST_COLUMNS = 100_000
MOST_OFFSET = 1e7

_PIXEL = re.compile(
    r"(?P<point>.+)[_ ]cam(?P<argus>[_ ]?)(?P<camera>[0-9]{1,4})[_ ](?P<axis>[xyuv])", re.IGNORECASE
)
_PLACE = re.compile(r"(?P<point>.+)[_ ](?P<axis>[xyz])", re.IGNORECASE)
_FILE = re.compile(r"(.*)(xypts|xyzpts|xyzres|offsets|sources)(\.[ct]sv)", re.IGNORECASE)


def recognises(head: str) -> bool:
    return find_header(head.split("\n"), _is_header) is not None


def claims(path: Path) -> bool:
    return _kind(path) in ("xypts", "xyzpts") or points_of(path) is not None


def points_of(path: Path) -> Path | None:
    """The xypts.csv that a file of offsets, residuals or sources belongs to."""
    return _companion(path, "xypts") if _kind(path) in ("offsets", "xyzres", "sources") else None


def read(path: Path) -> list[Content]:
    path = points_of(path) or path
    if _kind(path) == "xyzpts" and not recognises(read_head(path)):
        return _read_places(path)
    table = read_table(path, _is_header, "columns such as pt1_cam1_X and pt1_cam1_Y")
    notes = list(table.notes)
    joints, cameras, columns, origin = _columns(table, notes)
    body = table.body()
    header = table.cells(0)
    values = body.numbers({n: header[n] for n in columns}) if len(body) else np.zeros(0)
    pixels = values.reshape(len(body), len(cameras), len(joints), 2).swapaxes(0, 1).copy()
    if len(far := np.flatnonzero((np.abs(pixels) > MOST_PIXELS).any(axis=(0, 2, 3)))):
        raise body.error(far[0], f"a coordinate is beyond {MOST_PIXELS:,.0f} pixels; check it")
    if halves := int((np.isfinite(pixels).any(axis=-1) & ~known(pixels)).sum()):
        notes.append(f"{path.name}: left out {counted(halves, 'point')} with only one coordinate")
    # DLTdv 8 keeps its points in sparse arrays, where zero is missing.
    pixels[~known(pixels) | (pixels == 0).all(axis=-1)] = np.nan
    rows = _rows(path, table)
    offsets = _offsets(path, rows, len(cameras))
    instants = rows + (np.zeros((len(cameras), 1)) if offsets is None else offsets)
    frames = np.floor(instants + 0.5).astype(int)
    for camera, own, seen in zip(cameras, frames, pixels, strict=True):
        if (lost := _misplaced(own, np.asarray(known(seen).any(axis=1)))).any():
            seen[lost] = np.nan
            notes.append(
                f"{path.name}: left out {counted(int(lost.sum()), 'row')} of camera {camera} that "
                "the offsets put before its first frame, or on a later row's frame"
            )
    everyone = label_sources.keypoints(_companion(path, "sources"), joints, pixels, notes)
    return [
        NumberedView(
            np.maximum(frames[n], 0),
            None,
            np.array(body.lines, dtype=int),
            (everyone[n],),
            tuple(notes),
            f"cam{camera}",
            Method.DLTDV,
            origin,
            instants[n] if offsets is not None and offsets.any() else None,
        )
        for n, camera in enumerate(cameras)
    ]


def _kind(path: Path) -> str | None:
    found = _FILE.fullmatch(path.name)
    return found[2].lower() if found else None


def _companion(path: Path, kind: str) -> Path | None:
    found = _FILE.fullmatch(path.name)
    return beside(path, f"{found[1]}{kind}{found[3]}") if found else None


def _is_header(cells: list[str]) -> bool:
    return sum(bool(_PIXEL.fullmatch(cell)) for cell in cells[:4]) >= 2


def _rows(path: Path, table: Table) -> Ints:
    """The frame of each row below the header, counted from 0.

    A row of empty cells is a frame without points, as pandas and spreadsheets write it, unless
    the file writes NaN for those. An empty line is never one.
    """
    lines = np.array(table.lines, dtype=int)
    if (np.diff(lines) == 1).all():
        return np.arange(len(lines) - 1)
    text = read_text(path).lower().split("\n")[lines[0] : lines[-1]]
    if any("nan" in line for line in text):
        return np.arange(len(lines) - 1)
    counts = np.cumsum([table.delimiter in line for line in text])
    return np.asarray(counts[lines[1:] - lines[0] - 1] - 1)


def _header(table: Table, pattern: re.Pattern[str], notes: list[str]) -> dict[int, re.Match[str]]:
    """The columns that are named so."""
    cells = table.cells(0)
    if len(cells) > MOST_COLUMNS:
        raise table.error(0, f"expected at most {MOST_COLUMNS:,} columns; split the file")
    found = {n: match for n, cell in enumerate(cells) if (match := pattern.fullmatch(cell))}
    if others := [quoted(cell) for n, cell in enumerate(cells) if cell and n not in found]:
        notes.append(f"{table.name}: passed over the columns {listed(others)}")
    return found


def _columns(table: Table, notes: list[str]) -> tuple[tuple[str, ...], list[int], list[int], str]:
    """The points, the cameras' numbers, the columns by camera, point and axis, and the origin."""
    places: dict[tuple[int, str, int], int] = {}
    origin = "either"
    for column, found in _header(table, _PIXEL, notes).items():
        axis = found["axis"].lower()
        origin = "top" if axis in "uv" else "bottom" if found["argus"] else origin
        key = int(found["camera"]), from_text(found["point"]), int(axis in "yv")
        if places.setdefault(key, column) != column:
            raise table.error(0, f"the column {quoted(found[0])} occurs twice; remove one")
    cameras = sorted({camera for camera, _, _ in places})
    joints = tuple(dict.fromkeys(point for _, point, _ in places))
    if not 0 < len(cameras) <= MOST_CAMERAS:
        raise table.error(0, f"expected 1 to {MOST_CAMERAS} cameras, found {len(cameras)}")
    wanted = [(camera, point, axis) for camera in cameras for point in joints for axis in (0, 1)]
    if lacking := next((key for key in wanted if key not in places), None):
        what = f"{'xy'[lacking[2]]} of {quoted(lacking[1])} in camera {lacking[0]}"
        raise table.error(0, f"expected a column for the {what}; add it")
    return joints, cameras, [places[key] for key in wanted], origin


def _offsets(path: Path, rows: Ints, cameras: int) -> Floats | None:
    """(camera, row): what to add to a row's number to get the camera's frame."""
    if cameras == 1 or (file := _companion(path, "offsets")) is None:
        return None
    table = read_table(
        file, lambda cells: all("cam" in c or "offset" in c for c in cells[:2]), "cam1_offset,..."
    )
    header, body = table.cells(0), table.body()
    if len(header) != cameras:
        raise table.error(0, f"expected {cameras} columns, as {path.name} has cameras")
    if not len(body):
        return None
    values = body.numbers(dict(enumerate(header)))
    if len(far := np.flatnonzero((np.abs(values) > MOST_OFFSET).any(axis=1))):
        raise body.error(far[0], f"an offset is beyond {MOST_OFFSET:,.0f} frames; check it")
    # Rows that were never shown have none, and take the last one before them.
    found, numbers = np.zeros((cameras, len(rows))), _rows(file, table)
    for camera, own in enumerate(values.T):
        if len(given := np.flatnonzero(np.isfinite(own))):
            before = np.searchsorted(numbers[given], rows, side="right") - 1
            found[camera] = own[given[np.maximum(before, 0)]]
    return found


def _misplaced(frames: Ints, filled: Bools) -> Bools:
    rows = np.flatnonzero(filled & (frames >= 0))[::-1]
    lost = filled.copy()
    lost[rows[np.unique(frames[rows], return_index=True)[1]]] = False
    return lost


def _read_places(path: Path) -> list[Content]:
    def is_header(cells: list[str]) -> bool:
        return sum(bool(_PLACE.fullmatch(cell)) for cell in cells[:4]) >= 2

    table = read_table(path, is_header, "columns such as pt1_X, pt1_Y and pt1_Z")
    notes = list(table.notes)
    header, body = _header(table, _PLACE, notes), table.body()
    places = {(from_text(each["point"]), each["axis"].lower()): n for n, each in header.items()}
    joints = tuple(dict.fromkeys(point for point, _ in places))
    if not 0 < len(header) == len(places) == 3 * len(joints):
        raise table.error(0, "expected one column each for a point's X, Y and Z")
    columns = [places[joint, axis] for joint in joints for axis in "xyz"]
    points = body.numbers({n: header[n][0] for n in columns}).reshape(1, len(body), len(joints), 3)
    points[~known(points) | (points == 0).all(axis=-1)] = np.nan
    # DLTdv saves this file also before there is any 3D.
    if not known(points).any():
        return []
    return [PointsFile((None,), joints, points, _rows(path, table), notes=tuple(notes))]
