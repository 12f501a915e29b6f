"""Landmarks: our own table, and JSON lists of `real_corners` and `img_corners`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import plain
from poseapp.base.progress import Progress
from poseapp.base.text import quoted, read_head, read_text
from poseapp.formats.contents import LandmarkFile, LandmarkRow
from poseapp.formats.files.json_text import parse_json
from poseapp.formats.files.table import (
    Table,
    as_text,
    find_header,
    from_text,
    read_table,
    write_table,
)
from poseapp.formats.kinds import Wishes
from poseapp.project.model import Project

PLACE, PIXEL = ("x", "y", "z"), ("pixel_x", "pixel_y")
COLUMNS = ("landmark", *PLACE, "camera", "frame", *PIXEL)
KEYS = ("real_corners", "img_corners")
MOST_ROWS = 100_000
MOST_COORDINATE = 1e10  # A map's coordinates in millimetres stay below this.


def recognises(head: str) -> bool:
    if _is_json(head):
        return any(f'"{key}"' in head for key in KEYS)
    return find_header(head.split("\n"), _is_header) is not None


def read(path: Path) -> LandmarkFile:
    as_json = _is_json(read_head(path)) or path.suffix.lower() == ".json"
    content = _read_json(path) if as_json else _read_table(path)
    if not 1 <= len(content.rows) <= MOST_ROWS:
        raise PoseappError(
            f"{path.name}: expected 1 to {MOST_ROWS:,} points, found {len(content.rows):,}"
        )
    for row in content.rows:
        if any(abs(value) > MOST_COORDINATE for value in (*(row.place or ()), *(row.pixel or ()))):
            raise PoseappError(f"{row.where}: a coordinate is beyond {MOST_COORDINATE:g}; check it")
    return content


def write(path: Path, project: Project, _: Wishes, __: Progress) -> None:
    """A row for each click, and one for a landmark that has none."""
    if not project.landmarks:
        raise PoseappError("there are no landmarks to export; add them with poseapp landmark")
    rows = []
    for landmark in project.landmarks:
        place = [""] * 3 if landmark.place is None else [f"{v:.12g}" for v in landmark.place]
        clicks = [
            [as_text(project.views[camera].name), str(frame), f"{x:.3f}", f"{y:.3f}"]
            for camera, frame, x, y in landmark.clicks
        ]
        rows += [[as_text(landmark.name), *place, *click] for click in clicks or [[""] * 4]]
    write_table(path, COLUMNS, rows)


def _is_json(head: str) -> bool:
    return head.lstrip().startswith("{")


def _is_header(cells: list[str]) -> bool:
    names = set(map(plain, cells))
    return "landmark" in names and not names.isdisjoint(map(plain, PLACE + PIXEL))


def _read_table(path: Path) -> LandmarkFile:
    table = read_table(path, _is_header, f"the header {','.join(COLUMNS)}")
    columns, body = _columns(table), table.body()
    numeric = [name for name in (*PLACE, *PIXEL, "frame") if name in columns]
    values = np.full((len(body), 6), np.nan)
    if len(body):
        found = body.numbers({columns[name]: name for name in numeric})
        values[:, [(*PLACE, *PIXEL, "frame").index(name) for name in numeric]] = found
    cameras = body.texts(columns["camera"]) if "camera" in columns else [""] * len(body)
    rows = []
    for row, name in enumerate(body.texts(columns["landmark"])):
        if not name or not name.replace("\u00a0", " ").isprintable():
            raise body.error(row, f"expected a landmark's name on one line, found {quoted(name)}")
        for group, there in (PLACE, values[row, :3]), (PIXEL, values[row, 3:5]):
            if 0 < np.isnan(there).sum() < len(group):
                raise body.error(row, f"expected all of {', '.join(group)} or none of them")
        x, y, z, u, v, frame = values[row].tolist()
        if frame < 0 or frame % 1 > 0:
            raise body.error(row, f"expected a whole frame number from 0, found {frame:g}")
        rows.append(
            LandmarkRow(
                f"{path.name}, line {body.lines[row]}",
                from_text(name),
                None if np.isnan(x) else (x, y, z),
                None if np.isnan(u) else (u, v),
                from_text(cameras[row]) or None,
                0 if np.isnan(frame) else int(frame),
            )
        )
    return LandmarkFile(tuple(rows), table.notes)


def _columns(table: Table) -> dict[str, int]:
    header = [plain(cell) for cell in table.cells(0)]
    columns = {name: header.index(plain(name)) for name in COLUMNS if plain(name) in header}
    for name in columns:
        if header.count(plain(name)) > 1:
            raise table.error(0, f"the column {name} occurs twice; remove one")
    for group in PLACE, PIXEL:
        if 0 < len(lacking := [name for name in group if name not in columns]) < len(group):
            raise table.error(0, f"expected the columns {', '.join(group)}; add {lacking[0]}")
    if "camera" in columns and PIXEL[0] not in columns:
        raise table.error(0, f"expected the columns {', '.join(PIXEL)} beside camera; add them")
    return columns


def _read_json(path: Path) -> LandmarkFile:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key in KEYS:
            if sum(name == key for name, _ in pairs) > 1:
                raise PoseappError(f'{path.name}: "{key}" occurs twice; remove one')
        return dict(pairs)

    data = parse_json(path.name, read_text(path), parse_int=float, object_pairs_hook=unique)
    if not (isinstance(data, dict) and all(isinstance(data.get(key), list) for key in KEYS)):
        raise PoseappError(f'{path.name}: expected the lists "{KEYS[0]}" and "{KEYS[1]}"')
    places, pixels = (data[key] for key in KEYS)
    if len(places) != len(pixels):
        raise PoseappError(
            f"{path.name} has {len(places)} {KEYS[0]} but {len(pixels)} {KEYS[1]}; "
            "give one pixel for each point"
        )
    rows = []
    for number, (place, pixel) in enumerate(zip(places, pixels, strict=True), 1):
        where = f"{path.name}, point {number}"
        x, y, z = _coordinates(where, KEYS[0], place, 3)
        u, v = _coordinates(where, KEYS[1], pixel, 2)
        rows.append(LandmarkRow(where, None, (x, y, z), (u, v)))
    return LandmarkFile(tuple(rows))


def _coordinates(where: str, key: str, value: Any, count: int) -> list[float]:
    # OpenCV's arrays wrap each point in one more list.
    found = value[0] if isinstance(value, list) and len(value) == 1 else value
    numbers = isinstance(found, list) and all(isinstance(each, float) for each in found)
    if not (numbers and len(found) == count and np.isfinite(found).all()):
        text = quoted(json.dumps(value))
        raise PoseappError(f"{where}: expected {count} numbers in {key}, found {text}")
    return list(found)
