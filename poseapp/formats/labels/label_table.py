"""A plain table of 2D labels with one row a point, such as our own `labels` export."""

import re
from pathlib import Path, PureWindowsPath

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, plain
from poseapp.base.text import quoted, shown
from poseapp.formats.contents import LabelFile
from poseapp.formats.files.table import Coded, Table, find_header, from_text, read_table
from poseapp.formats.labels.numbers import frame_number, last_number
from poseapp.formats.labels.rows import Points, gathered
from poseapp.project.labels import Method

# Of several titles for one thing, the earliest here counts.
TITLES = {
    "frame": "frame frameindex frameidx framenumber frameno framenum frameid",
    "image": "image imagename filename img",
    "camera": "camera cam view cameraname cameraid camid video",
    "subject": "subject individual person animal track subjectid personid trackid",
    "joint": "joint keypoint bodypart node marker point jointname keypointname part",
    "x": "x u xpx xpixel xpixels",
    "y": "y v ypx ypixel ypixels",
    "confidence": "confidence likelihood score conf probability",
    "state": "state",
    "occluded": "occluded",
    "source": "source",
    "method": "method",
    "layer": "layer",
}
_NUMBERS = ("x", "y", "confidence")
_DEPTHS = {"z", "zm", "zmm", "zcm"}
_OCCLUDED = dict.fromkeys(("1", "true", "yes"), "occluded") | dict.fromkeys(
    ("0", "false", "no"), "visible"
)


def recognises(head: str) -> bool:
    return find_header(head.split("\n"), _is_header) is not None


def read(path: Path) -> list[LabelFile]:
    table = read_table(path, _is_header, "a header with frame, joint, x and y, and no z")
    header, notes = table.cells(0), list(table.notes)
    columns, titles = _columns(header), _titles(header)
    for column in columns.values():
        if titles.count(titles[column]) > 1:
            raise table.error(0, f"the column {quoted(header[column])} is given twice; remove one")
    if spare := [
        shown(cell) for n, cell in enumerate(header) if cell and n not in columns.values()
    ]:
        notes.append(f"{path.name}: passed over the columns {listed(spare)}")
    if not len(body := table.body(key_columns=0)):
        raise PoseappError(f"{path.name} has a header but no rows of labels")

    texts = {field: column for field, column in columns.items() if field not in _NUMBERS}
    coded = dict(zip(texts, body.coded(list(texts.values())), strict=True))
    numbers = body.numbers({columns[field]: field for field in _NUMBERS if field in columns})
    if "occluded" in coded:
        coded["state"] = coded["occluded"].renamed(lambda n: _OCCLUDED.get(n.casefold(), n))
    nobody = Coded([""], np.zeros(len(body), int))
    cameras, individuals, joints = (
        coded.get(field, nobody).renamed(from_text).unified()
        for field in ("camera", "subject", "joint")
    )
    images = None
    if "frame" in coded:
        frames = _frames(body, coded["frame"])
    else:
        images = coded["image"].renamed(lambda name: PureWindowsPath(name).name)
        frames = np.take([last_number(name) for name in images.names], images.codes)
    points = Points(
        path.name,
        body.place,
        cameras,
        individuals,
        joints,
        frames,
        images,
        numbers[:, :2].copy(),
        numbers[:, 2].copy() if "confidence" in columns else np.full(len(body), np.nan),
        coded,
        np.array(body.lines),
    )
    return gathered(points, Method.TABLE, notes)


def _titles(cells: list[str]) -> list[str]:
    return [plain(re.sub(r"[()\[\]]", "", cell)) for cell in cells]


def _columns(cells: list[str]) -> dict[str, int]:
    titles, columns = _titles(cells), dict[str, int]()
    for field, spellings in TITLES.items():
        if found := [title for title in spellings.split() if title in titles]:
            columns[field] = titles.index(found[0])
    for better, worse in (("frame", "image"), ("state", "occluded")):
        if better in columns:
            columns.pop(worse, None)
    return columns


def _is_header(cells: list[str]) -> bool:
    # Every file is asked this, and rows of numbers are slow to look through for titles.
    if sum(cell[:1].isalpha() for cell in cells) < 4:
        return False
    found = _columns(cells).keys()
    complete = found >= {"joint", "x", "y"} and not found.isdisjoint({"frame", "image"})
    return complete and _DEPTHS.isdisjoint(_titles(cells))


def _frames(body: Table, cells: Coded) -> Ints:
    frames = []
    for code, cell in enumerate(cells.names):
        try:
            frames.append(frame_number(cell))
        except ValueError as error:
            raise body.error(int(np.argmax(cells.codes == code)), str(error)) from None
    return np.take(frames, cells.codes)
