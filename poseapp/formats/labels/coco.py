"""COCO keypoints: annotations, or a detector's list of results, of one camera or several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.text import read_head, read_text, shown
from poseapp.formats.contents import LabelFile
from poseapp.formats.files.json_text import parse_json
from poseapp.formats.files.table import Coded
from poseapp.formats.labels.coco_names import Shot, shots_of
from poseapp.formats.labels.numbers import LAST_FRAME, MOST_PIXELS
from poseapp.formats.labels.rows import MOST_JOINTS, Points, gathered
from poseapp.project.labels import Method
from poseapp.project.model import MOST_SUBJECTS

ANNOTATIONS = "annotations.json"
# Parsed, JSON takes several times its size.
MOST_BYTES = 500_000_000
# Our own lists beside an annotation's keypoints, with an entry for each.
EXTRAS = {field: f"keypoint_{field}s" for field in ("source", "method", "layer", "confidence")}
_IDENTITIES = ("subject", "track_id", "person_id", "individual")
_SIDED = ("eye", "ear", "shoulder", "elbow", "wrist", "hip", "knee", "ankle")
_USUAL = ("nose", *(f"{side}_{part}" for part in _SIDED for side in ("left", "right")))
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}


@dataclass(eq=False)
class _Pose:
    """values: (joint, 3). confidence: (joint,), NaN for none. who: empty until it is known."""

    place: str
    shot: Shot
    category: str
    who: str
    joints: Sequence[str]
    values: Floats
    confidence: Floats
    words: dict[str, list[str]]


def recognises(head: str) -> bool:
    keys = set(re.findall(r'"(\w+)"\s*:', head)) if head.lstrip().startswith(("{", "[")) else set()
    pairs = (
        "images file_name",
        "annotations image_id",
        "keypoints image_id",
        "categories keypoints",
    )
    return any(keys.issuperset(pair.split()) for pair in pairs)


def claims(path: Path) -> bool:
    """Our exported folder, and files whose names look like OpenPose's."""
    try:
        if path.is_dir():
            return recognises(read_head(path / ANNOTATIONS))
        return path.name.lower().endswith("_keypoints.json") and recognises(read_head(path))
    except PoseappError:
        return False


def read(path: Path) -> list[LabelFile]:
    path, notes = path / ANNOTATIONS if path.is_dir() else path, list[str]()
    document = _document(path, notes)
    try:
        poses = _poses(path.name, document, notes)
    except ValueError as error:
        raise PoseappError(f"{path.name}{error}") from None
    if not poses:
        raise PoseappError(f"{path.name} holds no keypoints")
    _name_everyone(path.name, poses, notes)
    files = gathered(_points(path.name, poses), Method.COCO, notes)
    return [replace(each, first=poses[0].shot.first) for each in files]


def _document(path: Path, notes: list[str]) -> Any:
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise PoseappError(f"{path.name} is larger than {MOST_BYTES / 1e6:g} MB; split it")
    return parse_json(path.name, read_text(path, notes))


def _field(entry: Any, key: str, place: str, *kinds: type) -> Any:
    """Raises ValueError with the message from the file's name on."""
    value = _whole(entry.get(key)) if isinstance(entry, dict) else None
    if not isinstance(value, kinds):
        wanted = " or ".join(_KINDS[kind] for kind in kinds)
        raise ValueError(f'{place and ", "}{place}: expected {wanted} for "{key}"')
    return value


def _whole(value: Any) -> Any:
    """Some programs write every number with a point."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _name(value: Any) -> str:
    """JSON can spell half a character, which cannot be saved."""
    text = str(_whole(value)) if isinstance(value, str | int | float) else ""
    return text.strip().encode(errors="replace").decode()


def _poses(file: str, document: Any, notes: list[str]) -> list[_Pose]:
    if isinstance(document, list):
        document = _of_results(document)
    shots = _shots(file, _field(document, "images", "", list), notes)
    categories = {}
    for number, each in enumerate(
        _field({"categories": [], **document}, "categories", "", list), 1
    ):
        key = _name(_field(each, "id", f"category {number}", int, str))
        joints = _field({"keypoints": [], **each}, "keypoints", f"category {number}", list)
        categories[key] = _name(each.get("name")) or key, [*map(_name, joints)]
    poses, assumed = [], False
    for number, each in enumerate(_field(document, "annotations", "", list), 1):
        place = f"annotation {number}"
        if (image := _name(_field(each, "image_id", place, int, str))) not in shots:
            raise ValueError(f", {place}: no image has the id {shown(image)}")
        if not each.get("keypoints"):
            continue
        category, joints = categories.get(_name(each.get("category_id")), ("", []))
        assumed |= not joints
        pose = _pose(each, place, shots[image], category, joints or _USUAL)
        if known(pose.values).any():
            poses.append(pose)
    if assumed:
        notes.append(f"{file} does not name its keypoints, so they were taken for COCO's 17.")
    return poses


def _of_results(results: list[Any]) -> dict[str, Any]:
    """In a list of results, an image's id is its name or its number."""
    ids = (_field(each, "image_id", f"result {n}", int, str) for n, each in enumerate(results, 1))
    images = [{"id": key, "file_name": key} for key in dict.fromkeys(map(_name, ids))]
    return {"images": images, "annotations": results}


def _shots(file: str, images: list[Any], notes: list[str]) -> dict[str, Shot]:
    ids: dict[str, int] = {}
    for number, image in enumerate(images, 1):
        key = _name(_field(image, "id", f"image {number}", int, str))
        if ids.setdefault(key, number) != number:
            raise ValueError(f", image {number}: image {ids[key]} has the same id; change one")
    stated = [
        Shot(_name(image["camera"]), int(image["frame"]), None)
        for image in images
        if isinstance(image.get("camera"), str) and type(_whole(image.get("frame"))) is int
    ]
    if len(stated) < len(images):
        paths = [_field(each, "file_name", f"image {n}", str) for n, each in enumerate(images, 1)]
        stated = shots_of(file, [*map(_name, paths)], notes)
    elif wrong := [n for n, shot in enumerate(stated, 1) if not 0 <= shot.frame <= LAST_FRAME]:
        raise ValueError(f", image {wrong[0]}: expected a frame from 0 to {LAST_FRAME:,}")
    return dict(zip(ids, stated, strict=True))


def _numbers(values: Any, count: int, place: str, what: str) -> Floats:
    """A null is NaN."""
    problem = f", {place}: expected {count} numbers for {what}"
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float, type(None)}:
        raise ValueError(problem)
    if len(values) != count:
        raise ValueError(f"{problem}, found {len(values)}")
    if any(value and abs(value) > MOST_PIXELS for value in values):
        raise ValueError(f"{problem}, found one that is far outside any picture")
    return np.array(values, float)


def _pose(entry: Any, place: str, shot: Shot, category: str, joints: Sequence[str]) -> _Pose:
    if (count := len(joints)) > MOST_JOINTS:
        raise ValueError(f" has more than {MOST_JOINTS:,} joints; split it")
    values = _numbers(entry["keypoints"], 3 * count, place, f"{count} keypoints").reshape(-1, 3)
    marks, confidence = np.nan_to_num(values[:, 2]), np.full(count, np.nan)
    states = ["visible"] * count
    if not set(marks.tolist()) <= {0, 1, 2}:
        if marks.min() < 0 or marks.max() > 2:
            raise ValueError(f", {place}: expected 0, 1, 2 or a confidence after each x and y")
        confidence = marks.clip(0, 1)
    elif entry.get("score") is not None:
        # Detectors put a 1 after every point, and mean nothing by it.
        confidence[:] = _numbers([entry["score"]], 1, place, "the score").clip(0, 1)
    else:
        states = ["occluded" if mark == 1 else "visible" for mark in marks.tolist()]
    words = {"state": states}
    for field, key in EXTRAS.items():
        if key in entry and field == "confidence":
            confidence = _numbers(entry[key], count, place, key)
        elif key in entry:
            words[field] = [*map(_name, _field(entry, key, place, list))]
            if len(words[field]) != count:
                raise ValueError(f", {place}: expected {count} entries in {key}")
    values[marks == 0] = np.nan
    values[:, 2] = 0
    # CVAT keeps a track's number among the attributes.
    fields = {**more, **entry} if isinstance(more := entry.get("attributes"), dict) else entry
    given = next((fields[key] for key in _IDENTITIES if _name(fields.get(key))), "")
    who = _name(given) if isinstance(given, str) else f"{category or 'person'}{_whole(given)}"
    return _Pose(place, shot, category, who, joints, values, confidence, words)


def _name_everyone(file: str, poses: list[_Pose], notes: list[str]) -> None:
    """Those that the file leaves unnamed keep their number from image to image, by nearness."""
    films: dict[tuple[str, str], dict[Shot, list[_Pose]]] = {}
    for pose in sorted(poses, key=lambda pose: pose.shot.frame):
        if not pose.who:
            film = films.setdefault((pose.shot.camera, pose.category), {})
            film.setdefault(pose.shot, []).append(pose)
    most = max((len(group) for film in films.values() for group in film.values()), default=0)
    if most > MOST_SUBJECTS:
        raise PoseappError(f"{file} has more than {MOST_SUBJECTS} individuals in one image")
    named = {pose.who for pose in poses if pose.who}
    if most <= 1 and not named and len({category for _, category in films}) == 1:
        return
    for (_, category), film in films.items():
        stem = f"{'untracked ' * bool(named)}{category or 'person'}"
        for pose, number in _followed(list(film.values())):
            pose.who = f"{stem}{number + 1}" if most > 1 else stem
    if most > 1:
        notes.append(
            f"{file} has up to {counted(most, 'individual')} an image and no track_id. They were "
            "numbered from the left in each camera and followed by nearness; check who is who."
        )


def _followed(groups: list[list[_Pose]]) -> list[tuple[_Pose, int]]:
    from scipy.optimize import linear_sum_assignment

    last, numbered = np.zeros((0, 2)), list[tuple[_Pose, int]]()
    for group in groups:
        middles = np.array([pose.values[known(pose.values), :2].mean(axis=0) for pose in group])
        rows, old = linear_sum_assignment(np.linalg.norm(middles[:, None] - last, axis=-1))
        new = [row for row in np.argsort(middles[:, 0]) if row not in rows]
        numbers = [*old, *range(len(last), len(last) + len(new))]
        last[old] = middles[rows]
        last = np.vstack([last, middles[new]])
        numbered += [(group[row], n) for row, n in zip([*rows, *new], numbers, strict=True)]
    return numbered


def _points(file: str, poses: list[_Pose]) -> Points:
    owners = np.repeat(np.arange(len(poses)), [len(pose.joints) for pose in poses])

    def spread(names: list[str]) -> Coded:
        coded = Coded.of(names)
        return Coded(coded.names, coded.codes[owners])

    def words(field: str) -> Coded:
        usual = "coco" if field == "method" else ""
        return Coded.of([w for p in poses for w in p.words.get(field, [usual] * len(p.joints))])

    by_name = poses[0].shot.image is not None
    return Points(
        file,
        lambda point: poses[owners[point]].place,
        spread([pose.shot.camera for pose in poses]),
        spread([pose.who for pose in poses]),
        Coded.of([joint for pose in poses for joint in pose.joints]),
        np.take([pose.shot.frame for pose in poses], owners),
        spread([pose.shot.image or "" for pose in poses]) if by_name else None,
        np.concatenate([pose.values[:, :2] for pose in poses]),
        np.concatenate([pose.confidence for pose in poses]),
        {field: words(field) for field in {field for pose in poses for field in pose.words}},
    )
