"""SLEAP's HDF5 files: projects (`.slp`) and analysis exports (`.h5`)."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.text import quoted, read_head, shown
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.formats.deeplabcut import LAST_FRAME, MOST_PIXELS

if TYPE_CHECKING:
    import h5py

# Compression lets a small file declare a table of any size.
MOST_BYTES = 1_000_000_000
MOST_NAMES = 100_000
NO_TRACK = -1

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# gzip, shuffle, checksum, szip, n-bit, scale-offset, LZF. For others HDF5 would load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_ANALYSIS_AXES = ["track", "xy", "node", "frame"]


class _Poses(NamedTuple):
    """At most one pose of a track in a frame.

    frames, tracks: (pose,). pixels: (pose, node, 2). scores: (pose, node), NaN for a user's point.
    """

    nodes: tuple[str, ...]
    track_names: list[str]
    frames: Ints
    tracks: Ints
    pixels: Floats
    scores: Floats


def is_hdf5(path: Path) -> bool:
    """By its first bytes. False for what cannot be read."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except (OSError, ValueError):
        return False


def read(path: Path) -> LabelFile:
    """A row for each frame that has points, and an individual for each track that has."""
    if not is_hdf5(path):
        read_head(path)  # Says why, if the file is absent, empty or unreadable.
        raise PoseappError(f"{path.name} is not HDF5; expected SLEAP's .slp or analysis .h5")
    import h5py

    notes: list[str] = []
    try:
        # Locking fails on many network drives, and while SLEAP has the file open.
        with h5py.File(path, "r", locking=False) as file:
            return _label_file(path, _poses(path, file, notes), notes)
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise PoseappError(
            f"{path.name} is damaged or not as SLEAP writes it ({shown(str(error), 120)}); "
            "save it again from SLEAP"
        ) from error


def _poses(path: Path, file: h5py.File, notes: list[str]) -> _Poses:
    names = list(file)
    if "instances" in names and "frames" in names:
        return _project(path, file, notes)
    if "tracks" in names and "node_names" in names:
        return _analysis(file)
    if any("pandas_type" in _member(file, name).attrs for name in names):
        raise PoseappError(
            f"{path.name} is a pandas table, such as DeepLabCut's H5, which is not read; "
            "give DeepLabCut's CSV of the same labels instead"
        )
    raise PoseappError(f"{path.name} is HDF5, but neither a SLEAP project nor its analysis file")


def _member(file: h5py.File, name: str) -> Any:
    import h5py

    link = file.get(name, getlink=True)
    if link is None:
        raise ValueError(f"it has no {name}")
    # A soft link can lead to an external one.
    if not isinstance(link, h5py.HardLink):
        raise ValueError(f"{name} is a link, and links are not followed")
    return file[name]


def _dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """A table that is stored in this file and is small enough to load."""
    import h5py

    table = _member(file, name)
    if not isinstance(table, h5py.Dataset):
        raise ValueError(f"{name} is not a table")
    storage = table.id.get_create_plist()
    if table.is_virtual or storage.get_external_count():
        raise ValueError(f"{name} is a link, and links are not followed")
    if {storage.get_filter(i)[0] for i in range(storage.get_nfilters())} - _BUILT_IN_FILTERS:
        raise ValueError(f"{name} is compressed in an unknown way")
    count = max(math.prod(max(n, 1) for n in shape) for shape in (table.shape, table.chunks or ()))
    _bound(Path(file.filename), count * max(table.dtype.itemsize, 8))
    return table


def _bound(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise PoseappError(
            f"{path.name} needs more than {MOST_BYTES / 1e9:g} GB for one table; "
            "in SLEAP, delete spare tracks or export fewer frames"
        )


def _numbers(file: h5py.File, name: str) -> NDArray[Any]:
    table = _dataset(file, name)
    fields = [table.dtype[field] for field in table.dtype.names or ()] or [table.dtype]
    if any(field.kind not in "biuf" for field in fields):
        raise ValueError(f"{name} does not hold numbers")
    return np.asarray(table[()])


def _texts(file: h5py.File, name: str) -> list[str]:
    table = _dataset(file, name)
    if table.ndim != 1 or len(table) > MOST_NAMES:
        raise ValueError(f"{name} is not a list of up to {MOST_NAMES:,} names")
    texts, size = [], 0
    # One at a time, as the length of a variable string is not declared.
    for text in table:
        if not isinstance(text, bytes):
            raise ValueError(f"{name} does not hold text")
        size += len(text)
        _bound(Path(file.filename), size)
        texts.append(text.decode())
    return texts


def _analysis(file: h5py.File) -> _Poses:
    nodes, points = tuple(_texts(file, "node_names")), _numbers(file, "tracks")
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
        stored = _numbers(file, "point_scores")
        if stored.shape != points[:, 0].shape:
            raise ValueError("point_scores does not match tracks")
        scores[:] = stored[tracks, :, frames]
    found = pixels[tracks, frames].astype(float)
    return _Poses(nodes, names, frames, tracks if names else tracks + NO_TRACK, found, scores)


def _project(path: Path, file: h5py.File, notes: list[str]) -> _Poses:
    instances = _numbers(file, "instances")
    if not len(instances):
        raise PoseappError(f"{path.name} holds no labels")
    frames = _frame_numbers(path, _numbers(file, "frames"), len(instances))
    metadata = _member(file, "metadata").attrs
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
    kept, tracks = _winners(path, instances, frames, by_user, notes)
    instances, by_user = instances[kept], by_user[kept]

    _bound(path, len(kept) * len(nodes) * 16)
    pixels, scores = np.empty((len(kept), len(nodes), 2)), np.full((len(kept), len(nodes)), np.nan)
    for name, own in ("points", by_user), ("pred_points", ~by_user):
        if not own.any():
            continue
        start, end = (instances[f"point_id_{side}"][own].astype(int) for side in ("start", "end"))
        if (start < 0).any() or (end - start != len(nodes)).any():
            raise ValueError("an instance does not have a point for each node")
        points = _numbers(file, name)[start[:, None] + np.arange(len(nodes))]
        placed = np.stack([points["x"], points["y"]], axis=-1)
        pixels[own] = np.where(points["visible"][..., None], placed, np.nan)
        if name == "pred_points":
            scores[own] = np.nan_to_num(points["score"])
    # Before 1.1 clicks counted from a pixel's corner. Like SLEAP, we leave predictions as they are.
    if float(metadata.get("format_id", 1.0)) < 1.1 - 1e-6:
        pixels[by_user] -= 0.5
    return _Poses(nodes, names, frames[kept], tracks, pixels, scores)


def _frame_numbers(path: Path, frames: NDArray[Any], instances: int) -> Ints:
    """(instance,): its frame in the one labelled video."""
    frames = frames[frames["instance_id_end"] > frames["instance_id_start"]]
    if (videos := len(np.unique(frames["video"]))) > 1:
        raise PoseappError(
            f"{path.name} has labels in {videos} videos, but a file goes to one camera; "
            "in SLEAP, export an analysis HDF5 for each video and give those"
        )
    frames = frames[np.argsort(frames["instance_id_start"])]
    starts, ends = frames["instance_id_start"].astype(int), frames["instance_id_end"].astype(int)
    if not np.array_equal(np.r_[starts, instances], np.r_[0, ends]):
        raise ValueError("its frames and instances do not match")
    if ((frames["frame_idx"] < 0) | (frames["frame_idx"] > LAST_FRAME)).any():
        raise ValueError("a frame number is out of range")
    return np.repeat(frames["frame_idx"].astype(int), ends - starts)


def _nodes(path: Path, metadata: dict[str, Any], skeletons: Ints) -> tuple[str, ...]:
    """Names in the order of an instance's points: the skeleton's, not that of the file's list."""
    if (skeletons != skeletons[0]).any():
        raise PoseappError(f"{path.name} has labels of several skeletons; keep one in SLEAP")
    skeleton = metadata["skeletons"][int(skeletons[0])]
    graph = skeleton.get("nx_graph", skeleton)
    return tuple(str(metadata["nodes"][node["id"]]["name"]) for node in graph["nodes"])


def _winners(
    path: Path, instances: NDArray[Any], frames: Ints, by_user: Bools, notes: list[str]
) -> tuple[Ints, Ints]:
    """The rows of the instances that count, and their tracks."""
    tracks, origins = instances["track"].astype(int), instances["from_predicted"].astype(int)
    edited = np.flatnonzero(by_user & (origins >= 0) & (origins < len(instances)))
    edited = edited[~by_user[origins[edited]] & (frames[origins[edited]] == frames[edited])]
    orphans = edited[tracks[edited] == NO_TRACK]
    tracks[orphans] = tracks[origins[orphans]]
    rows = np.setdiff1d(np.arange(len(instances)), origins[edited])

    untracked = tracks[rows] == NO_TRACK
    if untracked.any() and not untracked.all():
        count = counted(int(untracked.sum()), "instance")
        notes.append(f"{path.name}: left out {count} without a track")
        rows = rows[~untracked]
    scores = np.nan_to_num(instances["score"][rows])
    rows = rows[np.lexsort((-scores, ~by_user[rows], tracks[rows], frames[rows]))]
    first = np.r_[True, (np.diff(frames[rows]) != 0) | (np.diff(tracks[rows]) != 0)]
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


def _label_file(path: Path, poses: _Poses, notes: list[str]) -> LabelFile:
    present = known(poses.pixels)
    if not present.any():
        raise PoseappError(f"{path.name} holds no labels")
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
    _bound(path, len(tracks) * math.prod(shape) * 16)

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
    if mixed:
        notes.append(
            f"{path.name} mixes predictions with {counted(mixed, 'point')} placed by hand, "
            "read as detections of confidence 1; --source hand takes all for hand labels"
        )
    return LabelFile(frames, None, None, tuple(individuals), tuple(notes))
