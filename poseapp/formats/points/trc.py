"""TRC, as OpenSim, Cortex and Pose2Sim write it: five lines of header, then a row a frame."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.text import quoted, writing_text
from poseapp.formats.contents import PointsFile
from poseapp.formats.files.table import (
    Row,
    Table,
    as_text,
    find_header,
    from_text,
    parse_number,
    read_table,
)
from poseapp.formats.kinds import Notes, Wishes
from poseapp.formats.points import markers
from poseapp.formats.sampling import blocks, frame_numbers, sampled
from poseapp.project.model import Project

KEYS = (
    *("DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"),
    *("OrigDataRate", "OrigDataStartFrame", "OrigNumFrames"),
)


def recognises(head: str) -> bool:
    return find_header(head.split("\n"), _is_header) is not None


def read(path: Path) -> PointsFile:
    table = read_table(path, _is_header, f"a line {' '.join(KEYS[:5])} with tabs between")
    if len(table) < 4:
        raise table.error(len(table) - 1, "the file ends inside its header; it was cut short")
    notes = list(table.notes)
    stated = dict(zip((key.casefold() for key in table.cells(0)), table.cells(1), strict=False))

    def number(key: str, least: float, most: float) -> float:
        value = parse_number(cell := stated.get(key.casefold(), ""))
        if value is None or not least <= value <= most:
            raise table.error(
                1, f"expected {key} from {least:g} to {most:,.0f}, found {quoted(cell)}"
            )
        return value

    rate = number("DataRate", markers.LEAST_RATE, markers.MOST_RATE)
    count = int(number("NumFrames", 0, markers.MOST_POINTS))
    names = _names(table, int(number("NumMarkers", 0, markers.MOST_MARKERS)))
    start = 4 if any(cell.casefold() == "x1" for cell in table.cells(3)[:3]) else 3
    # Some programs state one frame more than they write.
    if (rows := len(table) - start) < max(count - 1, 1):
        raise table.error(
            len(table) - 1, f"the file ends after {rows:,} of {count:,} frames; it was cut short"
        )
    if rows != count:
        notes.append(f"{path.name} has {rows:,} frames, where NumFrames says {count:,}.")
    markers.check_size(path, 1, rows, len(names))
    columns = ["Frame#", "Time", *(f"{name} {axis}" for name in names for axis in "xyz")]
    body = _body(table, start, len(columns))
    values = body.numbers(dict(enumerate(columns)))
    frames, times = _clock(body, values[:, 0], values[:, 1], rate, notes)
    units = markers.units_named(path, stated.get("units", ""), notes)
    points = values[:, 2:].reshape(rows, -1, 3)
    return markers.gathered(path, names, points, frames, times, units, "y", notes)


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    found = sampled(project, wishes, "m", "y")
    prefixes, names = markers.marker_names(project, found)
    numbers, rate = frame_numbers(found) + 1, f"{found.fps:.10g}"
    header = [
        ["PathFileType", "4", "(X/Y/Z)", "_".join(path.name.split())],
        KEYS,
        [rate, rate, len(numbers), len(names), found.units, rate, numbers[0], len(numbers)],
        ["Frame#", "Time", *(f"{as_text(name)}\t\t" for name in names)],
        ["", "", *(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ")],
        [],
    ]
    layout = "%d" + "\t%.6f" * (1 + 3 * len(names)) + "\n"
    with writing_text(path) as stream:
        stream.writelines("\t".join(map(str, line)) + "\n" for line in header)
        for rows in blocks(len(numbers), progress):
            points = markers.side_by_side(found.points[:, rows]).reshape(-1, 3 * len(names))
            block = np.column_stack([numbers[rows], found.times[rows], points]).tolist()
            stream.write("".join(layout % tuple(row) for row in block).replace("nan", "NaN"))
    return markers.export_notes(project, found, prefixes)


def _is_header(cells: list[str]) -> bool:
    return cells[0] == "datarate" and "nummarkers" in cells


def _names(table: Table, stated: int) -> list[str]:
    """Cortex leaves its virtual markers out of the count, so the names decide if they are more."""
    cells = table.cells(2)
    if len(cells) < 3 or not cells[0].casefold().startswith("frame"):
        found = quoted(" ".join(cells))
        raise table.error(2, f"expected Frame#, Time and the markers' names, found {found}")
    names = cells[2::3] if not any(cells[3::3] + cells[4::3]) else list(filter(None, cells[2:]))
    return [from_text(name) for name in names] + [""] * (stated - len(names))


def _body(table: Table, start: int, width: int) -> Table:
    """The frames' rows at full width. A row may stop after its last marker that is there."""
    rows: list[Row] = []
    some_short = False
    for number, row in enumerate(table.rows[start:], start):
        count = row.count(table.delimiter) + 1 if isinstance(row, str) else len(row)
        if count != width:
            cells = table.cells(number)
            problem = f"expected {width} cells, two and three for each marker, found {len(cells)}"
            if len(cells) > width or (len(cells) - 2) % 3:
                raise table.error(number, problem)
            if count < width:
                if number == len(table) - 1 and not some_short:
                    raise table.error(number, f"{problem}; the file was cut short")
                row, some_short = cells + [""] * (width - len(cells)), True
        rows.append(row)
    return replace(table, rows=rows, lines=table.lines[start:])


def _clock(
    body: Table, numbers: Floats, times: Floats, rate: float, notes: list[str]
) -> tuple[Ints, Floats]:
    wrong = ~((np.abs(numbers) < 2**31) & (numbers == np.floor(numbers)) & (np.abs(times) < 1e10))
    if wrong.any() or (wrong := np.diff(numbers, prepend=-np.inf) <= 0).any():
        raise body.error(int(wrong.argmax()), "expected a time, and a Frame# above the last row's")
    # Times are often rounded to milliseconds, which the rate makes good.
    even = times[0] + (numbers - numbers[0]) / rate
    if np.abs(even - times).max() <= 0.0011:
        times = even
    elif (wrong := np.diff(times, prepend=-np.inf) <= 0).any():
        raise body.error(int(wrong.argmax()), "expected a Time after the last row's")
    if numbers[0] == 1 and abs(times[0] * rate - 1) < 0.1:
        notes.append(f"{body.name}: its clock starts a frame late; frame 1 was put at time 0.")
        times = times - times[0]
    return (numbers - min(numbers[0], 1)).astype(int), times
