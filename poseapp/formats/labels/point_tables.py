"""Our own CSV exports of 2D points, one row a point. Points that are not known have no row."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.files.table import as_text, write_table
from poseapp.formats.kinds import Wishes, motion_of
from poseapp.formats.labels.choosing import Reel, in_turn, reels_of
from poseapp.project.labels import Layer, Method, Source, State, placed
from poseapp.project.model import Project
from poseapp.project.reprojection import reproject

REPROJECTED = ("frame", "camera", "subject", "joint", "x", "y")
LABEL = ("subject", "joint", "x", "y", "state", "source", "confidence", "method", "layer")


def names_as_text(project: Project) -> tuple[list[str], list[str]]:
    """Those of the subjects and of the joints, safe in a spreadsheet."""
    subjects = [as_text(subject.name) for subject in project.subjects]
    return subjects, [as_text(name) for name in project.skeleton.names]


def _known_points(points: Floats) -> Iterator[tuple[list[int], list[float]]]:
    """The index and coordinates of each known point, in the order of the array."""
    there = known(points)
    return zip(np.argwhere(there).tolist(), points[there].tolist(), strict=True)


def write_reprojected(path: Path, project: Project, wishes: Wishes, progress: Progress) -> None:
    (subjects, joints), motion = names_as_text(project), motion_of(project)
    reels = [reel for reel in reels_of(project, wishes) if reel.camera in project.calibrated]
    if wishes.camera is not None and not reels:
        name = project.views[wishes.camera].name
        raise PoseappError(f"{name} is not calibrated; calibrate it, or give another --camera")

    def rows() -> Iterator[tuple[str, ...]]:
        for reel, step in in_turn(reels, progress):
            camera, solved = as_text(reel.view.name), np.arange(len(motion.points))
            solved = np.intersect1d(solved, reel.subjects)
            for frames in reel.blocks(step):
                block = reproject(project, motion, reel.camera, frames)[solved].swapaxes(0, 1)
                for (row, column, joint), (x, y) in _known_points(block):
                    where = str(frames[row]), camera, subjects[solved[column]], joints[joint]
                    yield *where, f"{x:.3f}", f"{y:.3f}"

    write_table(path, REPROJECTED, rows())


def write_labels(path: Path, project: Project, wishes: Wishes, progress: Progress) -> None:
    def rows() -> Iterator[tuple[str, ...]]:
        for reel, step in in_turn(reels_of(project, wishes), progress):
            camera = as_text(reel.view.name)
            yield from ((str(frame), camera, *cells) for frame, cells in label_cells(reel, step))

    write_table(path, ("frame", "camera", *LABEL), rows())


def label_cells(reel: Reel, progress: Progress) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each label's frame, and its cells for the columns LABEL."""
    subjects, joints = names_as_text(reel.project)
    whose = [subjects[number] for number in reel.subjects]
    states, sources, layers = ([m.name.lower() for m in each] for each in (State, Source, Layer))
    methods = {each.value: each.name.lower() if each else "" for each in Method}
    for frames in reel.blocks(progress):
        there, numbers = placed(block := reel.records(frames)), frames.tolist()
        columns = (np.argwhere(there), block[there], reel.layers(frames)[there])
        for place, record, layer in zip(*(each.tolist() for each in columns), strict=True):
            (row, column, joint), ((x, y), confidence, state, source, method) = place, record
            cells = (
                *(whose[column], joints[joint], f"{x:.3f}", f"{y:.3f}"),
                *(states[state], sources[source], f"{confidence:.4g}"),
                *(methods[method], layers[layer]),
            )
            yield numbers[row], cells
