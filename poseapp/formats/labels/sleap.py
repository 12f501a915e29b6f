"""SLEAP's HDF5 files: projects (`.slp`) and analysis exports (`.h5`)."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.text import quoted
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.formats.files import data_frames, hdf5
from poseapp.formats.labels.details import Hinted
from poseapp.formats.labels.numbers import LAST_FRAME, MOST_PIXELS
from poseapp.project.labels import Method

if TYPE_CHECKING:
    import h5py

MOST_NAMES = 100_000
MOST_VIDEOS = 1000
NO_TRACK = -1

_ANALYSIS_AXES = ["track", "xy", "node", "frame"]


class _Poses(NamedTuple):
    """At most one pose of a track in a frame.

    frames, tracks: (pose,). pixels: (pose, node, 2). scores: (pose, node), NaN for a user's point.
    video: its name, if the file has that.
    """

    nodes: tuple[str, ...]
    track_names: list[str]
    frames: Ints
    tracks: Ints
    pixels: Floats
    scores: Floats
    video: str = ""


def read(path: Path) -> LabelFile | list[LabelFile]:
    """A row for each frame that has points, and an individual for each track that has.

    A project with labels in several videos gives a part for each.
    """
    notes: list[str] = []
    with hdf5.opened(path, "SLEAP") as file:
        videos = [each for each in _poses(path, file, notes) if known(each.pixels).any()]
        if not videos:
            raise PoseappError(f"{path.name} holds no labels")
        places = sum(len(np.unique(v.tracks)) * len(np.unique(v.frames)) for v in videos)
        hdf5.bound(path, places * len(videos[0].nodes) * 16)
        parts = [_label_file(path, each) for each in videos]
    if mixed := sum(count for _, count in parts):
        notes.append(
            f"{path.name} mixes predictions with {counted(mixed, 'point')} placed by hand, "
            "read as detections of confidence 1; --source hand takes all for hand labels"
        )
    first = replace(parts[0][0], notes=tuple(notes))
    if len(parts) == 1:
        return first
    return [replace(part, camera=part.hint) for part in (first, *(part for part, _ in parts[1:]))]


def _poses(path: Path, file: h5py.File, notes: list[str]) -> list[_Poses]:
    names = list(file)
    if "instances" in names and "frames" in names:
        return _project(path, file, notes)
    if "tracks" in names and "node_names" in names:
        return [_analysis(file)]
    if data_frames.frames_in(file):
        raise PoseappError(
            f"{path.name} is a pandas table, such as DeepLabCut's H5; give --format deeplabcut-h5"
        )
    raise PoseappError(f"{path.name} is HDF5, but neither SLEAP's nor DeepLabCut's")


def _texts(file: h5py.File, name: str) -> list[str]:
    table = hdf5.dataset(file, name)
    if table.ndim != 1 or len(table) > MOST_NAMES:
        raise ValueError(f"{name} is not a list of up to {MOST_NAMES:,} names")
    texts, size = [], 0
    # One at a time, as the length of a variable string is not declared.
    for text in table:
        if not isinstance(text, bytes):
            raise ValueError(f"{name} does not hold text")
        size += len(text)
        hdf5.bound(Path(file.filename), size)
        texts.append(text.decode())
    return texts


def _analysis(file: h5py.File) -> _Poses:
    nodes, points = tuple(_texts(file, "node_names")), hdf5.array(file, "tracks")
    axes = file["tracks"].attrs.get("dims")
    if (
        points.ndim != 4
        or points.shape[1:3] != (2, len(nodes))
        or (isinstance(axes, str | bytes) and json.loads(axes) != _ANALYSIS_AXES)
    ):
        raise ValueError(f"expected tracks by track, xy, node and frame, found {points.shape}")
    names = _texts(file, "track_names") if "track_names" in list(file) else []
    if len(points) != len(names) and (names or len(points) > 1):
        raise ValueError(f"it has {counted(len(names), 'name')} for {len(points)} tracks")
    pixels = points.transpose(0, 3, 2, 1)
    tracks, frames = np.nonzero(known(pixels).any(axis=-1))
    scores = np.full((len(frames), len(nodes)), np.nan)
    if "point_scores" in list(file):
        stored = hdf5.array(file, "point_scores")
        if stored.shape != points[:, 0].shape:
            raise ValueError("point_scores does not match tracks")
        scores[:] = stored[tracks, :, frames]
    found = pixels[tracks, frames].astype(float)
    return _Poses(nodes, names, frames, tracks if names else tracks + NO_TRACK, found, scores)


def _project(path: Path, file: h5py.File, notes: list[str]) -> list[_Poses]:
    instances = hdf5.array(file, "instances")
    if not len(instances):
        raise PoseappError(f"{path.name} holds no labels")
    videos, frames = _frame_numbers(hdf5.array(file, "frames"), len(instances))
    metadata = hdf5.member(file, "metadata").attrs
    header = metadata["json"]
    nodes = _nodes(
        path,
        json.loads(header if isinstance(header, str) else header.tobytes()),
        instances["skeleton"],
    )
    names = [str(json.loads(text)[1]) for text in _texts(file, "tracks_json")]
    if ((instances["track"] < NO_TRACK) | (instances["track"] >= len(names))).any():
        raise ValueError("an instance has an unknown track")
    by_user = instances["instance_type"] == 0
    kept, tracks = _winners(path, instances, videos, frames, by_user, notes)
    instances, by_user = instances[kept], by_user[kept]

    hdf5.bound(path, len(kept) * len(nodes) * 16)
    pixels, scores = np.empty((len(kept), len(nodes), 2)), np.full((len(kept), len(nodes)), np.nan)
    for name, own in ("points", by_user), ("pred_points", ~by_user):
        if not own.any():
            continue
        start, end = (instances[f"point_id_{side}"][own].astype(int) for side in ("start", "end"))
        if (start < 0).any() or (end - start != len(nodes)).any():
            raise ValueError("an instance does not have a point for each node")
        points = hdf5.array(file, name)[start[:, None] + np.arange(len(nodes))]
        placed = np.stack([points["x"], points["y"]], axis=-1)
        pixels[own] = np.where(points["visible"][..., None], placed, np.nan)
        if name == "pred_points":
            scores[own] = np.nan_to_num(points["score"])
    # Before 1.1 clicks counted from a pixel's corner. Like SLEAP, we leave predictions as they are.
    if float(metadata.get("format_id", 1.0)) < 1.1 - 1e-6:
        pixels[by_user] -= 0.5
    videos, frames = videos[kept], frames[kept]
    owns = (
        (videos == video, name) for video, name in _video_names(file, np.unique(videos)).items()
    )
    return [_Poses(nodes, names, frames[o], tracks[o], pixels[o], scores[o], n) for o, n in owns]


def _video_names(file: h5py.File, videos: Ints) -> dict[int, str]:
    """Their files' names, behind their folders' where those are needed to tell them apart."""
    if len(videos) > MOST_VIDEOS:
        raise ValueError(f"it has labels in more than {MOST_VIDEOS:,} videos")
    entries = _texts(file, "videos_json") if "videos_json" in list(file) else []
    paths = {}
    for video in videos.tolist():
        entry = json.loads(entries[video]) if video < len(entries) else {}
        backend = entry.get("backend", {})
        path = PureWindowsPath(backend.get("filename", ""))
        paths[video] = path.parent if "filenames" in backend else path
    stems = [path.stem for path in paths.values()]
    names = {}
    for video, path in paths.items():
        name = f"{path.parent.name}/{path.stem}" if stems.count(path.stem) > 1 else path.stem
        # A package that holds its own images has no names for them here.
        names[video] = name if path.stem or len(videos) == 1 else f"video{video + 1}"
    return names


def _frame_numbers(frames: NDArray[Any], instances: int) -> tuple[Ints, Ints]:
    """(instance,) each: its video, and its frame in that."""
    frames = frames[frames["instance_id_end"] > frames["instance_id_start"]]
    frames = frames[np.argsort(frames["instance_id_start"])]
    starts, ends = frames["instance_id_start"].astype(int), frames["instance_id_end"].astype(int)
    if not np.array_equal(np.r_[starts, instances], np.r_[0, ends]):
        raise ValueError("its frames and instances do not match")
    if ((frames["frame_idx"] < 0) | (frames["frame_idx"] > LAST_FRAME)).any():
        raise ValueError("a frame number is out of range")
    own = np.repeat(frames, ends - starts)
    return own["video"].astype(int), own["frame_idx"].astype(int)


def _nodes(path: Path, metadata: dict[str, Any], skeletons: Ints) -> tuple[str, ...]:
    """Names in the order of an instance's points: the skeleton's, not that of the file's list."""
    if (skeletons != skeletons[0]).any():
        raise PoseappError(f"{path.name} has labels of several skeletons; keep one in SLEAP")
    skeleton = metadata["skeletons"][int(skeletons[0])]
    graph = skeleton.get("nx_graph", skeleton)
    return tuple(str(metadata["nodes"][node["id"]]["name"]) for node in graph["nodes"])


def _winners(
    path: Path,
    instances: NDArray[Any],
    videos: Ints,
    frames: Ints,
    by_user: Bools,
    notes: list[str],
) -> tuple[Ints, Ints]:
    """The rows of the instances that count, and their tracks."""
    pictures = videos * (LAST_FRAME + 1) + frames
    tracks, origins = instances["track"].astype(int), instances["from_predicted"].astype(int)
    edited = np.flatnonzero(by_user & (origins >= 0) & (origins < len(instances)))
    edited = edited[~by_user[origins[edited]] & (pictures[origins[edited]] == pictures[edited])]
    orphans = edited[tracks[edited] == NO_TRACK]
    tracks[orphans] = tracks[origins[orphans]]
    rows = np.setdiff1d(np.arange(len(instances)), origins[edited])

    untracked = tracks[rows] == NO_TRACK
    if untracked.any() and not untracked.all():
        count = counted(int(untracked.sum()), "instance")
        notes.append(f"{path.name}: left out {count} without a track")
        rows = rows[~untracked]
    scores = np.nan_to_num(instances["score"][rows])
    rows = rows[np.lexsort((-scores, ~by_user[rows], tracks[rows], pictures[rows]))]
    first = np.r_[True, (np.diff(pictures[rows]) != 0) | (np.diff(tracks[rows]) != 0)]
    winners = rows[first]
    # A prediction beneath a user's instance is no rival: it was corrected.
    rivals = rows[~first & (by_user[rows] == by_user[winners][np.cumsum(first) - 1])]
    if len(rivals) and untracked.all():
        raise PoseappError(
            f"{path.name}: frame {frames[rivals[0]]} has several instances and no tracks "
            "to tell them apart; assign tracks in SLEAP"
        )
    if len(rivals):
        notes.append(
            f"{path.name}: left out {counted(len(rivals), 'instance')} whose track has another "
            f"in the same frame, first in frame {frames[rivals[0]]}"
        )
    return winners, tracks[winners]


def _label_file(path: Path, poses: _Poses) -> tuple[Hinted, int]:
    """Also how many of the user's points lie in tracks with predictions."""
    present = known(poses.pixels)
    if len(set(poses.nodes)) < len(poses.nodes):
        raise ValueError("two nodes have the same name")
    if (far := present & (np.abs(poses.pixels).max(axis=-1) > MOST_PIXELS)).any():
        pose, node = np.argwhere(far)[0]
        raise PoseappError(
            f"{path.name}, frame {poses.frames[pose]}: {quoted(poses.nodes[node])} is far outside "
            "any picture; correct it in SLEAP"
        )
    used = present.any(axis=1)
    frames, tracks = np.unique(poses.frames[used]), np.unique(poses.tracks[used])
    shape = len(frames), len(poses.nodes)

    individuals, taken, mixed = [], set[str | None](), 0
    for track in tracks:
        own = used & (poses.tracks == track)
        rows = np.searchsorted(frames, poses.frames[own])
        pixels, confidence = np.full((*shape, 2), np.nan), None
        pixels[rows] = np.where(present[own, :, None], poses.pixels[own], np.nan)
        by_user = present[own] & np.isnan(poses.scores[own])
        if (present[own] & ~by_user).any():
            # A score is the height of a peak, and can overshoot 1.
            scores = np.nan_to_num(poses.scores[own], nan=1.0).clip(0, 1)
            confidence = np.zeros(shape)
            confidence[rows] = np.where(present[own], scores, 0.0)
            mixed += int(by_user.sum())
        name = None if track == NO_TRACK else poses.track_names[track]
        # SLEAP lets tracks share a name, which would merge them into one subject.
        while name in taken:
            name = f"{name} ({track + 1})"
        taken.add(name)
        individuals.append(Keypoints(name, poses.nodes, pixels, confidence))
    return Hinted(
        frames, None, None, tuple(individuals), (), None, Method.SLEAP, poses.video
    ), mixed
