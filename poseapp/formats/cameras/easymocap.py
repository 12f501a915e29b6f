"""EasyMocap's intri.yml and extri.yml: OpenCV's storage, with keys such as K_1 and T_1."""

import re
from pathlib import Path
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.text import shown
from poseapp.formats.cameras.fields import Fields, camera_of
from poseapp.formats.cameras.file_storage import read_storage
from poseapp.formats.contents import CalibrationFile
from poseapp.formats.files.beside import beside

_PREFIXES = {"matrix": "K", "distortions": "dist", "rotation": "R", "translation": "T"}


def recognises(head: str) -> bool:
    return re.search(r"^[ \t]*(K|R|Rot)_\S+:", head, re.MULTILINE) is not None


def intrinsics_of(path: Path) -> Path | None:
    """The intri.yml beside an extri.yml."""
    return _other(path, "extri", "intri") if path.suffix.lower() in (".yml", ".yaml") else None


def read(path: Path) -> CalibrationFile:
    """Either file brings the other with it, if that lies beside it."""
    other = _other(path, "intri", "extri") or intrinsics_of(path)
    files = [path] if other is None else [path, other]
    notes: list[str] = []
    entries: dict[str, Any] = {}
    names: dict[str, None] = {}
    for file in files:
        tree = read_storage(file, notes)
        if not isinstance(tree, dict):
            raise PoseappError(f"{file.name}: expected keys such as names, K_1 and T_1")
        entries |= {key.casefold(): value for key, value in tree.items()}
        # The keys spell the names as text, where the list may have them as numbers.
        names |= {m[2]: None for key in tree if (m := re.fullmatch("(?i)(K|R|Rot|T)_(.+)", key))}
    cameras, particulars = {}, {}
    for name in names:
        spelled = {key: f"{prefix}_{name}" for key, prefix in _PREFIXES.items()}
        if f"r_{name}".casefold() not in entries and f"rot_{name}".casefold() in entries:
            spelled["rotation"] = f"Rot_{name}"
        values = {k: entries[w.casefold()] for k, w in spelled.items() if w.casefold() in entries}
        size = [entries.get(f"{side}_{name}".casefold(), -1) for side in "WH"]
        if -1 not in size:
            values["size"] = size
        where = " and ".join(file.name for file in files)
        fields = Fields(f"{where}, camera {shown(name)}", values, spelled)
        if "matrix" in values:
            fields.require("distortions")
        cameras[name], particulars[name] = camera_of(fields, notes)
    if not cameras:
        raise PoseappError(f"{path.name} holds no camera; expected keys such as K_1 or T_1")
    return CalibrationFile(cameras, tuple(notes), particulars)


def _other(path: Path, own: str, other: str) -> Path | None:
    name = path.name.lower()
    return beside(path, name.replace(own, other)) if own in name else None
