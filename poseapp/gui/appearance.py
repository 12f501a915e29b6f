"""How the window looks: its size, and the system's theme, a light one or a dark one."""

from collections.abc import Mapping

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from poseapp.gui.settings import settings

USUAL_SIZE = QSize(1500, 920)
Role = QPalette.ColorRole
SCHEMES = {
    "system": Qt.ColorScheme.Unknown,
    "light": Qt.ColorScheme.Light,
    "dark": Qt.ColorScheme.Dark,
}
# Light, dark.
COLOURS = {
    (Role.Window,): ("#efefef", "#2d3036"),
    (Role.Button,): ("#efefef", "#3b3f46"),
    (Role.Base, Role.ToolTipBase): ("#ffffff", "#181a1e"),
    (Role.AlternateBase,): ("#f5f5f5", "#212328"),
    (Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText): ("#000000", "#e6e7ea"),
    (Role.PlaceholderText,): ("#767676", "#9398a1"),
    (Role.Mid,): ("#b8b8b8", "#626771"),
    (Role.Highlight, Role.Accent): ("#2a76b8", "#2f78bd"),
    (Role.HighlightedText,): ("#ffffff", "#ffffff"),
    (Role.Link,): ("#1560b0", "#7db8f5"),
}
DISABLED = ("#a0a0a0", "#7b8089")


def restore_geometry(window: QWidget) -> None:
    """As it was left; the first time, the usual size, or all of a screen too small for that."""
    window.resize(USUAL_SIZE.boundedTo(window.screen().availableSize() * 0.93))
    if window.size() != USUAL_SIZE:
        window.setWindowState(Qt.WindowState.WindowMaximized)
    if isinstance(geometry := settings().value("geometry"), QByteArray):
        window.restoreGeometry(geometry)


def remember_geometry(window: QWidget) -> None:
    settings().setValue("geometry", window.saveGeometry())


def _palette(dark: bool) -> QPalette:
    palette = QPalette(QColor(COLOURS[Role.Button,][dark]), QColor(COLOURS[Role.Window,][dark]))
    for roles, colours in COLOURS.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(DISABLED[dark]))
    return palette


def _apply(name: str) -> None:
    QApplication.styleHints().setColorScheme(SCHEMES[name])
    QApplication.setPalette(QPalette())
    is_dark = QApplication.palette().color(Role.Window).lightness() < 128
    # Many Linux desktops ignore the request.
    if name != "system" and is_dark != (name == "dark"):
        QApplication.setPalette(_palette(name == "dark"))


def choose_theme(name: str) -> None:
    settings().setValue("theme", name)
    _apply(name)


def restore_theme(window: QWidget, actions: Mapping[str, QAction]) -> None:
    name = str(settings().value("theme"))
    name = name if name in SCHEMES else "system"
    group = QActionGroup(window)
    for each in SCHEMES:
        group.addAction(actions[f"theme_{each}"]).setChecked(each == name)
    _apply(name)


def restyle(window: QWidget) -> None:
    """A widget with a style sheet keeps the old theme's colours until the sheet is set again."""
    for widget in window.findChildren(QWidget):
        if sheet := widget.styleSheet():
            widget.setStyleSheet(sheet)
