"""A table beside DeepLabCut's own, which has no room to say who made each label.

It is a table of labels, by image. A point that is still where the table has it keeps its source;
one that was moved or added in DeepLabCut is a hand label.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.base.names import find_name
from poseapp.base.progress import Progress
from poseapp.base.text import read_head
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.formats.files.beside import beside
from poseapp.formats.files.table import as_text, from_text, write_table
from poseapp.formats.labels import label_table, point_tables
from poseapp.formats.labels.choosing import Reel
from poseapp.formats.labels.details import DETAIL, Detailed
from poseapp.project.labels import Layer, Method, Source, State

SCORER = "poseapp"
LABELS = f"CollectedData_{SCORER}"
NAME = f"sources_{SCORER}.csv"
UNMOVED = 0.01  # Pixels. Both tables are rounded, and an editor may save 32-bit floats.

_BY_HAND = np.array((State.VISIBLE, Source.IMPORTED, Method.DEEPLABCUT, Layer.USER), DETAIL)


def write(folder: Path, reel: Reel, images: Sequence[str], progress: Progress) -> None:
    """images: a name for each of the reel's frames."""
    names = dict(zip(reel.frames.tolist(), map(as_text, images), strict=True))
    rows = ((names[frame], *cells) for frame, cells in point_tables.label_cells(reel, progress))
    write_table(folder / NAME, ("image", *point_tables.LABEL), rows)


def labels_of(path: Path) -> Path | None:
    """DeepLabCut's table that a table of sources belongs to."""
    return beside(path, f"{LABELS}.csv") if path.name.casefold() == NAME else None


def with_sources(path: Path, content: LabelFile) -> LabelFile:
    """content: what DeepLabCut's table at `path` holds."""
    if content.images is None or any(each.confidence is not None for each in content.individuals):
        return content
    if (file := beside(path, NAME)) is None or not label_table.recognises(read_head(file)):
        if path.stem != LABELS:
            return content
        note = (
            f"{path.name} is poseapp's export, but without the {NAME} that was beside it all its "
            "points count as hand labels; --source model says otherwise"
        )
        return replace(content, notes=(*content.notes, note))
    told = label_table.read(file)[0]
    numbers = {from_text(image): row for row, image in enumerate(told.images or ())}
    rows = np.array([numbers.get(image, -1) for image in content.images])
    everyone = tuple(_restored(each, told.individuals, rows) for each in content.individuals)
    return replace(content, individuals=everyone)


def _restored(points: Keypoints, told: Sequence[Keypoints], rows: Ints) -> Detailed:
    """rows: for each of the points' own, that of `told`, or -1.

    The place tells whose a point was, so a renamed individual does not lose its sources.
    """
    details, confidence = (
        np.full(points.pixels.shape[:2], _BY_HAND),
        np.ones(points.pixels.shape[:2]),
    )
    # Where two individuals have a point in one place, that of the same name has the last word.
    for before in sorted(told, key=lambda each: each.individual == points.individual):
        for joint, name in enumerate(points.joints):
            if isinstance(before, Detailed) and (old := find_name(name, before.joints)) is not None:
                moved = np.abs(points.pixels[:, joint] - before.pixels[rows, old]).max(axis=-1)
                same = (rows >= 0) & (moved <= UNMOVED)
                details[same, joint] = before.details[rows[same], old]
                if before.confidence is not None:
                    confidence[same, joint] = before.confidence[rows[same], old]
    return Detailed(points.individual, points.joints, points.pixels, confidence, details)
