"""Caliscope's camera_array.toml: Anipose's keys, in tables [cameras.0], [cameras.1] and so on."""

import re
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import plain
from poseapp.base.text import read_toml, shown
from poseapp.formats.cameras.anipose import fields_of
from poseapp.formats.cameras.fields import camera_of, refuse_large
from poseapp.formats.contents import CalibrationFile

_TABLE = re.compile(r"^[ \t]*\[[ \t]*cameras[ \t]*\.[^\]\n]+\]", re.IGNORECASE | re.MULTILINE)


def recognises(head: str) -> bool:
    return _TABLE.search(head) is not None


def read(path: Path) -> CalibrationFile:
    """Cameras are named as Caliscope names their videos: cam_0, cam_1."""
    refuse_large(path)
    notes: list[str] = []
    tables = next((v for k, v in read_toml(path, notes).items() if plain(k) == "cameras"), None)
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise PoseappError(f"{path.name}: expected a table for each camera, such as [cameras.0]")
    cameras, particulars = {}, {}
    for number, table in tables.items():
        # TOML has no None, for which Caliscope's writer has put this word.
        given = {key: value for key, value in table.items() if value != "null"}
        name, fields = fields_of(path, f"cameras.{number}", given, f"cam_{number}")
        if name in cameras:
            raise PoseappError(f"{path.name}: two cameras have the name {shown(name)}; rename one")
        if fields.values.get("ignore") is True:
            notes.append(f"{fields.place}: left out, as Caliscope is set to ignore it")
        elif "matrix" not in fields.values:
            notes.append(f"{fields.place}: left out, as it is not calibrated")
        else:
            fields.require("distortions")
            cameras[name], particulars[name] = camera_of(fields, notes)
    if not cameras:
        raise PoseappError(f"{path.name} holds no calibrated camera; calibrate in Caliscope first")
    return CalibrationFile(cameras, tuple(notes), particulars)
