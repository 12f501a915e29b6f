"""The projects that were opened last, and the user's place in each."""

import hashlib
import json
from pathlib import Path
from typing import Any

from poseapp.gui.settings import read_table, settings, write_table

MOST_RECENT = 10


def recent_projects() -> list[Path]:
    try:
        return [Path(name) for name in json.loads(str(settings().value("recent", "[]")))]
    except (ValueError, TypeError):
        return []


def remember_project(path: Path) -> None:
    paths = [path, *(other for other in recent_projects() if other != path)]
    for forgotten in paths[MOST_RECENT:]:
        settings().remove(_key(forgotten))
    settings().setValue("recent", json.dumps([str(each) for each in paths[:MOST_RECENT]]))


def read_place(path: Path) -> dict[str, Any]:
    return read_table(_key(path))


def write_place(path: Path, place: dict[str, Any]) -> None:
    write_table(_key(path), place)


def _key(path: Path) -> str:
    return "places/" + hashlib.sha1(bytes(path), usedforsecurity=False).hexdigest()
