"""Anipose's calibration TOML, which Pose2Sim, FreeMoCap and Caliscope also write.

One table a camera, in OpenCV's conventions. The file states no unit.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, plain
from poseapp.base.text import quoted, read_toml, shown, writing_text
from poseapp.formats.contents import CalibrationFile
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.lens import COEFFICIENTS

OTHER_TABLES = ("metadata", "capture_volume", "charuco", "checkerboard")
# Far beyond any real calibration in any unit, and far from overflowing when squared.
LARGEST = 1e12
# How far, in pixels, leaving out a camera's skew may move a point of its picture.
HARMLESS_SKEW = 0.1

_REQUIRED = ("size", "matrix", "distortions", "rotation", "translation")
_KEYS = (*_REQUIRED, "name", "fisheye")
_FISHEYE_COEFFICIENTS = 4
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
    notes: list[str] = []
    cameras: dict[str, Camera] = {}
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
                "Anipose's format has one table a camera, such as [cam_0]"
            )
        name, entry = _entry(path, title, table)
        if name in cameras:
            raise PoseappError(
                f"{path.name}: [{shown(titles[name])}] and [{shown(title)}] both have the name "
                f"{quoted(name)}; rename one"
            )
        cameras[name], titles[name] = _camera(entry, notes), title
    if not cameras:
        raise PoseappError(
            f"{path.name} holds no camera; expected tables such as [cam_0] with {listed(_REQUIRED)}"
        )
    return CalibrationFile(cameras, tuple(notes))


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


@dataclass(frozen=True)
class _Entry:
    """A camera's table, with the file and camera to name in messages."""

    place: str
    values: dict[str, Any]

    def error(self, key: str, expected: str) -> PoseappError:
        value = self.values[key]
        found = quoted(value) if isinstance(value, str) else shown(str(value).lower(), 120)
        return PoseappError(f"{self.place}, {key}: expected {expected}, found {found}")

    def numbers(self, key: str, expected: str, *shapes: tuple[int, ...]) -> Floats:
        """The key's finite numbers in one of the shapes. A vector may be a row or a column."""
        if key not in self.values:
            raise PoseappError(f"{self.place}: {key} is missing; give {expected}")
        try:
            cells = np.array(self.values[key], dtype=object).squeeze()
        except ValueError as error:
            raise self.error(key, expected) from error
        if cells.shape not in shapes or any(type(cell) not in (int, float) for cell in cells.flat):
            raise self.error(key, expected)
        if not all(abs(cell) <= LARGEST for cell in cells.flat):
            raise self.error(key, f"finite numbers no larger than {LARGEST:g}")
        return cells.astype(float)


def _entry(path: Path, title: str, table: dict[str, Any]) -> tuple[str, _Entry]:
    """A table's camera name and values, whatever the case of its keys."""
    entry = _Entry(f"{path.name}, [{shown(title)}]", {})
    for key, value in table.items():
        if plain(key) in entry.values and plain(key) in _KEYS:
            raise PoseappError(f"{entry.place}: {plain(key)} is given twice; remove one")
        entry.values[plain(key)] = value
    written = entry.values.setdefault("name", title)
    name = str(written).strip()
    if type(written) not in (str, int) or not name:
        raise entry.error("name", "the camera's name in quotation marks")
    return name, _Entry(f"{path.name}, camera {shown(name)}", entry.values)


def _camera(entry: _Entry, notes: list[str]) -> Camera:
    fisheye = entry.values.get("fisheye", False)
    if not isinstance(fisheye, bool):
        raise entry.error("fisheye", "true or false, without quotation marks")
    if entry.values.get("rotationcount"):
        notes.append(f"{entry.place}: rotation_count was passed over; the picture is not turned")
    return Camera(
        size=_size(entry, notes),
        matrix=_matrix(entry, notes),
        distortion=_distortion(entry, fisheye),
        rotation=_rotation(entry),
        translation=entry.numbers("translation", "3 numbers", (3,)),
        model=Model.FISHEYE if fisheye else Model.PERSPECTIVE,
    )


def _size(entry: _Entry, notes: list[str]) -> tuple[int, int]:
    size = entry.numbers("size", "2 numbers, the width and the height", (2,))
    if size.min() < 1:
        raise entry.error("size", "a width and a height of at least 1 pixel")
    width, height = round(size[0]), round(size[1])
    # aniposelib leaves fractions when it scales a camera.
    if (size != (width, height)).any():
        notes.append(f"{entry.place}: the size was rounded to {width}×{height}")
    return width, height


def _matrix(entry: _Entry, notes: list[str]) -> Floats:
    matrix = entry.numbers("matrix", "3 rows of 3 numbers", (3, 3))
    if not np.allclose([matrix[1, 0], *matrix[2]], [0, 0, 0, 1], rtol=0, atol=1e-6):
        raise entry.error("matrix", "the form [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]")
    (fx, skew, cx), (_, fy, cy) = matrix[:2]
    if min(fx, fy) < 1 / LARGEST:
        raise entry.error("matrix", "positive focal lengths")
    # OpenCV's projection takes only these four entries, for a fisheye too.
    if skew:
        notes.append(f"{entry.place}: the matrix's skew of {skew:g} is ignored, as Anipose does")
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])


def _distortion(entry: _Entry, fisheye: bool) -> Floats:
    expected = "4 numbers for a fisheye" if fisheye else "4, 5, 8 or 12 numbers"
    values = entry.numbers("distortions", expected, (0,), (4,), (5,), (8,), (12,), (14,))
    most = _FISHEYE_COEFFICIENTS if fisheye else COEFFICIENTS
    if values[most:].any():
        tilted = f"at most {most} coefficients, as a tilted sensor is not supported"
        raise entry.error("distortions", expected if fisheye else tilted)
    return values[:most]


def _rotation(entry: _Entry) -> Floats:
    values = entry.numbers("rotation", "3 numbers, a Rodrigues vector", (3,), (3, 3))
    if values.ndim == 1:
        return Rotation.from_rotvec(values).as_matrix()
    # Older versions of Caliscope wrote the matrix.
    if not np.allclose(values @ values.T, np.eye(3), atol=1e-3) or np.linalg.det(values) < 0:
        raise entry.error("rotation", "a Rodrigues vector, or a matrix that only rotates")
    return Rotation.from_matrix(values).as_matrix()


def _table(path: Path, name: str, camera: Camera) -> dict[str, Any]:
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
    length = _FISHEYE_COEFFICIENTS if fisheye else min(n for n in (5, 8, 12) if n >= len(used))
    return {
        "name": name,
        "size": [int(side) for side in camera.size],
        "matrix": matrix.tolist(),
        "distortions": np.concatenate([used, np.zeros(length)])[:length].tolist(),
        "rotation": Rotation.from_matrix(camera.rotation).as_rotvec().tolist(),
        "translation": camera.translation.astype(float).tolist(),
        "fisheye": fisheye,
    }
