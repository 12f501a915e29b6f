"""A table beside points whose own format has no room to say who made each label.

It has a row for each of that file's frames, and a column for each camera's each point. A cell is
the label's source, then any method, then `occluded` if it is.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.text import quoted
from poseapp.formats.contents import Keypoints
from poseapp.formats.files.table import as_text, read_table, write_table
from poseapp.formats.labels.details import DETAIL, Detailed, usual_layer
from poseapp.formats.sampling import blocks
from poseapp.project.labels import Method, Records, Source, State, placed
from poseapp.project.model import Project
from poseapp.project.observations import records_of

NAME = "sources.csv"


def write(
    path: Path, project: Project, subject: int, frames: Ints, joints: Sequence[int], step: Progress
) -> None:
    """frames: the project's."""

    def rows() -> Iterator[list[str]]:
        for block in blocks(len(frames), step):
            records = records_of(project, subject, project.timing.nearest[:, frames[block]])
            records = records[:, :, joints].swapaxes(0, 1).reshape(records.shape[1], -1)
            records["source"] *= placed(records)
            cells = records[["source", "method", "state"]].tolist()
            for frame, row in zip(frames[block].tolist(), cells, strict=True):
                yield [str(frame), *(_words(*each) for each in row)]

    names = [project.skeleton.names[joint] for joint in joints]
    columns = [as_text(f"{view.name} {name}") for view in project.views for name in names]
    write_table(path, ["frame", *columns], rows())


def keypoints(
    path: Path | None, joints: tuple[str, ...], pixels: Floats, notes: list[str]
) -> list[Keypoints]:
    """Each camera's, for pixels (camera, row, joint, 2) and the table beside them, if any."""
    details = None if path is None else _read(path, pixels.shape[:3], notes)
    if details is None:
        return [Keypoints(None, joints, each, None) for each in pixels]
    return [Detailed(None, joints, a, None, b) for a, b in zip(pixels, details, strict=True)]


@cache
def _words(source: int, method: int, state: int) -> str:
    if not source:
        return ""
    how = [Method(method).name] * bool(method) + ["occluded"] * (state == State.OCCLUDED)
    return " ".join([Source(source).name, *how]).lower()


def _read(path: Path, shape: tuple[int, ...], notes: list[str]) -> Records | None:
    cameras, rows, joints = shape
    table = read_table(path, lambda cells: cells[0] == "frame", "a header that starts with frame")
    width, body = len(table.cells(0)) - 1, table.body()
    if (len(body), width) != (rows, cameras * joints):
        notes.append(
            f"{path.name} no longer has the rows and columns of the points, so all of them count "
            "as hand labels; --source model says otherwise"
        )
        return None
    meanings: dict[str, int] = {}
    kinds, codes = [], np.zeros((rows, width), int)
    for row in range(rows):
        cells = body.cells(row)[1:]
        for cell in set(cells) - meanings.keys():
            if (kind := _meaning(cell)) is None:
                raise body.error(row, f"expected a source such as clicked, found {quoted(cell)}")
            meanings[cell] = len(meanings) + 1
            kinds.append(kind)
        codes[row, : len(cells)] = [meanings[cell] for cell in cells]
    found = np.array([_meaning(""), *kinds], DETAIL)[codes]
    return found.reshape(rows, cameras, joints).swapaxes(0, 1)


def _meaning(cell: str) -> tuple[int, int, int, int] | None:
    """In the order of DETAIL. A point without words was added by hand in the other program."""
    first, *rest = cell.upper().split() or ["IMPORTED"]
    methods = [word for word in rest if word != "OCCLUDED"] or ["NONE"]
    if first not in Source.__members__ or methods[0] not in Method.__members__:
        return None
    state, source = State.OCCLUDED if "OCCLUDED" in rest else State.VISIBLE, Source[first]
    return state, source, Method[methods[0]], usual_layer(source)
