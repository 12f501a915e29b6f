"""What the window remembers between runs: the layout, and the place in a project."""

from collections.abc import Mapping
from contextlib import suppress

from PySide6.QtCore import QByteArray
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter

from poseapp.gui.actions import ENTRIES, THEMES, TRANSIENT
from poseapp.gui.panes.viewport import Tone
from poseapp.gui.recent import read_place, write_place
from poseapp.gui.settings import read_table, settings, write_table
from poseapp.gui.workspace import Workspace

REMEMBERED = [
    name
    for name, entry in ENTRIES.items()
    if entry.checked is not None and name not in (*TRANSIENT, *THEMES)
]


def remember_layout(space: Workspace, actions: Mapping[str, QAction]) -> None:
    write_table("switches", {name: actions[name].isChecked() for name in REMEMBERED})
    for name, splitter in _splitters(space).items():
        settings().setValue(name, splitter.saveState())


def restore_layout(space: Workspace, actions: Mapping[str, QAction]) -> None:
    """The switches are only ticked. It is for the caller to act on them."""
    saved = read_table("switches")
    for name in (*REMEMBERED, *TRANSIENT):
        on = saved.get(name) if name in REMEMBERED else None
        actions[name].setChecked(on if isinstance(on, bool) else bool(ENTRIES[name].checked))
    for name, splitter in _splitters(space).items():
        if isinstance(state := settings().value(name), QByteArray):
            way = splitter.orientation()
            splitter.restoreState(state)
            # The state holds these too, and a damaged one must not lose a panel.
            splitter.setOrientation(way)
            splitter.setChildrenCollapsible(False)


def _splitters(space: Workspace) -> dict[str, QSplitter]:
    return {"layout/columns": space.splitter, "layout/side": space.side}


def remember_place(space: Workspace) -> None:
    canvases = [pane.canvas for pane in space.grid.panes]
    panes = [(c.viewport.angle, c.tone.brightness, c.tone.contrast) for c in canvases]
    place = {"frame": space.session.frame, "panes": panes}
    write_place(space.session.history.store.path, place)


def restore_place(space: Workspace) -> None:
    """Go to where the user left off, or else to the first labelled frame."""
    session = space.session
    session.go_to(int(next(iter(session.coverage.labelled()), 0)))
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        place = read_place(session.history.store.path)
        session.go_to(int(place["frame"]))
        for pane, (angle, brightness, contrast) in zip(
            space.grid.panes, place["panes"], strict=False
        ):
            pane.canvas.turn_to(float(angle))
            pane.canvas.set_tone(Tone(float(brightness), float(contrast)))
