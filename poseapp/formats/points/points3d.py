"""Our own CSV of 3D points, one row a point. Points that are not known have no row."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.contents import PointsFile
from poseapp.formats.files.table import (
    Table,
    as_text,
    find_header,
    from_text,
    read_table,
    write_table,
)
from poseapp.formats.kinds import Wishes, motion_of
from poseapp.formats.points import markers
from poseapp.formats.sampling import blocks, filled_at, framewise
from poseapp.project.model import Project

COLUMNS = (
    *("frame", "subject", "joint", "x", "y", "z", "radius95", "time", "scale", "path"),
    "library",
)
NEEDED = ("frame", "joint", "x", "y", "z")


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> None:
    motion, (frames, found) = motion_of(project), framewise(project, wishes)
    subjects = [as_text(project.subjects[number].name) for number in found.subjects]
    joints = [as_text(name) for name in project.skeleton.names]
    basis = motion.scale, "known" if motion.path_known else "unknown"

    def rows() -> Iterator[tuple[str, ...]]:
        for part in blocks(len(frames), progress):
            points, radii = (each[:, part].swapaxes(0, 1) for each in (found.points, found.radii))
            there, numbers, times = known(points), frames[part], found.times[part]
            filled = filled_at(project, motion, times)[list(found.subjects)].swapaxes(0, 1)
            for (row, subject, joint), point, radius, from_library in zip(
                np.argwhere(there).tolist(),
                points[there].tolist(),
                radii[there].tolist(),
                filled[there].tolist(),
                strict=True,
            ):
                yield (
                    *(str(numbers[row]), subjects[subject], joints[joint]),
                    *(f"{value:.6f}" for value in point),
                    *(f"{radius:.6f}" if radius >= 0 else "", f"{times[row]:.6f}", *basis),
                    f"{from_library:d}",
                )

    write_table(path, COLUMNS, rows())


def recognises(head: str) -> bool:
    return find_header(head.split("\n"), _is_header) is not None


def read(path: Path) -> PointsFile:
    table = read_table(path, _is_header, f"a header with {','.join(NEEDED)}")
    header, body = [cell.casefold() for cell in table.cells(0)], table.body()
    if twice := [name for name in COLUMNS if header.count(name) > 1]:
        raise table.error(0, f"the column {twice[0]} occurs twice; remove one")
    if not len(body):
        raise PoseappError(f"{path.name} has no rows below its header")
    numeric = [name for name in ("frame", "x", "y", "z", "time") if name in header]
    values = body.numbers({header.index(name): name for name in numeric})
    numbers, places = values[:, 0], values[:, 1:4]
    if (wrong := ~((numbers >= 0) & (numbers < 2**31) & (numbers == np.floor(numbers)))).any():
        raise body.error(int(wrong.argmax()), "expected a frame's number, whole and from 0")
    if (wrong := (np.abs(places) > markers.MOST_COORDINATE).any(axis=1)).any():
        raise body.error(int(wrong.argmax()), f"a coordinate is beyond {markers.MOST_COORDINATE:g}")
    if (wrong := np.isfinite(places).any(axis=1) & ~known(places)).any():
        raise body.error(int(wrong.argmax()), "expected all of x, y and z, or none of them")
    frames, rows = np.unique(numbers.astype(int), return_inverse=True)
    joints, columns = _numbered(body.texts(header.index("joint")))
    if "" in joints:
        raise body.error(int((columns == joints.index("")).argmax()), "expected a joint's name")
    named = body.texts(header.index("subject")) if "subject" in header else [""] * len(body)
    subjects, owners = _numbered(named)
    shape = len(subjects), len(frames), len(joints)
    markers.check_size(path, *shape)
    keys = np.ravel_multi_index((owners, rows, columns), shape)
    order = np.argsort(keys, kind="stable")
    if len(again := order[1:][np.diff(keys[order]) == 0]):
        raise body.error(int(again.min()), "an earlier row has this frame and joint; remove one")
    points = np.full((*shape, 3), np.nan)
    points[owners, rows, columns] = places
    times = _times(body, values[:, 4], rows) if "time" in header else None
    return PointsFile(
        tuple(name or None for name in subjects), joints, points, frames, times, notes=table.notes
    )


def _is_header(cells: list[str]) -> bool:
    return set(NEEDED) <= set(cells) and "landmark" not in cells


def _numbered(cells: list[str]) -> tuple[tuple[str, ...], Ints]:
    """The names in the order in which they first occur, and each cell's among them."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(cells))}
    return tuple(map(from_text, numbers)), np.array([numbers[cell] for cell in cells])


def _times(body: Table, stated: Floats, rows: Ints) -> Floats | None:
    """Each frame's time. rows: each row's frame among them."""
    if np.isnan(stated).all():
        return None
    times = stated[np.unique(rows, return_index=True)[1]]
    wrong = ~(np.abs(stated) < 1e10)
    if not wrong.any():
        wrong = (np.abs(stated - times[rows]) > 1e-6) | (np.diff(times, prepend=-np.inf) <= 0)[rows]
    if wrong.any():
        problem = "expected one time for each frame, after that of the frame before"
        raise body.error(int(wrong.argmax()), problem)
    return times
