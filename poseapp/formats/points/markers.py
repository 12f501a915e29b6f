"""What TRC and C3D share: one list of named points, in which `anna:LKNE` is a subject's."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.text import quoted
from poseapp.formats.contents import PointsFile
from poseapp.formats.sampling import Sampled
from poseapp.geometry.worlds import UNITS
from poseapp.project.model import MOST_SUBJECTS, Project

MOST_MARKERS = 65_535
MOST_POINTS = 50_000_000  # An hour of 100 markers at 120 frames a second is 43 million.
MOST_COORDINATE = 1e10
LEAST_RATE, MOST_RATE = 1e-3, 1e6

_OWNED = re.compile(r"([^:]+):(.*[^\W\d_].*)")  # "Marker_2:2:1" is nobody's.
_UNIT_WORDS = {"meter": "m", "metre": "m", "inch": "in", "inche": "in", "feet": "ft", "foot": "ft"}
_UNIT_WORDS |= {p + word: f"{p[0]}m" for p in ("milli", "centi") for word in ("meter", "metre")}


def check_size(path: Path, subjects: int, frames: int, joints: int) -> None:
    if subjects > MOST_SUBJECTS or joints > MOST_MARKERS:
        raise PoseappError(
            f"{path.name} has {counted(subjects, 'subject')} and {counted(joints, 'name')}; "
            f"the limits are {MOST_SUBJECTS} and {MOST_MARKERS:,}"
        )
    if subjects * frames * joints > MOST_POINTS:
        raise PoseappError(f"{path.name} has more than {MOST_POINTS:,} points; split it")


def units_named(path: Path, word: str, notes: list[str]) -> str | None:
    folded = word.strip().casefold()
    units = _UNIT_WORDS.get(folded.removesuffix("s"), folded)
    if folded and units not in UNITS:
        notes.append(f"{path.name}: its unit {quoted(word)} is not known.")
    return units if units in UNITS else None


def distinct(names: Sequence[str]) -> list[str]:
    """With `_2` after the second of a name, and so on."""
    counts, taken, found = Counter[str](), set(names), []
    for name in names:
        counts[name] += 1
        own = name
        while counts[name] > 1 and (own := f"{name}_{counts[name]}") in taken:
            counts[name] += 1
        taken.add(own)
        found.append(own)
    return found


def gathered(
    path: Path,
    names: Sequence[str],
    points: Floats,
    frames: Ints,
    times: Floats,
    units: str | None,
    up: str | None,
    notes: list[str],
) -> PointsFile:
    """Markers (frame, marker, 3), by subject."""
    points[~(np.abs(points) <= MOST_COORDINATE).all(axis=-1)] = np.nan
    if (zero := (points == 0).all(axis=-1)).any():
        points[zero] = np.nan
        notes.append(f"{path.name}: took {counted(int(zero.sum()), 'point')} at 0, 0, 0 for gaps.")
    if not known(points).any():
        raise PoseappError(f"{path.name} has no 3D point in any frame; export it with its markers")
    names = distinct([name or f"marker{number}" for number, name in enumerate(names, 1)])
    owned = [(m[1], m[2]) if (m := _OWNED.fullmatch(name)) else (None, name) for name in names]
    subjects, joints = (
        {name: number for number, name in enumerate(dict.fromkeys(each))}
        for each in zip(*owned, strict=True)
    )
    check_size(path, len(subjects), len(points), len(joints))
    found = points[None]
    if len(subjects) > 1:
        found = np.full((len(subjects), len(points), len(joints), 3), np.nan)
        for column, (subject, joint) in enumerate(owned):
            found[subjects[subject], :, joints[joint]] = points[:, column]
    return PointsFile(tuple(subjects), tuple(joints), found, frames, times, units, up, tuple(notes))


def marker_names(project: Project, found: Sampled) -> tuple[list[str], list[str]]:
    """What comes before each subject's joints, and every marker's name, subject by subject."""

    def safe(name: str) -> str:
        return "".join(c if c.isprintable() and c not in '":' else "_" for c in name).strip()

    owners = distinct([safe(project.subjects[number].name) for number in found.subjects])
    prefixes = [f"{owner}:" for owner in owners] if len(owners) > 1 else [""]
    joints = distinct([safe(name) for name in project.skeleton.names])
    return prefixes, [prefix + joint for prefix in prefixes for joint in joints]


def side_by_side(values: Floats) -> Floats:
    """(frame, marker, ...) of (subject, frame, joint, ...)."""
    return np.concatenate(list(values), axis=1)


def export_notes(project: Project, found: Sampled, prefixes: Sequence[str]) -> list[str]:
    notes = [
        f"{counted(len(found.times), 'frame')} at {found.fps:.6g} fps, in {found.units}, "
        f"with {found.up.upper()} up."
    ]
    if len(prefixes) > 1:
        notes.append(
            f"The markers' names begin with their subject's ({listed(prefixes)}); "
            "--subject writes one subject, with plain names."
        )
    if project.motion is not None and project.motion.scale == "assumed":
        notes.append("The scale is only assumed from a typical body.")
    return notes
