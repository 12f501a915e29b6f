"""Reading C3D: a header, named parameters and frames, in blocks of 512 bytes.

Numbers are Intel's, DEC's or MIPS's, and points are integers with a scale, or floats.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.errors import PoseappError, os_reason
from poseapp.formats.contents import PointsFile
from poseapp.formats.points import markers
from poseapp.geometry.worlds import UP_AXES

BLOCK, KEY = 512, 0x50
INTEL, DEC, MIPS = 84, 85, 86
TEXT, WORD, FLOAT = -1, 2, 4
MOST_WORD = 0xFFFF
MOST_PARAMETER_BYTES = 2**22
READ_BYTES = 2**24


@dataclass(frozen=True)
class _Parameters:
    """entries: by `GROUP:NAME`, the type, the dimensions and the bytes."""

    processor: int
    entries: dict[str, tuple[int, bytes, bytes]] = field(default_factory=dict)

    def words(self, data: bytes, signed: bool = False) -> Ints:
        order = ">" if self.processor == MIPS else "<"
        return np.frombuffer(data, f"{order}{'i' if signed else 'u'}2").astype(int)

    def floats(self, data: bytes) -> Floats:
        if self.processor == DEC:
            # IEEE's layout with its two words exchanged, and an exponent that is larger by two.
            data = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].tobytes()
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(data, ">f4" if self.processor == MIPS else "<f4").astype(float)
        return values / 4 if self.processor == DEC else values

    def numbers(self, name: str) -> list[float]:
        kind, _, data = self.entries.get(name, (TEXT, b"", b""))
        values = self.words(data) if kind == WORD else self.floats(data) if kind == FLOAT else ()
        return [float(value) for value in values if math.isfinite(value)]

    def number(self, name: str, otherwise: float) -> float:
        """Its first value, unless that is absent or zero."""
        return next(iter(self.numbers(name)), 0) or float(otherwise)

    def texts(self, name: str) -> list[str]:
        """Past 255 entries, a list goes on in `NAME2`, `NAME3` and so on."""
        found: list[str] = []
        key, part = name, 1
        while key in self.entries and self.entries[key][0] == TEXT:
            _, shape, data = self.entries[key]
            width = max(shape[0], 1) if shape else 1
            found += [_text(data[at : at + width]) for at in range(0, len(data), width)]
            key = f"{name}{(part := part + 1)}"
        return found


def claims(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".c3d" or b"POINT" in _sections(file)[1][:65536].upper()
    except OSError:
        return False


def read(path: Path) -> PointsFile:
    if not path.is_file():
        raise PoseappError(f"{path} does not exist or is no file; check the name and the folder")
    try:
        with path.open("rb") as file:
            return _read(path, file, path.stat().st_size)
    except OSError as error:
        raise PoseappError(f"cannot read {path}: {os_reason(error)}") from error


def _damaged(path: Path, problem: str) -> PoseappError:
    return PoseappError(f"{path.name} is damaged: {problem}; export it again")


def _text(data: bytes) -> str:
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"[\x00-\x1f]", " ", text).strip()


def _sections(file: BinaryIO) -> tuple[bytes, bytes]:
    """The header, and what follows from the parameters on; both empty if it is no C3D."""
    header = file.read(BLOCK)
    if len(header) == BLOCK and header[0] >= 2 and header[1] == KEY:
        file.seek((header[0] - 1) * BLOCK)
        section = file.read(MOST_PARAMETER_BYTES)
        if len(section) > 4 and section[3] in (INTEL, DEC, MIPS):
            return header, section
    return b"", b""


def _parameters(path: Path, header: bytes, section: bytes) -> _Parameters:
    found, groups, entries, at = _Parameters(section[3]), {}, [], 4
    # The stated number of blocks is often wrong, so they may reach as far as the frames.
    if (room := int(found.words(header[16:18])[0]) - header[0]) > 0:
        section = section[: room * BLOCK]
    while at + 2 < len(section) and section[at] and section[at + 1]:
        length, group = np.frombuffer(section, np.int8, 2, at).tolist()
        link = at + 2 + abs(length)
        if link + 4 > len(section):
            break
        name = _text(section[at + 2 : link]).upper()
        if group < 0:
            groups[-group] = name
        else:
            kind = int.from_bytes(section[link + 2 : link + 3], signed=True)
            start = link + 4 + section[link + 3]
            shape = section[link + 4 : start]
            if start + (size := abs(kind) * math.prod(shape)) > len(section):
                raise _damaged(path, f"the parameter at byte {at:,} runs past its section")
            entries.append((group, name, kind, shape, start, size))
        if not (step := int(found.words(section[link : link + 2])[0])):
            break
        at = link + step
    wanted = [each for each in entries if groups.get(each[0]) in ("POINT", "TRIAL")]
    if sum(each[-1] for each in wanted) > len(section):
        raise _damaged(path, "its parameters overlap")
    for group, name, kind, shape, start, size in wanted:
        found.entries[f"{groups[group]}:{name}"] = kind, shape, section[start : start + size]
    return found


def _read(path: Path, file: BinaryIO, size: int) -> PointsFile:
    header, section = _sections(file)
    if not header:
        raise PoseappError(f"{path.name} does not begin as a C3D file does; export it again")
    stated = _parameters(path, header, section)
    _, count, analog, first, last, _, _, _, block = stated.words(header[:18]).tolist()
    count = int(stated.number("POINT:USED", count))
    scale = stated.number("POINT:SCALE", stated.floats(header[12:16])[0])
    rate = stated.number("POINT:RATE", stated.floats(header[20:24])[0])
    start = (int(stated.number("POINT:DATA_START", block)) - 1) * BLOCK
    if count <= 0:
        raise PoseappError(f"{path.name} has no 3D points; export it with its markers")
    if not markers.LEAST_RATE <= rate <= markers.MOST_RATE:
        raise _damaged(path, f"expected a frame rate, found {rate:g}")
    if not (0 < abs(scale) < math.inf and BLOCK <= start <= size):
        raise _damaged(path, "it has no scale, or its frames begin outside it")
    stride = (4 * count + analog) * (FLOAT if scale < 0 else WORD)
    first, frames = _span(stated, first, last, room := (size - start) // stride)
    if not 0 < frames <= room:
        raise _damaged(path, f"it holds {room:,} of {frames:,} frames, so it was cut short")
    markers.check_size(path, 1, frames, count)

    file.seek(start)
    points, step = np.empty((frames, count, 3)), max(READ_BYTES // stride, 1)
    for row in range(0, frames, step):
        rows = min(step, frames - row)
        data = file.read(rows * stride)
        values = stated.floats(data) if scale < 0 else stated.words(data, signed=True) * scale
        values = values.reshape(rows, -1)[:, : 4 * count].reshape(rows, count, 4)
        points[row : row + rows] = np.where(values[..., 3:] < 0, np.nan, values[..., :3])

    notes: list[str] = []
    units = markers.units_named(path, "".join(stated.texts("POINT:UNITS")[:1]), notes)
    screen = "".join(stated.texts("POINT:Y_SCREEN")).lower().removeprefix("+")
    numbers, up = max(first - 1, 0) + np.arange(frames), screen if screen in UP_AXES else None
    names = _names(stated, count)
    return markers.gathered(path, names, points, numbers, numbers / rate, units, up, notes)


def _span(stated: _Parameters, first: int, last: int, room: int) -> tuple[int, int]:
    """The first frame's number, from 1, and how many there are. The header stops at 65,535."""
    fields = [stated.numbers(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END")]
    if all(len(each) == 2 and 0 <= min(each) <= max(each) <= MOST_WORD for each in fields):
        start, end = (int(low + high * (MOST_WORD + 1)) for low, high in fields)
        if end > MOST_WORD:
            return start, end - start + 1
    frames = int(stated.number("POINT:FRAMES", last - first + 1))
    if frames == MOST_WORD:
        frames = int(stated.number("POINT:LONG_FRAMES", room))
    return first, frames


def _names(stated: _Parameters, count: int) -> list[str]:
    """Old programs cut labels to four letters, and only the descriptions then tell them apart."""
    labels, described = (
        (stated.texts(f"POINT:{name}") + [""] * count)[:count]
        for name in ("LABELS", "DESCRIPTIONS")
    )
    uses = Counter(labels)
    return [
        more if uses[label] > 1 and more else label
        for label, more in zip(labels, described, strict=True)
    ]
