"""What the window remembers between runs: recent projects, and where the user was in each."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QSettings

from poseapp.gui.panes.viewport import Tone
from poseapp.gui.workspace import Workspace

MOST_RECENT = 10


def settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "poseapp", "poseapp")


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


def remember_place(space: Workspace) -> None:
    canvases = [pane.canvas for pane in space.grid.panes]
    panes = [(c.viewport.angle, c.tone.brightness, c.tone.contrast) for c in canvases]
    place = {"frame": space.session.frame, "panes": panes}
    settings().setValue(_key(space.session.history.store.path), json.dumps(place))


def restore_place(space: Workspace) -> None:
    """Go to where the user left off, or else to the first labelled frame."""
    session = space.session
    session.go_to(int(next(iter(session.coverage.labelled()), 0)))
    with suppress(ValueError, TypeError, KeyError):
        place = json.loads(str(settings().value(_key(session.history.store.path))))
        session.go_to(int(place["frame"]))
        for pane, (angle, brightness, contrast) in zip(
            space.grid.panes, place["panes"], strict=False
        ):
            pane.canvas.turn_to(float(angle))
            pane.canvas.set_tone(Tone(float(brightness), float(contrast)))


def _key(path: Path) -> str:
    return "places/" + hashlib.sha1(bytes(path), usedforsecurity=False).hexdigest()
