"""The parts of a COCO keypoints file, for one project's export and for a dataset."""

import json
from collections.abc import Iterable
from typing import Any, TextIO

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.body.skeleton import Skeleton
from poseapp.formats.labels.coco import EXTRAS
from poseapp.geometry.camera import Camera
from poseapp.project.labels import Layer, Method, Records, Source, State, by_model, placed

# Joints lie inside the body, so its box is wider than theirs by about this much of its size.
MARGIN = 0.1


def calibration(camera: Camera) -> dict[str, Any]:
    length = 4 if camera.model.name == "FISHEYE" else 5
    length = next(n for n in (length, 8, 12) if n >= len(camera.distortion))
    return {
        "model": camera.model.name.lower(),
        "matrix": camera.matrix.tolist(),
        "rotation": camera.rotation.tolist(),
        "translation": camera.translation.tolist(),
        "distortion": np.pad(camera.distortion, (0, length - len(camera.distortion))).tolist(),
    }


def write_list(stream: TextIO, key: str, entries: Iterable[dict[str, Any]]) -> None:
    stream.write(f',\n"{key}": [')
    for number, entry in enumerate(entries):
        stream.write(f"{',' * bool(number)}\n{json.dumps(entry, separators=(',', ':'))}")
    stream.write("]")


def category(skeleton: Skeleton) -> dict[str, Any]:
    name = "animal" if skeleton.animal else "person"
    shape = {"keypoints": skeleton.names, "skeleton": (skeleton.bone_ends + 1).tolist()}
    return {"id": 1, "name": name, "supercategory": name, **shape}


def pose(records: Records, layers: Ints, size: tuple[int, int]) -> dict[str, Any]:
    there, pixels = placed(records), records["xy"].astype(float).round(3)
    low, high = pixels[there].min(axis=0), pixels[there].max(axis=0)
    margin = max(MARGIN * (high - low).max(), 1.0)
    low, high = (low - margin).clip(0, size), (high + margin).clip(0, size)
    keypoints: list[float] = []
    for (x, y), state, own in zip(pixels.tolist(), records["state"], there, strict=True):
        keypoints += (x, y, 1 if state == State.OCCLUDED else 2) if own else (0, 0, 0)
    extras: dict[str, list[Any]] = {
        EXTRAS["source"]: [Source(n).name.lower() for n in records["source"].tolist()],
        EXTRAS["method"]: [
            Method(n).name.lower() if n else None for n in records["method"].tolist()
        ],
        EXTRAS["layer"]: [Layer(n).name.lower() for n in layers.tolist()],
        EXTRAS["confidence"]: records["confidence"].astype(float).round(4).tolist(),
        "model_labelled": by_model(records).tolist(),
    }
    return {
        "bbox": np.r_[low, high - low].round(2).tolist(),
        "area": round(float(np.prod(high - low)), 2),
        "num_keypoints": int(there.sum()),
        "keypoints": keypoints,
        **{key: _where(there.tolist(), values) for key, values in extras.items()},
    }


def in_3d(points: Floats, radii: Floats, filled: Bools) -> dict[str, Any]:
    there = known(points)
    return {
        "keypoints_3d": _where(there.tolist(), points.astype(float).round(6).tolist()),
        "radius95": _where((there & np.isfinite(radii)).tolist(), radii.round(6).tolist()),
        "library": _where(there.tolist(), filled.tolist()),
    }


def _where(there: list[bool], values: list[Any]) -> list[Any]:
    return [value if own else None for own, value in zip(there, values, strict=True)]
