"""A dataset's CSV tables. Labels and points begin with the columns of the single exports."""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from poseapp.base.progress import Progress
from poseapp.formats.dataset.contents import BLOCK, DOUBTS, PROVENANCE, Dataset, Take, shares
from poseapp.formats.files.table import as_text, write_table
from poseapp.formats.labels.point_tables import names_as_text
from poseapp.formats.sampling import blocks
from poseapp.geometry.camera import MATRIX
from poseapp.project.labels import State, by_model, placed
from poseapp.project.observations import records_of, weights_of
from poseapp.project.review import Mark

Rows: TypeAlias = Iterator[tuple[str, ...]]

SPLITS = ("take", "subject", "split")
IMAGES = ("image_id", "camera", "frame", "take_frame", "time", "calibration_id", "file")
LABELS = (
    *("frame", "camera", "subject", "joint", "x", "y", "state", "source", "confidence", "method"),
    *("origin", "accepted", "approved", "doubt", "error_px", "image_id"),
)
POINTS = (
    *("frame", "subject", "joint", "x", "y", "z", "radius95", "time", "scale", "path"),
    *("approved", "views", "model_views", "library"),
)
# From fx on, in the order of a packed camera, less the zero below the matrix's diagonal.
CAMERAS = (
    *("calibration_id", "camera", "frame", "model", "width", "height"),
    *("fx", "skew", "cx", "fy", "cy"),
    *("r11", "r12", "r13", "t1", "r21", "r22", "r23", "t2", "r31", "r32", "r33", "t3"),
    *(f"d{number}" for number in range(1, 13)),
)
_STATES = [state.name.lower() for state in State]
_TEXT = "Writing the tables"


def write_tables(root: Path, dataset: Dataset, progress: Progress) -> None:
    splits = [
        (as_text(take.name), as_text(take.project.subjects[n].name), dataset.splits[take.name])
        for take in dataset.takes
        for n in take.subjects
    ]
    write_table(root / "splits.csv", SPLITS, splits)
    for take, step in zip(dataset.takes, shares(len(dataset.takes), progress), strict=True):
        folder = root / "takes" / take.name
        write_table(folder / "images.csv", IMAGES, _images(dataset, take))
        write_table(folder / "cameras.csv", CAMERAS, _cameras(dataset, take))
        write_table(folder / "labels.csv", LABELS, _labels(dataset, take, step.part(0, 0.8)))
        write_table(folder / "points3d.csv", POINTS, _points(take, step.part(0.8, 1)))


def _images(dataset: Dataset, take: Take) -> Rows:
    for shots, (first, _) in zip(take.shots, dataset.first_ids(take), strict=True):
        view = take.project.views[shots.camera]
        for row, (frame, moment) in enumerate(np.c_[shots.frames, shots.moments].tolist()):
            yield (
                *(str(first + row), as_text(view.name), str(frame)),
                *(str(moment) if moment >= 0 else "", f"{view.times[frame] + view.offset:.6f}"),
                str(dataset.calibration_id(take, shots.camera, row) or ""),
                dataset.image_file(take, shots.camera, frame) or "",
            )


def _cameras(dataset: Dataset, take: Take) -> Rows:
    for camera, path in take.project.calibrated.items():
        view, frames = take.project.views[camera], take.shots[camera].frames
        for row, packed in enumerate(path.during(frames).rows):
            yield (
                *(str(dataset.calibration_id(take, camera, row)), as_text(view.name)),
                *("" if path.static else str(frames[row]), path.first.model.name.lower()),
                *map(str, view.size),
                *(f"{value:.12g}" for value in np.delete(packed[MATRIX:], 3).tolist()),
            )


def _labels(dataset: Dataset, take: Take, progress: Progress) -> Rows:
    (subjects, joints), review = names_as_text(take.project), take.project.review
    for shots, step in zip(take.shots, shares(len(take.shots), progress), strict=True):
        camera = as_text(take.project.views[shots.camera].name)
        first, frames = dataset.first_ids(take)[shots.camera][0], shots.frames.tolist()
        approved = [
            (review.has(Mark.APPROVED, n, shots.moments) & (shots.moments >= 0)).tolist()
            for n in range(len(subjects))
        ]
        for block in blocks(len(frames), step, _TEXT, BLOCK):
            there = placed(shots.records[block])
            parts = (shots.records, shots.accepted, shots.doubts, shots.errors)
            for (row, subject, joint), record, accepted, doubt, error in zip(
                (np.argwhere(there) + np.array([block.start, 0, 0])).tolist(),
                *(part[block][there].tolist() for part in parts),
                strict=True,
            ):
                (x, y), confidence, state, source, method = record
                made = PROVENANCE[source, method]
                yield (
                    *(str(frames[row]), camera, subjects[subject], joints[joint]),
                    *(f"{x:.3f}", f"{y:.3f}", _STATES[state], made.source, f"{confidence:.4g}"),
                    *(made.method, made.origin, f"{accepted:d}", f"{approved[subject][row]:d}"),
                    *(DOUBTS[doubt], f"{error:.2f}" if error >= 0 else "", str(first + row)),
                )


def _points(take: Take, progress: Progress) -> Rows:
    project, (subjects, joints) = take.project, names_as_text(take.project)
    if (motion := project.motion) is None:
        return
    path, unused = "known" if motion.path_known else "unknown", np.ones(len(project.views), bool)
    unused[list(motion.cameras or project.calibrated)] = False
    for block in blocks(len(take.frames), progress, _TEXT, BLOCK):
        frames = take.frames[block]
        own = np.where(unused[:, None], -1, project.timing.nearest[:, frames])
        records = np.stack([records_of(project, n, own) for n in range(len(subjects))], axis=2)
        seen = weights_of(records) > 0
        views, by_models = seen.sum(axis=0), (seen & by_model(records)).sum(axis=0)
        approved = [project.review.has(Mark.APPROVED, n, frames) for n in range(len(subjects))]
        for row, subject, joint in np.argwhere(take.trusted[:, frames].swapaxes(0, 1)).tolist():
            frame = int(frames[row])
            radius = take.radii[subject, frame, joint]
            yield (
                *(str(frame), subjects[subject], joints[joint]),
                *(f"{value:.6f}" for value in motion.points[subject, frame, joint].tolist()),
                *(f"{radius:.6f}" if radius >= 0 else "", f"{project.times[frame]:.6f}"),
                *(motion.scale, path, str(int(approved[subject][row]))),
                *(str(views[row, subject, joint]), str(by_models[row, subject, joint])),
                str(int(take.filled[subject, frame, joint])),
            )
