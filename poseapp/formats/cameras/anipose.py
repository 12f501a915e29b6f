"""Anipose's calibration TOML, which Pose2Sim, FreeMoCap and Caliscope also write.

One table a camera, in OpenCV's conventions. The file states no unit.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, plain
from poseapp.base.progress import Progress
from poseapp.base.text import quoted, read_toml, shown, writing_text
from poseapp.formats.cameras.fields import FISHEYE_COEFFICIENTS, Fields, camera_of, refuse_large
from poseapp.formats.contents import CalibrationFile, Particulars
from poseapp.formats.kinds import Wishes
from poseapp.geometry.camera import Camera, Model
from poseapp.project.model import Project

OTHER_TABLES = ("metadata", "capture_volume", "charuco", "checkerboard")
# How far, in pixels, leaving out a camera's skew may move a point of its picture.
HARMLESS_SKEW = 0.1

_REQUIRED = ("size", "matrix", "distortions", "rotation", "translation")
_KEYS = (*_REQUIRED, "name", "fisheye")
_TABLE = re.compile(r"""\s*\[+\s*(?P<name>"[^"]*"|'[^']*'|[^\[\],#]+?)\s*\]+\s*(#.*)?""")
_KEY = re.compile(r"""\s*["']?(matrix|distortions)["']?\s*=""", re.IGNORECASE)


def recognises(head: str) -> bool:
    """Whether a file that starts with this text has a top-level table that describes a lens."""
    in_camera = False
    for line in head.split("\n"):
        if table := _TABLE.fullmatch(line[:300].strip()):
            # Caliscope's own file nests its cameras, as [cameras.0], and is another format.
            nested = "." in table["name"] and table["name"][0] not in "\"'"
            in_camera = not nested and table["name"] not in OTHER_TABLES
        elif in_camera and _KEY.match(line):
            return True
    return False


def read(path: Path) -> CalibrationFile:
    """The cameras, which project as they do in OpenCV. One without a name takes its table's."""
    refuse_large(path)
    notes: list[str] = []
    cameras: dict[str, Camera] = {}
    particulars: dict[str, Particulars] = {}
    titles: dict[str, str] = {}
    for title, table in read_toml(path, notes).items():
        if title.casefold() in OTHER_TABLES:
            continue
        if not isinstance(table, dict):
            if plain(title) in _KEYS:
                raise PoseappError(
                    f"{path.name}: {shown(title)} belongs to no camera; "
                    "put a line such as [cam_0] above it"
                )
            continue
        if table and not any(plain(key) in _REQUIRED for key in table) and "cam" not in title:
            notes.append(f"{path.name}: passed over [{shown(title)}], which is not a camera")
            continue
        if any(isinstance(inner, dict) and "matrix" in inner for inner in table.values()):
            raise PoseappError(
                f"{path.name}: [{shown(title)}] holds cameras within it; "
                "Anipose's format has one table a camera; try --format caliscope"
            )
        name, fields = fields_of(path, title, table, title)
        if name in cameras:
            raise PoseappError(
                f"{path.name}: [{shown(titles[name])}] and [{shown(title)}] both have the name "
                f"{quoted(name)}; rename one"
            )
        fields.require("matrix", "distortions")
        cameras[name], particulars[name] = camera_of(fields, notes)
        titles[name] = title
    if not cameras:
        raise PoseappError(
            f"{path.name} holds no camera; expected tables such as [cam_0] with {listed(_REQUIRED)}"
        )
    return CalibrationFile(cameras, tuple(notes), particulars)


def export(path: Path, project: Project, _: Wishes, __: Progress) -> None:
    paths = {project.views[camera].name: found for camera, found in project.calibrated.items()}
    if moving := [name for name, found in paths.items() if not found.static]:
        raise PoseappError(f"Anipose's format holds static cameras, but {listed(moving)} moves")
    write(path, {name: found.first for name, found in paths.items()}, {})


def write(
    path: Path, cameras: Mapping[str, Camera], metadata: Mapping[str, str | bool | float]
) -> None:
    """Write perspective and fisheye cameras so that aniposelib loads them in this order."""
    if not cameras:
        raise PoseappError(f"cannot write {path.name}: there is no calibrated camera")
    # aniposelib sorts the tables as text, which would put cam_10 before cam_2.
    digits = len(str(len(cameras) - 1))
    tables = {
        f"cam_{index:0{digits}}": _table(path, name, camera)
        for index, (name, camera) in enumerate(cameras.items())
    }
    text = tomli_w.dumps({**tables, "metadata": dict(metadata)})
    with writing_text(path) as stream:
        stream.write(text)


def fields_of(path: Path, title: str, table: dict[str, Any], name: str) -> tuple[str, Fields]:
    """A table's camera name, by default `name`, and its values, whatever the case of its keys."""
    fields = Fields(f"{path.name}, [{shown(title)}]", {})
    for key, value in table.items():
        if plain(key) in fields.values and plain(key) in _KEYS:
            raise PoseappError(f"{fields.place}: {plain(key)} is given twice; remove one")
        fields.values[plain(key)] = value
    written = fields.values.setdefault("name", name)
    name = str(written).strip()
    if type(written) not in (str, int) or not name:
        raise fields.error("name", "the camera's name in quotation marks")
    return name, Fields(
        f"{path.name}, camera {shown(name)}", fields.values, {"rotationcount": "rotation_count"}
    )


def _table(path: Path, name: str, camera: Camera) -> dict[str, Any]:
    from scipy.spatial.transform import Rotation

    refusal = f"cannot write {path.name}: camera {shown(name)}"
    if camera.model is Model.AFFINE:
        raise PoseappError(
            f"{refusal} is affine (orthographic), which Anipose's format cannot hold; "
            "export points3d or reprojected instead"
        )
    if not np.isfinite(camera.pack()).all():
        raise PoseappError(f"{refusal} has values that are not finite; calibrate again")
    matrix = camera.matrix.astype(float)
    (_, skew, _), (_, fy, cy) = matrix[:2]
    shift = abs(skew / fy) * max(cy, camera.size[1] - cy)
    if shift > HARMLESS_SKEW:
        raise PoseappError(
            f"{refusal} has a skew, which Anipose ignores and would be up to {shift:.1f} pixels "
            "off; use a calibration without skew"
        )
    matrix[0, 1] = 0
    fisheye = camera.model is Model.FISHEYE
    # OpenCV takes only these numbers of coefficients.
    used = np.trim_zeros(camera.distortion, "b")
    length = FISHEYE_COEFFICIENTS if fisheye else min(n for n in (5, 8, 12) if n >= len(used))
    return {
        "name": name,
        "size": [int(side) for side in camera.size],
        "matrix": matrix.tolist(),
        "distortions": np.concatenate([used, np.zeros(length)])[:length].tolist(),
        "rotation": Rotation.from_matrix(camera.rotation).as_rotvec().tolist(),
        "translation": camera.translation.astype(float).tolist(),
        "fisheye": fisheye,
    }
