"""A SLEAP project in format 1.2: a video for each camera, and a track for each subject."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from poseapp import __version__
from poseapp.base.arrays import Bools, Ints
from poseapp.base.files import replacing
from poseapp.base.names import counted, file_names
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.formats.kinds import Wishes
from poseapp.formats.labels import choosing
from poseapp.formats.labels.choosing import Reel
from poseapp.project.labels import Method, Records, Source, State, by_model, placed
from poseapp.project.model import Project, View

if TYPE_CHECKING:
    import h5py

ORIGINS = "poseapp_labels"
_POINT = [("x", "<f8"), ("y", "<f8"), ("visible", "?"), ("complete", "?")]
_TABLES: dict[str, list[tuple[str, str]]] = {
    "frames": [
        *(("frame_id", "<u8"), ("video", "<u4"), ("frame_idx", "<u8")),
        *(("instance_id_start", "<u8"), ("instance_id_end", "<u8")),
    ],
    "instances": [
        *(("instance_id", "<i8"), ("instance_type", "u1"), ("frame_id", "<u8")),
        *(("skeleton", "<u4"), ("track", "<i4"), ("from_predicted", "<i8"), ("score", "<f4")),
        *(("point_id_start", "<u8"), ("point_id_end", "<u8"), ("tracking_score", "<f4")),
    ],
    "points": _POINT,
    "pred_points": [*_POINT, ("score", "<f8")],
    ORIGINS: [
        *(("video", "<u4"), ("frame_idx", "<u8"), ("track", "<i4"), ("node", "<u4")),
        *(("source", "S12"), ("method", "S12")),
    ],
}
_BONE, _SYMMETRY = 1, 2


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> list[str]:
    import h5py

    reels, totals = choosing.labelled_reels(project, wishes), Counter[str]()
    stand_ins = file_names(project.camera_names)
    with replacing(path) as scratch, h5py.File(scratch, "w", locking=False) as file:
        # Tracking the order also lifts the limit of 64 kB on an attribute.
        metadata = file.create_group("metadata", track_order=True).attrs
        metadata["format_id"] = 1.2
        metadata["json"] = np.bytes_(json.dumps(_metadata(project.skeleton)))
        _write_json(file, "videos_json", [_video(r.view, stand_ins[r.camera]) for r in reels])
        _write_json(file, "tracks_json", [[0, project.subjects[n].name] for n in reels[0].subjects])
        _write_json(file, "suggestions_json", [])
        for name, fields in _TABLES.items():
            file.create_dataset(name, (0,), fields, maxshape=(None,), compression="gzip")
        for video, (reel, step) in enumerate(choosing.in_turn(reels, progress)):
            for frames in reel.blocks(step):
                _write_block(file, video, reel, frames, totals)
    notes = [
        f"{counted(totals['users'], 'user instance')} and "
        f"{counted(totals['predictions'], 'prediction')}, which are model-labelled."
    ]
    if totals["both"]:
        notes.append(
            f"In {counted(totals['both'], 'pose')} only some joints are the user's, and SLEAP "
            "takes the others for invisible; complete them before training."
        )
    return notes + choosing.without_media(reels, "SLEAP will ask for it")


def _write_json(file: h5py.File, name: str, entries: Sequence[Any]) -> None:
    file[name] = np.array([json.dumps(entry).encode() for entry in entries], dtype="S")


def _metadata(skeleton: Skeleton) -> dict[str, Any]:
    edges = [(start, end, _BONE) for start, end in skeleton.bone_ends.tolist()]
    edges += [
        (n, twin, _SYMMETRY) for n, twin in enumerate(skeleton.mirrored.tolist()) if twin != n
    ]
    links, seen, between = [], list[int](), Counter[tuple[int, int]]()
    for number, (start, end, kind) in enumerate(edges):
        # As jsonpickle writes it: an object in full the first time, and then by its number.
        if kind in seen:
            written: dict[str, Any] = {"py/id": seen.index(kind) + 1}
        else:
            written = {"py/reduce": [{"py/type": "sleap.skeleton.EdgeType"}, {"py/tuple": [kind]}]}
            seen.append(kind)
        link = {"key": between[start, end], "source": start, "target": end, "type": written}
        links.append({"edge_insert_idx": number, **link} if kind == _BONE else link)
        between[start, end] += 1
    graph = {
        "directed": True,
        "graph": {"name": skeleton.name, "num_edges_inserted": len(skeleton.bones)},
        "links": links,
        "multigraph": True,
        "nodes": [{"id": number} for number in range(len(skeleton.joints))],
    }
    return {
        "version": "2.0.0",
        "skeletons": [graph],
        "nodes": [{"name": name, "weight": 1.0} for name in skeleton.names],
        **{"videos": [], "tracks": [], "suggestions": [], "negative_anchors": {}},
        "provenance": {"source": f"poseapp {__version__}"},
    }


def _video(view: View, stand_in: str) -> dict[str, Any]:
    from poseapp.media.opening import image_names

    media = Path(f"{stand_in}.mp4") if view.media is None else view.media.absolute()
    if view.media is not None and media.is_dir() and (names := image_names(media)):
        files = [(media / name).as_posix() for name in names]
        size = {"width_": int(view.size[0]), "height_": int(view.size[1]), "channels_": 3}
        return {"backend": {"filename": files[0], "filenames": files, **size, "grayscale": False}}
    usual = {"grayscale": False, "bgr": True, "dataset": "", "input_format": ""}
    return {"backend": {"filename": media.as_posix(), **usual}}


def _write_block(
    file: h5py.File, video: int, reel: Reel, frames: Ints, totals: Counter[str]
) -> None:
    """A pose's labels go to a user's instance, a prediction, or one of each."""
    records = reel.records(frames)
    there, model = placed(records), by_model(records)
    shares = np.stack([there & ~model, there & model], axis=2)
    filled, nodes = np.asarray(shares.any(axis=3)), records.shape[2]
    rows, tracks, kinds = np.nonzero(filled)
    ids = len(file["instances"]) + np.arange(len(rows))
    starts, scores = np.zeros(len(rows), int), np.full(len(rows), np.nan)
    for kind, name in enumerate(("points", "pred_points")):
        own = kinds == kind
        poses, share = records[rows[own], tracks[own]], shares[rows[own], tracks[own], kind]
        starts[own] = len(file[name]) + nodes * np.arange(own.sum())
        columns = _points(poses, share)
        if kind:
            columns["score"] = np.where(share, poses["confidence"], 0.0).ravel()
            scores[own] = poses["confidence"].mean(axis=1, where=share)
        _append(file, name, **columns, complete=share.ravel() & (not kind))
    corrects = (kinds == 0) & filled[rows, tracks, 1]
    first_frame, bounds = len(file["frames"]), np.searchsorted(rows, np.arange(len(frames) + 1))
    _append(
        file,
        "instances",
        instance_id=ids,
        instance_type=kinds,
        frame_id=first_frame + rows,
        track=tracks,
        from_predicted=np.where(corrects, ids + 1, -1),
        score=scores,
        point_id_start=starts,
        point_id_end=starts + nodes,
    )
    _append(
        file,
        "frames",
        frame_id=first_frame + np.arange(len(frames)),
        video=video,
        frame_idx=frames,
        instance_id_start=ids[0] + bounds[:-1],
        instance_id_end=ids[0] + bounds[1:],
    )
    _write_origins(file, video, frames, records)
    predictions = int(kinds.sum())
    totals.update(users=len(kinds) - predictions, predictions=predictions, both=int(corrects.sum()))


def _points(poses: Records, share: Bools) -> dict[str, NDArray[Any]]:
    """An occluded point keeps its position and is not visible, as when it is hidden in SLEAP."""
    x, y = np.where(share[..., None], poses["xy"], np.nan).reshape(-1, 2).T
    return {"x": x, "y": y, "visible": (share & (poses["state"] == State.VISIBLE)).ravel()}


def _write_origins(file: h5py.File, video: int, frames: Ints, records: Records) -> None:
    rows, tracks, nodes = np.nonzero(placed(records))
    sources, methods = np.zeros((2, 256), "S12")
    sources[list(Source)] = [each.name.lower() for each in Source]
    methods[list(Method)] = [each.name.lower() if each else "" for each in Method]
    own = records[rows, tracks, nodes]
    where = {"frame_idx": frames[rows], "video": video, "track": tracks, "node": nodes}
    _append(file, ORIGINS, **where, source=sources[own["source"]], method=methods[own["method"]])


def _append(file: h5py.File, name: str, **columns: Any) -> None:
    """The first column tells how many rows there are. Those not given are zero."""
    table = file[name]
    rows = np.zeros(len(next(iter(columns.values()))), table.dtype)
    for field, values in columns.items():
        rows[field] = values
    if len(rows):
        table.resize((len(table) + len(rows),))
        table[-len(rows) :] = rows
