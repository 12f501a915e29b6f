"""Reading a sequence of KTH Multiview Football II: three text files with one number a line."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.text import quoted, read_text
from poseapp.formats.cameras.fields import BLANK
from poseapp.formats.contents import (
    CalibrationFile,
    Content,
    NumberedView,
    Particulars,
    PointsFile,
)
from poseapp.formats.files.beside import inside
from poseapp.formats.files.table import parse_number
from poseapp.formats.takes import label_sources
from poseapp.project.labels import Method

JOINTS = (
    *("right_ankle", "right_knee", "right_hip", "left_hip", "left_knee", "left_ankle"),
    *("right_wrist", "right_elbow", "right_shoulder", "left_shoulder", "left_elbow", "left_wrist"),
    *("neck", "head"),
)
LABELS, CAMERAS, POINTS = FILES = ("positions2d.txt", "cameras.txt", "positions3d.txt")
USUAL_CAMERAS = 3
MOST_BYTES = 200_000_000
LARGEST = 1e9


def claims(path: Path) -> bool:
    if path.is_dir():
        return any((path / name).is_file() for name in (LABELS, POINTS)) or (
            (path / "Camera 1").is_dir() and inside(path, LABELS) is not None
        )
    return path.name.lower() in FILES


def read(path: Path) -> list[Content]:
    """A folder gives all that it holds, and a file its own part."""
    folder = path if path.is_dir() else path.parent
    files = {name: file for name in FILES if (file := inside(folder, name))}
    wanted = list(files) if path.is_dir() else [path.name.lower()]
    if not wanted or wanted[0] not in FILES:
        raise PoseappError(f"{path.name}: expected {', '.join(FILES)} or their folder")
    notes: list[str] = []
    files |= {} if path.is_dir() else {wanted[0]: path}
    numbers = {name: _numbers(files[name], notes) for name in wanted}
    if wanted != [POINTS] and POINTS in files and POINTS not in numbers:
        with suppress(PoseappError):  # It only helps to count the cameras.
            numbers[POINTS] = _numbers(files[POINTS], [])
    count = _camera_count(folder, numbers)
    shapes = {LABELS: (count, len(JOINTS), 2), CAMERAS: (count, 4, 2), POINTS: (len(JOINTS), 3)}
    arrays = {name: _shaped(files[name], numbers[name], shapes[name]) for name in wanted}
    if len({len(each) for each in arrays.values()}) > 1:
        told = ", ".join(f"{len(each)} in {name}" for name, each in arrays.items())
        raise PoseappError(f"{path.name}: expected as many frames in each file, found {told}")
    names = [f"Camera {number}" for number in range(1, count + 1)]
    frames = np.arange(len(arrays[wanted[0]]))
    found: list[Content] = []
    if LABELS in arrays:
        sources, pixels = inside(folder, label_sources.NAME), arrays[LABELS].swapaxes(0, 1)
        everyone = label_sources.keypoints(sources, JOINTS, pixels, notes)
        found += [
            NumberedView(frames, None, None, (each,), tuple(notes), name, Method.KTH)
            for name, each in zip(names, everyone, strict=True)
        ]
    if CAMERAS in arrays:
        matrices = _checked(files[CAMERAS], arrays[CAMERAS].mT)
        particulars = {name: Particulars(affine=matrices[:, n]) for n, name in enumerate(names)}
        found.append(CalibrationFile(dict.fromkeys(names, BLANK), (), particulars, numbered=True))
    if POINTS in arrays and (known(arrays[POINTS]).any() or not found):
        found.append(PointsFile((None,), JOINTS, arrays[POINTS][None], frames))
    return found


def _numbers(path: Path, notes: list[str]) -> Floats:
    with suppress(OSError):
        if path.stat().st_size > MOST_BYTES:
            raise PoseappError(f"{path.name} is larger than {MOST_BYTES / 1e6:g} MB; split it")
    text = read_text(path, notes)
    with suppress(ValueError):
        values = np.array(text.split(), dtype=float)
        if "_" not in text and not (np.abs(values) > LARGEST).any():
            return values
    found: list[float] = []
    for line, row in enumerate(text.split("\n"), 1):
        if not found and len(re.findall(r"[^\W\d_]", row)) > 3:
            continue  # A title.
        for word in row.split():
            value = parse_number(word.strip('";,'))
            if value is None or abs(value) > LARGEST:
                raise PoseappError(
                    f"{path.name}, line {line}: expected a number, found {quoted(word)}"
                )
            found += [value] if word.strip('";,') else []
    return np.array(found)


def _camera_count(folder: Path, numbers: dict[str, Floats]) -> int:
    """The dataset has three, but an export may have any number."""
    count = 0
    while inside(folder, f"Camera {count + 1}"):
        count += 1
    frames = len(numbers.get(POINTS, ())) / (3 * len(JOINTS))
    for name, each in (LABELS, 2 * len(JOINTS)), (CAMERAS, 8):
        if frames >= 1 and name in numbers:
            ratio = len(numbers[name]) / each / frames
            if ratio in range(count or USUAL_CAMERAS, 101):
                return int(ratio)
    return count or USUAL_CAMERAS


def _shaped(path: Path, values: Floats, shape: tuple[int, ...]) -> Floats:
    each = math.prod(shape)
    if not len(values) or len(values) % each:
        raise PoseappError(
            f"{path.name}: expected {each} numbers a frame ({' × '.join(map(str, shape))}), "
            f"found {len(values):,} in all; was it cut short?"
        )
    return values.reshape(-1, *shape)


def _checked(path: Path, matrices: Floats) -> Floats:
    """matrices: (frame, camera, 2, 4)."""
    strengths = np.linalg.svd(np.nan_to_num(matrices[..., :3]), compute_uv=False)
    sound = known(matrices).all(axis=-1) & (strengths[..., 1] > 1e-9 * (1 + strengths[..., 0]))
    if not sound.all():
        frame, camera = np.argwhere(~sound)[0]
        raise PoseappError(
            f"{path.name}: expected an affine camera in the 8 numbers from number "
            f"{8 * (frame * sound.shape[1] + camera) + 1}, for camera {camera + 1} in frame {frame}"
        )
    return matrices
