"""Delimited tables, read as spreadsheets and people save them and written as plain CSV.

A format says what its header looks like. The first line that looks so under one of the delimiters
settles both where the table starts and how it is delimited, so neither is guessed from counts.
"""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count, repeat
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import plain
from poseapp.base.text import quoted, read_text, writing_text

# Given a line's cells, trimmed and in lower case.
HeaderTest: TypeAlias = Callable[[list[str]], bool]
# A line without quotes stays whole, as a string for every cell takes several times the memory.
Row: TypeAlias = str | list[str]

# The comma comes last, because it also occurs inside the numbers of the other two.
DELIMITERS = "\t;,"
MOST_TITLE_LINES = 50
MISSING = frozenset(
    ["", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—"]
)

_BLOCK_ROWS = 1000
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Coded(NamedTuple):
    """A column of few different texts. names: in order of appearance. codes: each row's."""

    names: list[str]
    codes: Ints

    @staticmethod
    def of(texts: Iterable[str]) -> "Coded":
        numbers = defaultdict[str, int](count().__next__)
        codes = np.fromiter(map(numbers.__getitem__, texts), int)
        return Coded(list(numbers), codes)

    def at(self, row: int) -> str:
        return self.names[int(self.codes[row])]

    def renamed(self, rename: Callable[[str], str]) -> "Coded":
        merged = Coded.of(map(rename, self.names))
        return Coded(merged.names, merged.codes[self.codes])

    def unified(self) -> "Coded":
        """With names that differ only in case or separators spelled as the first of them."""
        firsts: dict[str, str] = {}
        return self.renamed(lambda name: firsts.setdefault(plain(name) or name, name))


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file that are not empty, from its header on.

    lines: each row's line in the file, counted from 1.
    notes: what was guessed or passed over, to tell the user.
    """

    name: str
    delimiter: str
    rows: list[Row]
    lines: list[int]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def error(self, row: int, problem: str) -> PoseappError:
        """An error to raise, which names the file and the row's line."""
        return PoseappError(f"{self.name}, {self.place(row)}: {problem}")

    def cells(self, row: int) -> list[str]:
        """A row's cells, trimmed, without the empty ones at its end."""
        cells = [cell.strip() for cell in self._split(self.rows[row])]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def body(self, header_rows: int = 1, key_columns: int = 1) -> "Table":
        """The rows below the header, each checked to be as wide as the header.

        A row with nothing after its `key_columns` has no value to misplace and may be short,
        unless it is the last: that is how a truncated file ends.
        """
        rows = self.rows.copy()
        width = max(len(self.cells(row)) for row in range(max(header_rows, 1)))
        counts = [
            row.count(self.delimiter) + 1 if isinstance(row, str) else len(row) for row in self.rows
        ]
        # Empty cells to the right are harmless if they are the file's habit. In an odd row they
        # are missing values that a stray delimiter has pushed out, shifting the others too.
        usual = {counts[0], *(found for found, _ in Counter(counts[header_rows:]).most_common(1))}
        for row, found in enumerate(counts[header_rows:], header_rows):
            if found == width:
                continue
            problem = f"expected {width} cells as in the header, found {found}"
            if found < width:
                cells = self.cells(row)
                if len(cells) > key_columns or row == len(self) - 1:
                    raise self.error(row, f"{problem}; the row or the file was cut short")
                rows[row] = cells + [""] * (width - len(cells))
            elif found not in usual or len(self.cells(row)) > width:
                raise self.error(row, f"{problem}; look for a stray {quoted(self.delimiter)}")
        return replace(self, rows=rows[header_rows:], lines=self.lines[header_rows:])

    def texts(self, column: int) -> list[str]:
        """One column of a `body`, trimmed."""
        return [self._split(row, column + 1)[column].strip() for row in self.rows]

    def coded(self, columns: Sequence[int]) -> list[Coded]:
        """Columns of a `body`, trimmed. Much faster than `texts` for several."""
        numbers = [defaultdict[str, int](count().__next__) for _ in columns]
        codes = np.empty((len(columns), len(self)), int)
        for start in range(0, len(self), _BLOCK_ROWS):
            rows = self.rows[start : start + _BLOCK_ROWS]
            for cells, own, found in zip(self._columns(rows, columns), numbers, codes, strict=True):
                found[start : start + len(rows)] = list(map(own.__getitem__, cells))
        return [Coded(list(a), b).renamed(str.strip) for a, b in zip(numbers, codes, strict=True)]

    def _columns(self, rows: list[Row], columns: Sequence[int]) -> list[list[str]]:
        lines = [row for row in rows if isinstance(row, str)]
        gaps = set(map(str.count, lines, repeat(self.delimiter)))
        if len(lines) == len(rows) and len(gaps) == 1:
            cells, width = self.delimiter.join(lines).split(self.delimiter), gaps.pop() + 1
            return [cells[column::width] for column in columns]
        split = [self._split(row) for row in rows]
        return [[cells[column] for cells in split] for column in columns]

    def numbers(self, columns: Mapping[int, str]) -> Floats:
        """Columns of a `body` as (row, column): finite, or NaN where missing.

        columns: each wanted column's position, and what to call it in a message.
        """
        values = np.empty((len(self), len(columns)))
        marks: dict[str, tuple[int, str]] = {}
        for start in range(0, len(self), _BLOCK_ROWS):
            rows = range(start, min(start + _BLOCK_ROWS, len(self)))
            block = self._plain_numbers(rows, list(columns))
            if block is None:
                block = np.array([self._row_numbers(row, columns, marks) for row in rows])
            elif "." not in marks:
                fractional = np.flatnonzero((block > np.floor(block)).any(axis=1))
                if len(fractional):
                    self._row_numbers(rows[fractional[0]], columns, marks)
            values[rows.start : rows.stop] = block
        self._check_decimal_marks(marks)
        return values

    def _split(self, row: Row, most: int = -1) -> list[str]:
        return row.split(self.delimiter, most) if isinstance(row, str) else row

    def _plain_numbers(self, rows: range, columns: list[int]) -> Floats | None:
        """The fast way, for decimal points and empty cells. None if the rows hold anything else."""
        lines = [row for row in self.rows[rows.start : rows.stop] if isinstance(row, str)]
        if len(lines) < len(rows):
            return None
        mark = self.delimiter
        gap, nan = mark * 2, f"{mark}nan{mark}"
        # Twice, because neighbouring gaps share a delimiter. Only if needed, as it is slow.
        filled = ((mark + line + mark).replace(gap, nan).replace(gap, nan)[1:] for line in lines)
        for tried in (lines, filled):
            with suppress(ValueError):
                block = np.loadtxt(tried, delimiter=mark, usecols=columns, comments=None, ndmin=2)
                return None if np.isinf(block).any() else block
        return None

    def _row_numbers(
        self, row: int, columns: Mapping[int, str], marks: dict[str, tuple[int, str]]
    ) -> list[float]:
        """The careful way. Keeps in `marks` the first row and cell with each decimal mark."""
        cells = self._split(self.rows[row])
        values = []
        for column, name in columns.items():
            cell = cells[column].strip()
            value = parse_number(cell)
            if value is None:
                raise self.error(row, f"expected a number for {name}, found {quoted(cell)}")
            if "." in cell:
                marks.setdefault(".", (row, cell))
            elif "," in cell:
                marks.setdefault(",", (row, cell))
                if not _THOUSANDS.fullmatch(cell):
                    marks.setdefault("decimal comma", (row, cell))
            values.append(value)
        return values

    def _check_decimal_marks(self, marks: dict[str, tuple[int, str]]) -> None:
        """Refuse numbers in which a comma or a point may just as well separate thousands."""
        if "," not in marks:
            return
        row, cell = marks[","]
        if "." in marks:
            other_row, other = marks["."]
            raise self.error(
                row,
                f"{quoted(cell)} has a comma, but {quoted(other)} on line {self.lines[other_row]} "
                "has a point; use one decimal mark and no thousands separator",
            )
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        if self.delimiter != ";" and "decimal comma" not in marks:
            raise self.error(
                row,
                f"the comma in {quoted(cell)} may mark decimals or thousands; "
                "use decimal points and no thousands separator",
            )


def parse_number(cell: str) -> float | None:
    """A cell's finite value, NaN if it says that the value is missing, None if it is neither."""
    cell = cell.strip().lower().replace("\N{MINUS SIGN}", "-")
    if cell in MISSING:
        return math.nan
    if not _NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def find_header(lines: Sequence[str], is_header: HeaderTest) -> tuple[int, str] | None:
    """The position in `lines` of a header of two cells or more, and its delimiter."""
    for index, line in enumerate(lines[: MOST_TITLE_LINES + 1]):
        for delimiter in DELIMITERS:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            if len(cells) > 1 and is_header([cell.strip().casefold() for cell in cells]):
                return index, delimiter
    return None


def read_table(path: Path, is_header: HeaderTest, expected: str) -> Table:
    """The table that starts at the first line that passes `is_header`.

    expected: the header in words, to follow "expected" in a message.
    """
    notes: list[str] = []
    lines = read_text(path, notes).split("\n")
    found = find_header(lines, is_header)
    if found is None:
        line, first = next((n, text) for n, text in enumerate(lines, 1) if text.strip())
        raise PoseappError(f"{path.name}, line {line}: expected {expected}, found {quoted(first)}")
    start, delimiter = found
    rows, numbers = list[Row](), list[int]()
    for number, row in _rows(path.name, lines, start, delimiter):
        rows.append(row)
        numbers.append(number)
    if not rows:
        raise PoseappError(f"{path.name} is empty")
    # Nothing else gives away a file that was cut inside its last number.
    if lines[-1][-1:].isdigit():
        notes.append(
            f"{path.name} ends without a line break; "
            f"if it was cut short, the last number on line {len(lines)} may be incomplete"
        )
    return Table(path.name, delimiter, rows, numbers, tuple(notes))


def _rows(name: str, lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, Row]]:
    """The line number and contents of each row that holds something."""
    filled = re.compile(rf"[^\s{delimiter}]")
    remaining = enumerate(lines[start:], start + 1)
    for number, line in remaining:
        if '"' not in line:
            if line[:1].isalnum() or filled.search(line):
                yield number, line
            continue
        # A quoted cell may run over several lines. The reader takes only those that it needs, so
        # it gets to the closing mark, which no text holds, only if the quote is never closed.
        source = chain([line + "\n"], (more + "\n" for _, more in remaining), ["\0"])
        problem = f"{name}, line {number}: a quotation mark is never closed"
        try:
            cells = next(csv.reader(source, delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise PoseappError(f"{problem}, or a cell is far too long") from error
        if cells[-1].endswith("\0"):
            raise PoseappError(problem)
        if any(cell.strip() for cell in cells):
            # Some programs quote every cell; without the quotes such rows take the fast way.
            joined = delimiter.join(cells)
            whole = joined.count(delimiter) == len(cells) - 1 and "\n" not in joined
            yield number, joined if whole else cells


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write formatted cells as comma-separated UTF-8, whole or not at all."""
    with writing_text(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def as_text(name: str) -> str:
    """A user's name as a cell: behind an apostrophe if a spreadsheet would run it as a formula."""
    formula = name.startswith(("\t", "\r", "\n")) or name.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{name}" if formula else name


def from_text(cell: str) -> str:
    """The name that `as_text` made this cell of."""
    return cell[1:] if as_text(cell[1:]) == cell else cell
