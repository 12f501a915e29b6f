"""Calibrations under the names that OpenCV's functions and tutorials use, as YAML, XML or JSON."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.names import plain
from poseapp.base.text import quoted, shown
from poseapp.formats.cameras.fields import Fields, camera_of
from poseapp.formats.cameras.file_storage import read_storage
from poseapp.formats.contents import CalibrationFile

_WORDS = {
    "matrix": "cameramatrix cammatrix cameramtx mtx k m matrix intrinsicmatrix "
    "intrinsic intrinsics",
    "distortions": "distortioncoefficients distortioncoeffs distcoeffs distcoeff distcoefs "
    "distcoef dist d distortion distortions",
    "rotation": "rotationvector rvec rvecs r rot rotationmatrix rotation",
    "translation": "translationvector tvec tvecs t translation",
    "size": "imagesize imgsize size resolution",
    "width": "imagewidth width w",
    "height": "imageheight height h",
    "name": "cameraname name",
    "model": "distortionmodel fisheye fisheyemodel",
}
_KEYS = {word: (key, rank) for key in _WORDS for rank, word in enumerate(_WORDS[key].split())}
_FISHEYE = ("fisheye", "equidistant", "kannalabrandt", "true", "1")
_PINHOLE = ("plumbbob", "rationalpolynomial", "radtan", "opencv", "pinhole", "false", "0", "")
_STEREO = re.compile(r"(cameramatrix|distcoeffs|mtx|dist|[kmd])([12])")
# Words that say what a file is, and not whose.
_GENERIC = re.compile(
    r"(config|calib(ration)?|cam(era)?|(in|ex)trinsics?|param(eter)?s?|data|out(put)?|matrix)+"
)
_OTHER_JSON = {"images", "annotations", "categories", "people", "realcorners", "imgcorners"}


def recognises(head: str) -> bool:
    if re.search(r"^[ \t]*(K|R|Rot)_\S+:", head, re.MULTILINE):
        return False  # EasyMocap's.
    start = head.lstrip()
    if start.startswith("%YAML") or (start.startswith("<") and "<opencv_storage" in head):
        return True
    if re.match(r"""\{|\[\s*\{""", start):
        words = {plain(word) for word in re.findall(r'"([\w -]{1,40})"\s*:', head)}
    else:
        words = {plain(word) for word in re.findall(r"(?m)^[ \t-]*(\w{1,40}):(?:\s|$)", head)}
    keys = {_KEYS[word][0] for word in words & _KEYS.keys()}
    # Words such as K or rotation are in all kinds of files, so one of them alone says little.
    lens = "matrix" in keys and not keys.isdisjoint(("distortions", "rotation", "size", "width"))
    found = lens or not words.isdisjoint(
        ("cameramatrix", "mtx", "intrinsicmatrix", "rvec", "rvecs")
    )
    return found and not words & _OTHER_JSON


def read(path: Path) -> CalibrationFile:
    """One camera, a stereo pair, or several that each have a section."""
    notes: list[str] = []
    tree = read_storage(path, notes)
    pair = _stereo(tree) if isinstance(tree, dict) else []
    cameras, particulars = {}, {}
    for title, table in pair or _sections(tree, ""):
        fields = _fields(f"{path.name}, {shown(title)}" if title else path.name, table, notes)
        name = str(fields.values.get("name", "")).strip()
        if not name or _GENERIC.fullmatch(plain(name)):
            name = _name_of(path) if not title or _GENERIC.fullmatch(plain(title)) else title
        if name in cameras:
            raise PoseappError(f"{path.name}: two cameras have the name {quoted(name)}; rename one")
        cameras[name], particulars[name] = camera_of(fields, notes)
    if not cameras:
        raise PoseappError(
            f"{path.name} holds no camera; expected camera_matrix and dist_coeffs, "
            "and for its pose rvec and tvec"
        )
    return CalibrationFile(cameras, tuple(notes), particulars, numbered=bool(pair))


def _name_of(path: Path) -> str:
    generic = _GENERIC.fullmatch(plain(path.stem))
    return (generic and path.absolute().parent.name) or path.stem


def _keys(table: dict[str, Any]) -> dict[str, str]:
    """The table's word for each key. Of a rotation's vector and its matrix, the vector's."""
    ranked = sorted((_KEYS[plain(word)], word) for word in table if plain(word) in _KEYS)
    return {key: word for (key, _), word in reversed(ranked)}


def _sections(tree: Any, title: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(tree, list):
        for number, each in enumerate(tree, 1):
            if isinstance(each, dict):
                yield from _sections(each, f"cam{number}" if len(tree) > 1 else title)
    elif isinstance(tree, dict):
        table: dict[str, Any] = {}
        for word, value in tree.items():
            if isinstance(value, dict) and re.fullmatch("(in|ex)trinsics?", plain(word)):
                table |= value
            else:
                table[word] = value
        keys = _keys(table).keys()
        if "matrix" in keys or keys >= {"rotation", "translation"}:
            yield title, table
        else:
            for word, each in tree.items():
                yield from _sections(each, word)


def _stereo(tree: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """The results of stereoCalibrate, whose R and T lead from the first camera to the second."""
    sides: dict[str, dict[str, Any]] = {"1": {}, "2": {}}
    for word, value in tree.items():
        if found := _STEREO.fullmatch(plain(word)):
            sides[found[2]][found[1]] = value
    shared = {key: tree[word] for key, word in _keys(tree).items() if key != "name"}
    if "matrix" in shared or not all("matrix" in _keys(side) for side in sides.values()):
        return []
    if "model" in shared:
        shared["distortion_model"] = shared.pop("model")
    origin = {key: [0, 0, 0] for key in ("rotation", "translation") if key in shared}
    return [("cam1", shared | origin | sides["1"]), ("cam2", shared | sides["2"])]


def _fields(place: str, table: dict[str, Any], notes: list[str]) -> Fields:
    spelled = _keys(table)
    values = {key: table[word] for key, word in spelled.items()}
    fields = Fields(place, values, {"rotation": "rvec", "translation": "tvec"} | spelled)
    if "width" in values and "height" in values:
        values["size"] = [values["width"], values["height"]]
    model = plain(str(values.get("model", "")))
    if model not in _FISHEYE + _PINHOLE:
        raise fields.error("model", "one of OpenCV's lens models, such as plumb_bob or fisheye")
    values["fisheye"] = model in _FISHEYE
    if "matrix" in values and "distortions" not in values:
        notes.append(f"{place} has no dist_coeffs, so its lens is taken to have no distortion")
    # calibrateCamera gives a pose for each picture of the board, and none of them is the world's.
    plural = plain(spelled.get("rotation", "")) == "rvecs" and "matrix" in values
    if plural and (count := _count(values["rotation"])) > 3 and count % 3 == 0:
        notes.append(f"{place}: passed over its {count // 3} poses of a board, and kept the lens")
        values.pop("rotation")
        values.pop("translation", None)
    return fields


def _count(value: Any) -> int:
    return sum(map(_count, value)) if isinstance(value, list) else 1
