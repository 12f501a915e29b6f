"""A folder of images with COCO keypoints. 3D, cameras and who made each label are extra fields."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from poseapp import __version__
from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.files import replacing_folder
from poseapp.base.names import counted, file_names
from poseapp.base.progress import Progress
from poseapp.formats.kinds import Wishes
from poseapp.formats.labels import choosing, coco_fields
from poseapp.formats.labels.choosing import Reel, in_turn
from poseapp.formats.labels.coco import ANNOTATIONS
from poseapp.formats.sampling import filled_at
from poseapp.geometry.ellipsoids import radius95
from poseapp.project.labels import by_model, placed
from poseapp.project.model import Project
from poseapp.project.reprojection import points_at


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> list[str]:
    reels = choosing.labelled_reels(project, wishes)
    folders, totals = file_names(project.camera_names), Counter[str]()
    with replacing_folder(path) as scratch:
        with (scratch / ANNOTATIONS).open("w", encoding="ascii", newline="") as stream:
            stream.write(f'{{"info": {json.dumps(_info(project))},\n"licenses": []')
            coco_fields.write_list(stream, "categories", [coco_fields.category(project.skeleton)])
            coco_fields.write_list(
                stream, "images", _images(reels, folders, progress.part(0, 0.02))
            )
            coco_fields.write_list(
                stream, "annotations", _annotations(reels, totals, progress.part(0.02, 0.1))
            )
            stream.write("}\n")
        for reel, step in in_turn(reels, progress.part(0.1, 1)):
            names = [_image_name(frame) for frame in reel.frames]
            choosing.write_images(reel, scratch / "images" / folders[reel.camera], names, step)
    images = counted(sum(len(reel.frames) for reel in reels), "image")
    notes = [f"{images} with {choosing.tally(totals['labels'], totals['by models'])}."]
    if project.motion_stale:
        notes.append("The 3D is older than the labels or the cameras; solve again to update it.")
    return notes + choosing.without_media(reels, "those images are listed but not written")


def _info(project: Project) -> dict[str, Any]:
    info: dict[str, Any] = {"description": project.description, "version": f"poseapp {__version__}"}
    if motion := project.motion:
        info |= {"scale": motion.scale, "path_known": motion.path_known}
        info |= {"solved_by": motion.method, "stale": project.motion_stale}
    return info


def _image_name(frame: int) -> str:
    return f"{frame:06d}.jpg"


def _images(
    reels: Sequence[Reel], folders: list[str], progress: Progress
) -> Iterator[dict[str, Any]]:
    ids = count(1)
    for reel, step in in_turn(reels, progress):
        view, path = reel.view, reel.project.path(reel.camera)
        for frame in (frame for block in reel.blocks(step) for frame in block.tolist()):
            image = {
                "id": next(ids),
                "file_name": f"images/{folders[reel.camera]}/{_image_name(frame)}",
                "width": int(view.size[0]),
                "height": int(view.size[1]),
                "camera": view.name,
                "frame": frame,
                "time": round(float(view.times[frame] + view.offset), 6),
            }
            if path is not None:
                image["calibration"] = coco_fields.calibration(path.at(frame))
            yield image


def _annotations(
    reels: Sequence[Reel], totals: Counter[str], progress: Progress
) -> Iterator[dict[str, Any]]:
    ids, first_image = count(1), 1
    for reel, step in in_turn(reels, progress):
        for frames in reel.blocks(step):
            records, layers = reel.records(frames), reel.layers(frames)
            there, solved = placed(records), _solved(reel, frames)
            totals["labels"] += int(there.sum())
            totals["by models"] += int((there & by_model(records)).sum())
            for row, column in np.argwhere(there.any(axis=2)).tolist():
                subject = reel.subjects[column]
                yield {
                    "id": next(ids),
                    "image_id": first_image + row,
                    "category_id": 1,
                    "iscrowd": 0,
                    "track_id": subject + 1,
                    "subject": reel.project.subjects[subject].name,
                    **coco_fields.pose(records[row, column], layers[row, column], reel.view.size),
                    **(_in_3d(*solved, at=(subject, row)) if solved else {}),
                }
            first_image += len(frames)


def _in_3d(points: Floats, radii: Floats, filled: Bools, at: tuple[int, int]) -> dict[str, Any]:
    return coco_fields.in_3d(points[at], radii[at], filled[at])


def _solved(reel: Reel, frames: Ints) -> tuple[Floats, Floats, Bools] | None:
    """Points (subject, frame, joint, 3) at the camera's own instants, radii, and `filled`."""
    project, times = reel.project, reel.view.times[frames] + reel.view.offset
    if (motion := project.motion) is None:
        return None
    points = np.full((len(project.subjects), len(frames), *motion.points.shape[2:]), np.nan)
    radii, solved = np.full(points.shape[:3], np.nan), min(len(points), len(motion.points))
    points[:solved] = points_at(project, motion, times)[:solved]
    if motion.covariances is not None:
        nearest = np.minimum(project.frames_near(times), motion.points.shape[1] - 1)
        radii[:solved] = radius95(motion.covariances[:solved, nearest])
    filled = np.zeros(radii.shape, dtype=bool)
    filled[:solved] = filled_at(project, motion, times)[:solved]
    return points, radii, filled
