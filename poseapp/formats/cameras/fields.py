"""A camera from the named values that calibration files hold, in OpenCV's conventions."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.text import quoted, shown
from poseapp.formats.contents import UNSIZED, Particulars
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.lens import COEFFICIENTS

# Far beyond any real calibration in any unit, and far from overflowing when squared.
LARGEST = 1e12
# OpenCV's calibration program may add every corner that it has found.
MOST_BYTES = 20_000_000
FISHEYE_COEFFICIENTS = 4

# For a camera that only its Particulars describe.
BLANK = Camera(UNSIZED, np.eye(3), np.eye(3), np.zeros(3))


@dataclass(frozen=True)
class Fields:
    """One camera's values, under Anipose's keys.

    place: the file and the camera, for messages. spelled: the file's own word for a key.
    """

    place: str
    values: dict[str, Any]
    spelled: dict[str, str] = field(default_factory=dict)

    def error(self, key: str, expected: str) -> PoseappError:
        value, word = self.values[key], shown(self.spelled.get(key, key))
        found = quoted(value) if isinstance(value, str) else shown(str(value).lower(), 120)
        return PoseappError(f"{self.place}, {word}: expected {expected}, found {found}")

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.values:
                raise PoseappError(f"{self.place}: {self.spelled.get(key, key)} is missing; add it")

    def numbers(self, key: str, expected: str, *shapes: tuple[int, ...]) -> Floats:
        """The key's finite numbers in one of the shapes. A vector may be a row or a column."""
        if key not in self.values:
            word = self.spelled.get(key, key)
            raise PoseappError(f"{self.place}: {word} is missing; give {expected}")
        try:
            cells = np.array(self.values[key], dtype=object).squeeze()
        except ValueError as error:
            raise self.error(key, expected) from error
        if cells.shape == (9,) and (3, 3) in shapes:
            cells = cells.reshape(3, 3)
        if cells.shape not in shapes or any(type(cell) not in (int, float) for cell in cells.flat):
            raise self.error(key, expected)
        if not all(abs(cell) <= LARGEST for cell in cells.flat):
            raise self.error(key, f"finite numbers no larger than {LARGEST:g}")
        return cells.astype(float)


def refuse_large(path: Path) -> None:
    with suppress(OSError, ValueError):  # Reading it will say what is amiss.
        if path.stat().st_size > MOST_BYTES:
            raise PoseappError(
                f"{path.name} is larger than {MOST_BYTES / 1e6:g} MB, the limit for a calibration; "
                "check that it is one"
            )


def camera_of(fields: Fields, notes: list[str]) -> tuple[Camera, Particulars]:
    """The lens or the pose may be absent, but only as a whole."""
    values = fields.values
    fisheye, turns = values.get("fisheye", False), values.get("rotationcount", 0)
    if not isinstance(fisheye, bool):
        raise fields.error("fisheye", "true or false, without quotation marks")
    if type(turns) is not int:
        raise fields.error("rotationcount", "a whole number of quarter turns")
    lens = "matrix" in values or "distortions" in values
    pose = "rotation" in values or "translation" in values
    camera = Camera(
        size=_size(fields, notes) if "size" in values else UNSIZED,
        matrix=_matrix(fields, notes) if lens else BLANK.matrix,
        distortion=_distortion(fields, fisheye) if "distortions" in values else BLANK.distortion,
        rotation=_rotation(fields) if pose else BLANK.rotation,
        translation=fields.numbers("translation", "3 numbers", (3,)) if pose else BLANK.translation,
        model=Model.FISHEYE if fisheye else Model.PERSPECTIVE,
    )
    return camera, Particulars(lens, pose, turns % 4)


def _size(fields: Fields, notes: list[str]) -> tuple[int, int]:
    size = fields.numbers("size", "2 numbers, the width and the height", (2,))
    if size.min() < 1:
        raise fields.error("size", "a width and a height of at least 1 pixel")
    width, height = round(size[0]), round(size[1])
    # aniposelib leaves fractions when it scales a camera.
    if (size != (width, height)).any():
        notes.append(f"{fields.place}: the size was rounded to {width}×{height}")
    return width, height


def _matrix(fields: Fields, notes: list[str]) -> Floats:
    matrix = fields.numbers("matrix", "3 rows of 3 numbers", (3, 3))
    if not np.allclose([matrix[1, 0], *matrix[2]], [0, 0, 0, 1], rtol=0, atol=1e-6):
        raise fields.error("matrix", "the form [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]")
    (fx, skew, cx), (_, fy, cy) = matrix[:2]
    if min(fx, fy) < 1 / LARGEST:
        raise fields.error("matrix", "positive focal lengths")
    # OpenCV's projection takes only these four entries, for a fisheye too.
    if skew:
        notes.append(f"{fields.place}: the matrix's skew of {skew:g} is ignored, as OpenCV does")
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])


def _distortion(fields: Fields, fisheye: bool) -> Floats:
    expected = "4 numbers for a fisheye" if fisheye else "4, 5, 8 or 12 numbers"
    values = fields.numbers("distortions", expected, (0,), (4,), (5,), (8,), (12,), (14,))
    most = FISHEYE_COEFFICIENTS if fisheye else COEFFICIENTS
    if values[most:].any():
        tilted = f"at most {most} coefficients, as a tilted sensor is not supported"
        raise fields.error("distortions", expected if fisheye else tilted)
    return values[:most]


def _rotation(fields: Fields) -> Floats:
    from scipy.spatial.transform import Rotation

    values = fields.numbers("rotation", "3 numbers, a Rodrigues vector", (3,), (3, 3))
    if values.ndim == 1:
        return Rotation.from_rotvec(values).as_matrix()
    if not np.allclose(values @ values.T, np.eye(3), atol=1e-3) or np.linalg.det(values) < 0:
        raise fields.error("rotation", "a Rodrigues vector, or a matrix that only rotates")
    return Rotation.from_matrix(values).as_matrix()
