"""The list of keys and mouse gestures, from the table of actions."""

from collections.abc import Callable
from html import escape
from itertools import count

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog, QTabWidget, QTextBrowser, QVBoxLayout, QWidget

from poseapp.gui.actions import MENUS, MOUSE, NUDGES, SUBJECT_KEYS, menu_words
from poseapp.gui.shortcuts import Shortcuts
from poseapp.gui.widgets import dialog_button

COLUMNS = 4
SIZE = QSize(1340, 650)
# Each takes one row, unless one of its keys has been changed.
FAMILIES = {
    "By a pixel": [f"nudge_{way}" for way in NUDGES],
    "By a tenth": [f"nudge_{way}_fine" for way in NUDGES],
    "Choose a subject": [f"subject_{number}" for number in SUBJECT_KEYS],
    "Pan the pane": [f"pan_{way}" for way in NUDGES],
    "Orbit": [f"orbit_{way}" for way in NUDGES],
}
Rows = dict[str, str]
MARKS = {
    "● ◆ ■": "A person's label, a model's, an accepted reprojection; hollow if occluded",
    "+": "A reprojection on offer",
    "Dotted ring": "The fitted body hides that joint from this camera",
    "Number": "The label's error in pixels; ringed in pink if it disagrees with the other views",
    "Yellow line": "The joint lies on it, going by another view (the epipolar line)",
}


def _table(sections: list[tuple[str, Rows]]) -> str:
    lines: list[str] = []
    for title, rows in sections:
        gap = 8 if lines else 0
        lines.append(
            f'<tr><td colspan="2" style="padding-top: {gap}px">'
            f"<big><b>{escape(title)}</b></big></td></tr>"
        )
        lines += [
            f'<tr><td style="white-space: pre"><b>{escape(keys)}</b>  </td>'
            f"<td>{escape(words)}</td></tr>"
            for keys, words in rows.items()
        ]
    return f'<table cellspacing="0">{"".join(lines)}</table>'


def _page(columns: list[list[tuple[str, Rows]]]) -> QTextBrowser:
    page = QTextBrowser()
    cells = "".join(f'<td valign="top">{_table(column)}</td>' for column in columns)
    page.setHtml(f'<table width="99%" cellpadding="4"><tr>{cells}</tr></table>')
    return page


def _rows(title: str, shortcuts: Shortcuts) -> Rows:
    whole = {
        name: (words, names)
        for words, names in FAMILIES.items()
        if not any(map(shortcuts.changed, names))
        for name in names
    }
    rows = {}
    for entry in filter(None, MENUS[title]):
        if entry.name in whole:
            words, names = whole[entry.name]
            first, last = (shortcuts.names(names[end])[0] for end in (0, -1))
            rows[first.replace("Left", "arrows") if "Left" in first else f"{first} to {last}"] = (
                words
            )
        elif keys := shortcuts.names(entry.name):
            both = " or ".join(keys[:2])
            rows[both if len(both) < 12 else keys[0]] = entry.text.rstrip("…")
    return rows


def _columns(sections: list[tuple[str, Rows]]) -> list[list[tuple[str, Rows]]]:
    """In their order, with the longest column as short as it can be."""
    for most in count(1):
        columns: list[list[tuple[str, Rows]]] = [[]]
        for section in sections:
            if sum(len(rows) + 2 for _, rows in (*columns[-1], section)) > most:
                columns.append([])
            columns[-1].append(section)
        if len(columns) <= COLUMNS:
            break
    return columns


class HelpSheet(QDialog):
    def __init__(self, parent: QWidget, shortcuts: Shortcuts, edit: Callable[[], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        sections = [(menu_words(t), rows) for t in MENUS if (rows := _rows(t, shortcuts))]
        self.page, self.tabs = _page(_columns(sections)), QTabWidget()
        self.tabs.addTab(self.page, "&Keys")
        self.tabs.addTab(_page([[("Mouse", MOUSE), ("Marks", MARKS)]]), "&Mouse and marks")
        self.change = dialog_button("&Change shortcuts…", self.accept)
        self.accepted.connect(edit)
        self.tabs.setCornerWidget(self.change)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.tabs)
        self.resize(SIZE.boundedTo(self.screen().availableSize() - QSize(20, 40)))
        self.page.setFocus()
