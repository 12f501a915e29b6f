"""Writing C3D, with Intel's floats."""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.formats.kinds import Notes, Wishes
from poseapp.formats.points import markers
from poseapp.formats.points.c3d import BLOCK, FLOAT, INTEL, KEY, MOST_WORD, TEXT, WORD
from poseapp.formats.sampling import ON_A_FRAME, Sampled, blocks, frame_numbers, sampled
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.project.model import Project

# A pair of integers is one number of 32 bits.
Value: TypeAlias = int | float | str | tuple[int, int] | list[str]
MOST_BYTE = 255
MOST_LABEL = 127  # So that 255 of them fit in one parameter.
MOST_RESIDUAL = 0.255  # Metres.


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    found = sampled(project, wishes, "mm", "z")
    prefixes, names = markers.marker_names(project, found)
    notes, count = markers.export_notes(project, found, prefixes), len(found.times)
    if count >= MOST_WORD:
        raise PoseappError(
            f"{count:,} frames are too many for C3D, whose programs count to {MOST_WORD - 1:,}; "
            "give --frames or a lower --fps"
        )
    if long := [name for name in names if len(name.encode()) > MOST_LABEL]:
        raise PoseappError(f"C3D has {MOST_LABEL} bytes for a name; shorten {long[0]}")
    first = int(frame_numbers(found)[0])
    first = first if first + count < MOST_WORD else 0
    if abs(first - found.times[0] * found.fps) > ON_A_FRAME:
        notes.append(
            f"The first frame is the project's time {found.times[0]:.4f} s, but C3D can only "
            f"number it as {first / found.fps:.4f} s."
        )
    scale = _scale(found)
    groups = _groups(found, prefixes, names, first, scale)
    start = 2 + len(_section(groups)) // BLOCK
    groups["POINT"]["DATA_START"] = start
    header = struct.pack(
        "<2B5Hf2Hf", 2, KEY, len(names), 0, first + 1, first + count, 0, -scale, start, 0, found.fps
    )
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(header.ljust(BLOCK, b"\0") + _section(groups))
        for rows in blocks(count, progress):
            points, radii = (markers.side_by_side(v[:, rows]) for v in (found.points, found.radii))
            residuals = np.nan_to_num(np.rint(radii / scale).clip(1, MOST_BYTE))
            values = np.dstack([points, residuals]).astype("<f4")
            values[~known(points)] = 0, 0, 0, -1
            file.write(values.tobytes())
        file.write(bytes(-file.tell() % BLOCK))
    return notes


def _scale(found: Sampled) -> float:
    """The step of the residuals, which have one byte, and of a conversion to 16-bit integers."""
    reach, radius = (
        float(np.fmax.reduce(np.abs(each), axis=None, initial=0))
        for each in (found.points, found.radii)
    )
    radius = min(radius, MOST_RESIDUAL / UNITS[found.units])
    return float(np.float32(max(reach / 32000, radius / MOST_BYTE, 1e-9)))


def _groups(
    found: Sampled, prefixes: Sequence[str], names: list[str], first: int, scale: float
) -> dict[str, dict[str, Value]]:
    count = len(found.times)
    across, _, up = (
        "-+"[sum(row) > 0] + "XYZ"[int(np.abs(row).argmax())] for row in UP_AXES[found.up]
    )
    point: dict[str, Value] = {"USED": len(names), "FRAMES": count, "DATA_START": 0}
    point |= {"SCALE": -scale, "RATE": float(found.fps), "UNITS": found.units}
    point |= {"X_SCREEN": across, "Y_SCREEN": up}
    for part, at in enumerate(range(0, len(names), MOST_BYTE), 1):
        suffix, labels = str(part) if at else "", names[at : at + MOST_BYTE]
        point |= {f"LABELS{suffix}": labels, f"DESCRIPTIONS{suffix}": [""] * len(labels)}
    groups: dict[str, dict[str, Value]] = {
        "POINT": point,
        "ANALOG": {"USED": 0, "RATE": 0.0, "GEN_SCALE": 1.0},
        "FORCE_PLATFORM": {"USED": 0},
        "TRIAL": {"ACTUAL_START_FIELD": (first + 1, 0), "ACTUAL_END_FIELD": (first + count, 0)},
        "MANUFACTURER": {"SOFTWARE": "poseapp"},
    }
    if len(prefixes) > 1:
        groups["SUBJECTS"] = {
            "USED": len(prefixes),
            "USES_PREFIXES": 1,
            "NAMES": [prefix[:-1] for prefix in prefixes],
            "LABEL_PREFIXES": list(prefixes),
        }
    return groups


def _section(groups: Mapping[str, Mapping[str, Value]]) -> bytes:
    def entry(name: str, group: int, body: bytes) -> bytes:
        # The link counts itself, and the length of a description that is empty.
        link = struct.pack("<H", len(body) + 3)
        return struct.pack("bb", len(name), group) + name.encode() + link + body + b"\0"

    data = b""
    for number, (group, values) in enumerate(groups.items(), 1):
        data += entry(group, -number, b"")
        data += b"".join(entry(name, number, _packed(value)) for name, value in values.items())
    count = (len(data) + 6) // BLOCK + 1
    if count > MOST_BYTE:
        raise PoseappError("the markers' names are too many for one C3D file; give --subject")
    return (bytes([1, KEY, count, INTEL]) + data).ljust(count * BLOCK, b"\0")


def _packed(value: Value) -> bytes:
    """The type, the number of dimensions, those, and the data."""
    if isinstance(value, int):
        return struct.pack("<bBH", WORD, 0, value)
    if isinstance(value, float):
        return struct.pack("<bBf", FLOAT, 0, value)
    if isinstance(value, tuple):
        return struct.pack("<b2B2H", WORD, 1, 2, *value)
    if isinstance(value, str):
        return struct.pack("b2B", TEXT, 1, len(value)) + value.encode()
    texts = [text.encode() for text in value]
    width = max(1, *map(len, texts))
    return struct.pack("b3B", TEXT, 2, width, len(texts)) + b"".join(t.ljust(width) for t in texts)
