"""Qualisys Track Manager's exported calibration, .qca.txt.

It is XML. Lengths are millimetres, pixels are in 64ths, and a camera looks along its -z with y up.
The distortion acts on normalized coordinates as in OpenCV, so it has no 64ths to be divided out.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.text import quoted, read_text, shown
from poseapp.formats.cameras.fields import LARGEST, Fields, camera_of, refuse_large
from poseapp.formats.cameras.file_storage import parse_xml
from poseapp.formats.contents import CalibrationFile
from poseapp.formats.files.table import parse_number

SUBPIXELS = 64
FULL_HD = 1080

_DISTORTION = (
    *("radialDistortion1", "radialDistortion2", "tangentalDistortion1", "tangentalDistortion2"),
    "radialDistortion3",
)


def recognises(head: str) -> bool:
    text = head.lower()
    return text.lstrip().startswith("<") and "<calibration" in text and "<cameras" in text


def read(path: Path) -> CalibrationFile:
    """Cameras are named by serial. Where some film video, the marker cameras are left out."""
    refuse_large(path)
    notes: list[str] = []
    root = parse_xml(path.name, read_text(path, notes))
    every = [each for each in root.iter() if each.tag.lower() == "camera"]
    active = [each for each in every if _attributes(each).get("active") not in ("0", "false")]
    filming = [c for c in active if re.search("(?i)video|none", _attributes(c).get("model", ""))]
    if not (chosen := filming or active):
        raise PoseappError(f"{path.name} holds no active camera; export the calibration again")
    if left := len(every) - len(chosen):
        notes.append(f"{path.name}: left out {counted(left, 'camera')} without video or inactive")
    cameras = {}
    for element in chosen:
        name = _attributes(element).get("serial", "")
        if not name or name in cameras:
            raise PoseappError(
                f"{path.name}: expected a serial of its own for each camera, found {quoted(name)}"
            )
        cameras[name], _ = camera_of(_fields(f"{path.name}, camera {shown(name)}", element), notes)
    return CalibrationFile(cameras, tuple(notes), units="mm")


def _attributes(element: Element) -> dict[str, str]:
    return {key.lower(): value.strip() for key, value in element.attrib.items()}


def _fields(place: str, camera: Element) -> Fields:
    parts = {child.tag.lower(): _attributes(child) for child in camera}
    parts["intrinsic"] = {"radialdistortion3": "0"} | parts.get("intrinsic", {})

    def numbers(tag: str, *keys: str) -> list[float]:
        found = []
        for key in keys:
            text = parts.get(tag, {}).get(key.lower(), "")
            value = parse_number(text)
            if value is None or not abs(value) <= LARGEST:
                raise PoseappError(
                    f"{place}: expected a number for {key} in <{tag}>, found {quoted(text)}"
                )
            found.append(value)
        return found

    left, top, right, bottom = numbers("fov_video", "left", "top", "right", "bottom")
    keys = ("focalLengthU", "focalLengthV", "centerPointU", "centerPointV")
    fx, fy, cx, cy = np.divide(numbers("intrinsic", *keys), SUBPIXELS)
    lines = re.fullmatch(r"([0-9]{3,4})p", _attributes(camera).get("video_resolution", ""))
    # The values are the whole sensor's, which has 1080 lines (and 8 spare) unless it says more.
    sensor = numbers("fov_marker_max", "right", "bottom") if "fov_marker_max" in parts else [0]
    whole = min(sensor) + 1 if min(sensor) > 1.1 * FULL_HD else FULL_HD
    scale = min(int(lines[1]) / whole, 1.0) if lines else 1.0
    matrix = np.array([[fx, 0, cx - left], [0, fy, cy - top], [0, 0, 1]])
    matrix[:2] *= scale
    turn = numbers("transform", *(f"r{row}{column}" for row in "123" for column in "123"))
    rotation = np.reshape(turn, (3, 3)) * [[1], [-1], [-1]]
    values = {
        "size": [round(scale * (right - left + 1)), round(scale * (bottom - top + 1))],
        "matrix": matrix.tolist(),
        "distortions": numbers("intrinsic", *_DISTORTION),
        "rotation": rotation.tolist(),
        "translation": (-rotation @ numbers("transform", *"xyz")).tolist(),
    }
    return Fields(
        place, values, {"size": "fov_video", "matrix": "intrinsic", "rotation": "transform"}
    )
