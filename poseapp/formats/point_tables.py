"""Our own CSV exports, one row a point. Points that are not known have no row."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.formats.table import as_text, write_table
from poseapp.geometry.ellipsoids import radius95
from poseapp.project.labels import Source, State, placed
from poseapp.project.model import Motion, Project
from poseapp.project.reprojection import reproject

POINTS3D = ("frame", "subject", "joint", "x", "y", "z", "radius95", "time", "scale")
REPROJECTED = ("frame", "camera", "subject", "joint", "x", "y")
LABELS = (*REPROJECTED, "state", "source", "confidence")
BLOCK = 512  # Frames formatted at a time, between reports of progress.


def _blocks(frames: int, progress: Progress) -> Iterator[Ints]:
    for start in range(0, frames, BLOCK):
        progress.report(start / frames, "Writing")
        yield np.arange(start, min(start + BLOCK, frames))


def _names(project: Project) -> tuple[list[str], list[str]]:
    subjects = [as_text(subject.name) for subject in project.subjects]
    return subjects, [as_text(name) for name in project.skeleton.names]


def _known_points(points: Floats) -> Iterator[tuple[list[int], list[float]]]:
    """The index and coordinates of each known point, in the order of the array."""
    there = known(points)
    return zip(np.argwhere(there).tolist(), points[there].tolist(), strict=True)


def write_points3d(path: Path, project: Project, motion: Motion, progress: Progress) -> None:
    subjects, joints = _names(project)

    def rows() -> Iterator[tuple[str, ...]]:
        for frames in _blocks(min(motion.points.shape[1], project.frames), progress):
            block = motion.points[: len(subjects), frames].swapaxes(0, 1)
            radii = np.full(block.shape[:3], np.nan)
            if motion.covariances is not None:
                radii = radius95(motion.covariances[: len(subjects), frames]).swapaxes(0, 1)
            for (row, subject, joint), point in _known_points(block):
                frame, radius = int(frames[row]), radii[row, subject, joint]
                yield (
                    *(str(frame), subjects[subject], joints[joint]),
                    *(f"{value:.6f}" for value in point),
                    *(
                        f"{radius:.6f}" if radius >= 0 else "",
                        f"{project.times[frame]:.6f}",
                        motion.scale,
                    ),
                )

    write_table(path, POINTS3D, rows())


def write_reprojected(path: Path, project: Project, motion: Motion, progress: Progress) -> None:
    subjects, joints = _names(project)

    def rows() -> Iterator[tuple[str, ...]]:
        for camera in project.calibrated:
            view, share = project.views[camera], 1 / len(project.views)
            for frames in _blocks(view.frames, progress.part(camera * share, (camera + 1) * share)):
                block = reproject(project, motion, camera, frames)[: len(subjects)].swapaxes(0, 1)
                for (row, subject, joint), (x, y) in _known_points(block):
                    where = str(frames[row]), as_text(view.name), subjects[subject], joints[joint]
                    yield *where, f"{x:.3f}", f"{y:.3f}"

    write_table(path, REPROJECTED, rows())


def write_labels(path: Path, project: Project, progress: Progress) -> None:
    subjects, joints = _names(project)

    def rows() -> Iterator[tuple[str, ...]]:
        for camera, view in enumerate(project.views):
            share = 1 / len(project.views)
            for frames in _blocks(view.frames, progress.part(camera * share, (camera + 1) * share)):
                each = [project.labels.top(s, camera, frames) for s in range(len(subjects))]
                block = np.stack(each, axis=1)
                places = np.argwhere(placed(block)).tolist()
                for (row, subject, joint), ((x, y), confidence, state, source) in zip(
                    places, block[placed(block)].tolist(), strict=True
                ):
                    yield (
                        *(str(frames[row]), as_text(view.name), subjects[subject], joints[joint]),
                        *(f"{x:.3f}", f"{y:.3f}", State(state).name.lower()),
                        *(Source(source).name.lower(), f"{confidence:.4g}"),
                    )

    write_table(path, LABELS, rows())
