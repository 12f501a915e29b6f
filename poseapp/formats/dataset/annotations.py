"""COCO keypoints, a file for each split, written as they are made so that memory stays small."""

import json
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import Ints, known
from poseapp.base.progress import Progress
from poseapp.base.text import writing_text
from poseapp.formats.dataset.contents import (
    BLOCK,
    DOUBTS,
    PROVENANCE,
    Dataset,
    Shots,
    Take,
    shares,
)
from poseapp.formats.labels import coco_fields
from poseapp.formats.sampling import blocks
from poseapp.project.labels import Records, pixels_of, placed
from poseapp.project.reprojection import points_at


def write_annotations(
    folder: Path, dataset: Dataset, manifest: dict[str, Any], progress: Progress
) -> None:
    skeleton, splits, ids = dataset.skeleton, sorted(set(dataset.splits.values())), count(1)
    info = {"description": manifest["title"], "contributor": manifest["credit"] or ""}
    licences = [{"id": 1, "name": manifest["licence"], "url": ""}] if manifest["licence"] else []
    for split, step in zip(splits, shares(len(splits), progress), strict=True):
        takes = [take for take in dataset.takes if dataset.splits[take.name] == split]
        every = [(take, shots) for take in takes for shots in take.shots]
        images = _walk(dataset, every, step.part(0, 0.2))
        poses = _walk(dataset, every, step.part(0.2, 1))
        annotations = (pose for each in poses for pose in _annotations(dataset, *each))
        with writing_text(folder / f"{split}.json") as stream:
            head = {
                "info": info,
                "licenses": licences,
                "categories": [coco_fields.category(skeleton)],
            }
            stream.write(json.dumps(head)[:-1])
            coco_fields.write_list(
                stream, "images", (i for each in images for i in _images(dataset, *each))
            )
            coco_fields.write_list(
                stream, "annotations", ({"id": next(ids)} | each for each in annotations)
            )
            stream.write("}\n")


def _walk(
    dataset: Dataset, every: list[tuple[Take, Shots]], progress: Progress
) -> Iterator[tuple[Take, Shots, list[int]]]:
    """The pictures in blocks. One without labels would teach that nobody is there, and one
    without its file would stop a training, so neither is listed."""
    for (take, shots), step in zip(every, shares(len(every), progress), strict=True):
        missing = dataset.missing.get((take.name, shots.camera), ())
        rows = np.flatnonzero(shots.labelled.any(axis=1) & ~np.isin(shots.frames, list(missing)))
        for block in blocks(len(rows), step, "Writing the COCO files", BLOCK):
            yield take, shots, rows[block].tolist()


def _images(
    dataset: Dataset, take: Take, shots: Shots, rows: list[int]
) -> Iterator[dict[str, Any]]:
    view, path = take.project.views[shots.camera], take.project.path(shots.camera)
    for row in rows:
        frame = int(shots.frames[row])
        yield {
            "id": dataset.first_ids(take)[shots.camera][0] + row,
            "file_name": take.image_file(shots.camera, frame, dataset.suffix or ".jpg"),
            "width": view.size[0],
            "height": view.size[1],
            "take": take.name,
            "camera": view.name,
            "frame": frame,
            "time": round(float(view.times[frame] + view.offset), 6),
            "calibration": path and coco_fields.calibration(path.at(frame)),
        }


def _annotations(
    dataset: Dataset, take: Take, shots: Shots, rows: list[int]
) -> Iterator[dict[str, Any]]:
    project, view = take.project, take.project.views[shots.camera]
    moments = shots.moments[rows]
    trusted = take.trusted[:, moments] & (moments >= 0)[:, None]
    points, radii = np.full((*trusted.shape, 3), np.nan), take.radii[:, moments]
    if project.motion is not None:
        times = view.times[shots.frames[rows]] + view.offset
        points[trusted] = points_at(project, project.motion, times)[trusted]
    radii[~known(points)] = np.nan
    filled = take.filled[:, moments]
    for n, subject in np.argwhere(shots.labelled[rows]).tolist():
        yield {
            "image_id": dataset.first_ids(take)[shots.camera][0] + rows[n],
            "category_id": 1,
            "iscrowd": 0,
            "track_id": subject + 1,
            "subject": project.subjects[subject].name,
            **_pose(shots.records[rows[n], subject], shots.layers[rows[n], subject], view.size),
            "keypoint_doubts": [
                DOUBTS[each] or None for each in shots.doubts[rows[n], subject].tolist()
            ],
            **coco_fields.in_3d(points[subject, n], radii[subject, n], filled[subject, n]),
        }


def _pose(records: Records, layers: Ints, size: tuple[int, int]) -> dict[str, Any]:
    pose, pixels = coco_fields.pose(records, layers, size), pixels_of(records)
    # A label outside the picture cannot be seen in it.
    for joint in np.flatnonzero(((pixels < -0.5) | (pixels > np.array(size) - 0.5)).any(axis=1)):
        pose["keypoints"][3 * joint + 2] = 1
    made = zip(placed(records), records["source"].tolist(), records["method"].tolist(), strict=True)
    origins = [PROVENANCE[source, method].origin if on else None for on, source, method in made]
    return pose | {"keypoint_origins": origins}
