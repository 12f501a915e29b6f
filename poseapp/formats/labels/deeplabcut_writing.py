"""A DeepLabCut project: its configuration, and each camera's labelled images with their table."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import Bools
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing_folder
from poseapp.base.names import counted, file_names
from poseapp.base.progress import Progress
from poseapp.base.text import writing_text
from poseapp.formats.files import data_frames
from poseapp.formats.files.table import as_text, write_table
from poseapp.formats.kinds import Wishes
from poseapp.formats.labels import choosing, deeplabcut, deeplabcut_sources
from poseapp.formats.labels.choosing import Reel, in_turn
from poseapp.formats.labels.deeplabcut_h5 import KEY
from poseapp.formats.labels.deeplabcut_sources import LABELS, NAME, SCORER
from poseapp.project.labels import Records, by_model, pixels_of, placed
from poseapp.project.model import Project
from poseapp.project.observations import LEAST_CONFIDENCE

# DeepLabCut's own defaults, which it expects to find.
_SETTINGS: dict[str, Any] = {
    "start": 0,
    "stop": 1,
    "numframes2pick": 20,
    "skeleton_color": "black",
    "pcutoff": 0.6,
    "dotsize": 12,
    "alphavalue": 0.7,
    "colormap": "rainbow",
    "TrainingFraction": [0.95],
    "iteration": 0,
    "default_net_type": "resnet_50",
    "snapshotindex": -1,
    "detector_snapshotindex": -1,
    "batch_size": 8,
    "cropping": False,
    "corner2move2": [50, 50],
    "move2corner": True,
}


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> list[str]:
    reels, labels, by_models, unsure = [], 0, 0, 0
    for reel, step in in_turn(choosing.labelled_reels(project, wishes), progress.part(0, 0.02)):
        frames = []
        for block in reel.blocks(step):
            sure = _sure(records := reel.records(block))
            labels += int(sure.sum())
            by_models += int((sure & by_model(records)).sum())
            unsure += int((placed(records) & ~sure).sum())
            frames += block[sure.any(axis=(1, 2))].tolist()
        reels += [replace(reel, frames=np.array(frames))] if frames else []
    if not reels:
        raise PoseappError("all the labels are too unsure to train on; click or import others")
    videos = _videos(reels)
    with replacing_folder(path) as scratch:
        with writing_text(scratch / "config.yaml") as stream:
            stream.writelines(_yaml(_configuration(path, reels, videos)))
        for (reel, step), video in zip(in_turn(reels, progress.part(0.02, 1)), videos, strict=True):
            folder, names = scratch / "labeled-data" / video.stem, _image_names(reel)
            _write_tables(folder, reel, names)
            deeplabcut_sources.write(folder, reel, names, step.part(0, 0.1))
            choosing.write_images(reel, folder, names, step.part(0.1, 1))
    images = counted(sum(len(reel.frames) for reel in reels), "image")
    notes = [f"{images} with {choosing.tally(labels, by_models)}; each folder's {NAME} says which."]
    if unsure:
        notes.append(
            f"Left out {counted(unsure, 'label')} of a confidence below {LEAST_CONFIDENCE}."
        )
    return notes + choosing.without_media(reels, "those images are listed but not written")


def _sure(records: Records) -> Bools:
    """DeepLabCut trains on every label alike, having no room for a confidence."""
    unsure = by_model(records) & (records["confidence"] < LEAST_CONFIDENCE)
    return np.asarray(placed(records) & ~unsure)


def _videos(reels: Sequence[Reel]) -> list[Path]:
    """DeepLabCut finds a video's labels by its name, so others stand in where those will not do."""
    videos = [each.absolute() for reel in reels if (each := reel.view.media) and not each.is_dir()]
    stems = [video.stem for video in videos]
    if len(videos) == len(reels) and file_names(stems) == stems:
        return videos
    return [Path("videos", f"{name}.mp4") for name in file_names([r.view.name for r in reels])]


def _image_names(reel: Reel) -> list[str]:
    from poseapp.media.opening import image_names

    view = reel.view
    if view.media is not None and view.media.is_dir():
        # An import goes by a folder's own names, in which img5 need not be frame 5.
        stems = [Path(name).stem for name in image_names(view.media)]
        if len({stem.casefold() for stem in stems}) == len(stems) >= view.frames:
            return [f"{stems[frame]}.png" for frame in reel.frames]
    return [f"img{frame:0{len(str(view.frames))}d}.png" for frame in reel.frames]


def _write_tables(folder: Path, reel: Reel, names: list[str]) -> None:
    project, records, several = reel.project, reel.records(reel.frames), len(reel.subjects) > 1
    values = np.where(_sure(records)[..., None], pixels_of(records).round(3), np.nan)
    frame = data_frames.DataFrame(
        deeplabcut.LEVELS_OF_SEVERAL if several else deeplabcut.LEVELS,
        [
            (SCORER, *[project.subjects[subject].name] * several, joint, coordinate)
            for subject in reel.subjects
            for joint in project.skeleton.names
            for coordinate in "xy"
        ],
        [("labeled-data", folder.name, name) for name in names],
        values.reshape(len(names), -1),
    )

    def rows() -> Iterator[list[str]]:
        for level, title in enumerate(frame.levels):
            yield [title, "", "", *(as_text(key[level]) for key in frame.columns)]
        for key, row in zip(frame.rows, frame.values, strict=True):
            yield [*map(as_text, key), *("" if np.isnan(n) else str(n) for n in row.tolist())]

    lines = rows()
    write_table(folder / f"{LABELS}.csv", next(lines), lines)
    data_frames.write(folder / f"{LABELS}.h5", KEY, frame)


def _configuration(path: Path, reels: Sequence[Reel], videos: list[Path]) -> dict[str, Any]:
    project, subjects = reels[0].project, reels[0].subjects
    joints, several = project.skeleton.names, len(subjects) > 1
    parts: dict[str, Any] = {"bodyparts": joints, "default_augmenter": "default"}
    if several:
        parts = {
            "individuals": [project.subjects[subject].name for subject in subjects],
            "uniquebodyparts": [],
            "multianimalbodyparts": joints,
            "bodyparts": "MULTI!",
            "default_augmenter": "multi-animal-imgaug",
            "default_track_method": "ellipse",
        }
    crops = ({"crop": f"0, {reel.view.size[0]}, 0, {reel.view.size[1]}"} for reel in reels)
    return {
        "Task": "poses",
        "scorer": SCORER,
        "date": "Jan1",
        "multianimalproject": several,
        "identity": False,
        "project_path": str(path.absolute()),
        "video_sets": dict(zip(map(str, videos), crops, strict=True)),
        **parts,
        "skeleton": [[joints[a], joints[b]] for a, b in project.skeleton.bone_ends],
        **_SETTINGS,
    }


def _yaml(settings: dict[str, Any]) -> Iterator[str]:
    """JSON's values are YAML too, and keep every name text."""
    return (f"{key}: {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items())
