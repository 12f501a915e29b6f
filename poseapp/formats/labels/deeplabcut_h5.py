"""DeepLabCut's H5 files, which hold the same table as its CSV and are checked alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.text import shown
from poseapp.formats.contents import LabelFile
from poseapp.formats.files import data_frames, hdf5
from poseapp.formats.files.table import Row, Table
from poseapp.formats.labels import deeplabcut
from poseapp.formats.labels.deeplabcut_sources import with_sources

KEY = "df_with_missing"


@dataclass(frozen=True, eq=False)
class _Stored(Table):
    """The header and the index as cells, with the numbers (row, column) beside them."""

    values: Floats
    index_width: int

    def place(self, row: int) -> str:
        return f"row {self.lines[row]}" if self.lines[row] > 0 else "header"

    def body(self, header_rows: int = 1, key_columns: int = 1) -> Table:
        return replace(self, rows=self.rows[header_rows:], lines=self.lines[header_rows:])

    def numbers(self, columns: Mapping[int, str]) -> Floats:
        values = self.values[:, [column - self.index_width for column in columns]]
        if len(wrong := np.argwhere(np.isinf(values))):
            name = list(columns.values())[wrong[0, 1]]
            raise self.error(wrong[0, 0], f"expected a number for {name}, found infinity")
        return values


def claims(path: Path) -> bool:
    if not hdf5.is_hdf5(path):
        return False
    try:
        with hdf5.opened(path, "DeepLabCut") as file:
            return KEY in list(file) or bool(data_frames.frames_in(file))
    except PoseappError:
        return "DLC" in path.name or path.name.startswith("CollectedData")


def read(path: Path) -> LabelFile:
    with hdf5.opened(path, "DeepLabCut") as file:
        names = data_frames.frames_in(file)
        if len(names) != 1 and KEY not in names:
            raise ValueError(f"expected one table of pandas, found {len(names)}")
        frame = data_frames.read(file, KEY if KEY in names else names[0])
    if frame.levels not in (deeplabcut.LEVELS, deeplabcut.LEVELS_OF_SEVERAL):
        found = listed([shown(level) for level in frame.levels if level]) or "plain names"
        raise PoseappError(
            f"{path.name} is a table of pandas, but not DeepLabCut's: expected columns by "
            f"{listed(deeplabcut.LEVELS)}, found {found}"
        )
    width = len(frame.rows[0]) if frame.rows else 1
    rows: list[Row] = [
        [title, *[""] * (width - 1), *(key[level] for key in frame.columns)]
        for level, title in enumerate(frame.levels)
    ]
    rows += map(list, frame.rows)
    lines = [0] * len(frame.levels) + list(range(1, len(frame.rows) + 1))
    table = _Stored(path.name, ",", rows, lines, (), frame.values, width)
    return with_sources(path, replace(deeplabcut.labels_in(table), lines=None))
