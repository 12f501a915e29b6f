"""The list of keys and mouse gestures, from the table of actions."""

from html import escape

from PySide6.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from poseapp.gui.actions import MENUS, MOUSE, key_names

# The submenus' keys, which would take a row each.
FAMILIES = {
    "&Go": {"1 to 9": "Subject"},
    "&Edit": {"Ctrl+arrows": "Nudge by a pixel; with Shift, a tenth"},
}
MARKS = {
    "● ◆ ■": "A person's label, a model's, an accepted reprojection; hollow if occluded",
    "+": "A reprojection on offer",
    "Number": "The label's error in pixels; ringed in pink if it disagrees with the other views",
    "Yellow line": "The joint lies on it, going by another view (the epipolar line)",
}


def _table(title: str, rows: dict[str, str]) -> str:
    cells = "".join(
        f"<tr><td><b>{escape(keys)}</b>&nbsp;&nbsp;</td><td>{escape(words)}</td></tr>"
        for keys, words in rows.items()
    )
    return f"<h3>{escape(title)}</h3><table>{cells}</table>" if rows else ""


def _menu(title: str) -> str:
    entries = [entry for entry in MENUS[title] if entry is not None and entry.keys]
    rows = {"  or  ".join(key_names(entry)[:2]): entry.text.rstrip("…") for entry in entries}
    return _table(title.replace("&", ""), rows | FAMILIES.get(title, {}))


class HelpSheet(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        columns = [
            _table("Mouse", MOUSE) + _table("Marks", MARKS),
            _menu("&Go") + _menu("&Edit"),
            _menu("&View") + _menu("&Project") + _menu("&File"),
        ]
        self.page = QTextBrowser()
        cells = "".join(f'<td width="33%" valign="top">{column}</td>' for column in columns)
        self.page.setHtml(f'<table cellpadding="8"><tr>{cells}</tr></table>')
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.page)
        self.resize(1120, 680)
