"""DeepLabCut's CSV files: hand labels and predictions, of one individual or several."""

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, plain
from poseapp.base.text import quoted, shown
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.formats.files.table import Table, find_header, from_text, read_table
from poseapp.formats.labels.deeplabcut_sources import with_sources
from poseapp.formats.labels.numbers import MOST_LIKELIHOOD, MOST_PIXELS, frame_number, last_number
from poseapp.project.labels import Method

# Individual, joint, coordinate: the column that holds it.
Columns: TypeAlias = dict[str | None, dict[str, dict[str, int]]]

NO_DETECTION = -1
LEVELS = ("scorer", "bodyparts", "coords")
LEVELS_OF_SEVERAL = ("scorer", "individuals", "bodyparts", "coords")

_COORDINATES = ("x", "y", "likelihood")
_IMAGE = re.compile(r"[^/]\.[a-z][a-z0-9]{1,4}$", re.IGNORECASE)


def recognises(head: str) -> bool:
    """Whether a file that starts with this text is one of DeepLabCut's."""
    lines = head.split("\n")
    found = find_header(lines, _is_header)
    if found is None:
        return False
    below = lines[found[0] + 1 :]
    # The scorer's name, repeated for every column, can fill the whole head.
    if not any(below):
        return True
    return find_header(below, lambda cells: plain(cells[0]) == "bodyparts") is not None


def read(path: Path) -> LabelFile:
    table = read_table(path, _is_header, 'DeepLabCut\'s header, which starts with "scorer"')
    return with_sources(path, labels_in(table))


def labels_in(table: Table) -> LabelFile:
    """The file's points, in its order. A missing point has confidence 0, if the file has any."""
    notes = list(table.notes)
    header = _without_remarks(table.name, _header(table), notes)
    columns, index_width = _columns(table, header)
    body = table.body(len(header), index_width)
    if not len(body):
        raise PoseappError(f"{table.name} has a header but no rows of labels")
    if index_width == 1 and not _IMAGE.search("".join(body.cells(0)[:1])):
        frames, images = _frame_numbers(body), None
    else:
        images = _images(body, index_width)
        frames = _numbers_of_images(body, images, notes)
    individuals = _individuals(body, columns, notes)
    return LabelFile(
        frames, images, np.array(body.lines), individuals, tuple(notes), method=Method.DEEPLABCUT
    )


def _is_header(cells: list[str]) -> bool:
    # A title such as "Scorer, Anna" is too short to hold an x and a y.
    return cells[0] == "scorer" and len(cells) > 2


def _header(table: Table) -> dict[str, list[str]]:
    """The header's rows by their titles, in order and padded to one width."""
    several = len(table) > 1 and plain(table.cells(1)[0]) == "individuals"
    titles = LEVELS_OF_SEVERAL if several else LEVELS
    rows = [table.cells(row) for row in range(min(len(titles), len(table)))]
    for row, (title, cells) in enumerate(zip(titles, rows, strict=False)):
        if plain(cells[0]) != title:
            raise table.error(row, f'expected the header row "{title}", found {quoted(cells[0])}')
    if len(rows) < len(titles):
        raise table.error(
            len(rows) - 1, f'the file ends before the header row "{titles[len(rows)]}"'
        )
    width = max(map(len, rows))
    return {
        title: [*map(from_text, cells)] + [""] * (width - len(cells))
        for title, cells in zip(titles, rows, strict=True)
    }


def _without_remarks(
    file: str, header: dict[str, list[str]], notes: list[str]
) -> dict[str, list[str]]:
    """Without the columns that someone has added on the right, which are not the scorer's."""
    scorers, coords = header["scorer"], header["coords"]
    own = [n for n, cell in enumerate(coords) if cell.casefold() in (*_COORDINATES, "z")]
    if not own or not scorers[own[-1]] or scorers[own[-1]] in scorers[own[-1] + 1 :]:
        return header
    if spare := len(coords) - own[-1] - 1:
        notes.append(f"{file}: passed over {counted(spare, 'column')} after the last body part")
    return {title: cells[: own[-1] + 1] for title, cells in header.items()}


def _columns(table: Table, header: dict[str, list[str]]) -> tuple[Columns, int]:
    """Where each value lies, and how many columns to their left name the frame."""
    last = len(header) - 1
    coords, names = header["coords"], header["bodyparts"]
    used = [column for column in range(1, len(coords)) if coords[column] or names[column]]
    if not used:
        raise table.error(last, "the header names no body part")
    columns: Columns = {}
    for column in range(used[0], len(coords)):
        place, coordinate = f"column {column + 1}", coords[column].casefold()
        if coordinate == "z":
            raise table.error(last, f"{place} is z, so these are 3D points; give the 2D files")
        if coordinate not in _COORDINATES:
            found = quoted(coords[column])
            raise table.error(last, f"expected x, y or likelihood in {place}, found {found}")
        for row, title in enumerate(header):
            if row and not header[title][column]:
                raise table.error(row, f"expected a name in {place}, found nothing")
        individual = header["individuals"][column] if "individuals" in header else None
        joint = columns.setdefault(individual, {}).setdefault(names[column], {})
        if coordinate in joint:
            raise table.error(
                last - 1,
                f"{_called(individual, names[column])} {coordinate} is given twice, "
                f"in columns {joint[coordinate] + 1} and {column + 1}; remove or rename one",
            )
        joint[coordinate] = column

    scored = any(coordinate.casefold() == "likelihood" for coordinate in coords)
    for individual, joints in columns.items():
        for name, joint in joints.items():
            for coordinate in _COORDINATES[: 2 + scored]:
                if coordinate not in joint:
                    called = _called(individual, name)
                    raise table.error(last, f"{called} has no column for {coordinate}")
    return columns, used[0]


def _called(individual: str | None, joint: str) -> str:
    return shown(joint if individual is None else f"{individual} {joint}")


def _frame_numbers(body: Table) -> Ints:
    frames = []
    for row, cell in enumerate(body.texts(0)):
        try:
            frames.append(frame_number(cell, "" if row else " or an image's file name"))
        except ValueError as error:
            raise body.error(row, str(error)) from None
    _refuse_repeats(body, "frame", list(map(str, frames)))
    return np.array(frames, dtype=np.int64)


def _images(body: Table, index_width: int) -> tuple[str, ...]:
    """Each row's image name, without the one folder that they all share."""
    images: list[str] = []
    first_folder = ""
    for row, cells in enumerate(zip(*map(body.texts, range(index_width)), strict=True)):
        written = "/".join(filter(None, cells))
        parts = [part for part in re.split(r"[/\\]", written) if part not in ("", ".")]
        if not parts or not _IMAGE.search(parts[-1]):
            raise body.error(row, f"expected an image's file name, found {quoted(written)}")
        # Rows added on another system may spell the folder with other case or composed accents.
        folder = unicodedata.normalize("NFC", "/".join(parts[:-1]))
        if row == 0:
            first_folder = folder
        elif folder.casefold() != first_folder.casefold():
            raise body.error(
                row,
                f'this image is in the folder "{shown(folder, 200)}", but that of '
                f'{body.place(0)} is in "{shown(first_folder, 200)}"; give one file for each video',
            )
        images.append(from_text(parts[-1]))
    _refuse_repeats(body, "image", images)
    return tuple(images)


def _numbers_of_images(body: Table, images: tuple[str, ...], notes: list[str]) -> Ints:
    frames = np.array([last_number(image) for image in images], dtype=np.int64)
    numbered = frames[frames >= 0]
    # As in 0001_cam2.png, 0002_cam2.png: good names, which must not all land on frame 2.
    if len(np.unique(numbered)) < len(numbered):
        notes.append(
            f"{body.name}: several image names end in the same number, "
            "so these numbers were not taken for frame numbers"
        )
        frames[:] = -1
    return frames


def _refuse_repeats(body: Table, noun: str, keys: list[str]) -> None:
    first_rows: dict[str, int] = {}
    for row, key in enumerate(keys):
        first = first_rows.setdefault(key, row)
        if first != row:
            raise body.error(
                row, f"{noun} {shown(key)} is already on {body.place(first)}; remove one row"
            )


def _individuals(body: Table, columns: Columns, notes: list[str]) -> tuple[Keypoints, ...]:
    every = [
        (_called(individual, name), joint)
        for individual, joints in columns.items()
        for name, joint in joints.items()
    ]
    wanted = {
        joint[coordinate]: f"{called} {coordinate}"
        for called, joint in every
        for coordinate in _COORDINATES[: len(joint)]
    }
    values = body.numbers(wanted).reshape(len(body), len(every), -1)
    pixels, confidence = _points(body, [called for called, _ in every], values, notes)
    individuals, start = [], 0
    for individual, joints in columns.items():
        own = slice(start, start + len(joints))
        scores = None if confidence is None else confidence[:, own]
        individuals.append(Keypoints(individual, tuple(joints), pixels[:, own], scores))
        start = own.stop
    return tuple(individuals)


def _points(
    body: Table, joints: list[str], values: Floats, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """Checked pixels (row, joint, 2) and confidence (row, joint) of values (row, joint, 2 or 3)."""

    def refuse(wrong: Bools, problem: Callable[[str, Floats], str]) -> None:
        if wrong.any():
            row, joint = np.argwhere(wrong)[0]
            raise body.error(row, problem(joints[joint], values[row, joint]))

    pixels = values[..., :2].copy()
    x, y = pixels[..., 0], pixels[..., 1]
    undetected = (x == NO_DETECTION) & (y == NO_DETECTION)
    if values.shape[-1] == 3:
        undetected |= values[..., 2] == NO_DETECTION
    if undetected.any():
        pixels[undetected] = np.nan
        count = counted(int(undetected.sum()), "point")
        notes.append(f"{body.name}: left out {count} marked -1, for no detection")
    no_x, no_y = np.isnan(x), np.isnan(y)
    refuse(no_y & ~no_x, lambda joint, _: f"{joint} has x but no y; give both or neither")
    refuse(no_x & ~no_y, lambda joint, _: f"{joint} has y but no x; give both or neither")
    refuse(
        (np.abs(x) > MOST_PIXELS) | (np.abs(y) > MOST_PIXELS),
        lambda joint, at: (
            f"{joint} at ({at[0]:g}, {at[1]:g}) is far outside any picture; "
            "check for a lost decimal point"
        ),
    )
    if values.shape[-1] == 2:
        return pixels, None

    likelihood, present = values[..., 2], ~no_x
    if present.any() and np.isnan(likelihood).all():
        notes.append(f"{body.name}: the likelihood columns are empty and were passed over")
        return pixels, None
    refuse(present & np.isnan(likelihood), lambda joint, _: f"{joint} has no likelihood; give one")
    refuse(
        present & ((likelihood < 0) | (likelihood > MOST_LIKELIHOOD)),
        lambda joint, at: f"expected a likelihood from 0 to 1 for {joint}, found {at[2]:g}",
    )
    return pixels, np.where(present, np.minimum(likelihood, 1.0), 0.0)
