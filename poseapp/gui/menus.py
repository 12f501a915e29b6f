"""The window's actions, menus and toolbar, made from the table."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow, QMenu, QToolButton

from poseapp.gui import theme
from poseapp.gui.actions import ENTRIES, MENUS, MINOR_TOOLS, SHORT, TOOL_MENUS, TOOLBAR, Entry


def install_actions(window: QMainWindow) -> dict[str, QAction]:
    """They have no keys yet: `Shortcuts` gives those."""
    actions: dict[str, QAction] = {}
    menus: dict[str, QMenu] = {}
    for title, entries in MENUS.items():
        outer, _, own = title.rpartition("/")
        menus[title] = menu = (menus[outer] if outer else window.menuBar()).addMenu(own)
        menu.setObjectName(title)
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            else:
                actions[entry.name] = _action(entry, window)
                menu.addAction(actions[entry.name])
    draw_icons(actions)
    toolbar = window.addToolBar("Tools")
    toolbar.setObjectName("toolbar")
    toolbar.setIconSize(QSize(20, 20))
    toolbar.setMovable(False)
    toolbar.toggleViewAction().setVisible(False)
    toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    for name in (*TOOLBAR, *MINOR_TOOLS):
        if name is None:
            toolbar.addSeparator()
            continue
        if name in MINOR_TOOLS:
            # Its button then has no words.
            actions[name].setPriority(QAction.Priority.LowPriority)
        toolbar.addAction(actions[name])
        button = toolbar.widgetForAction(actions[name])
        if name in TOOL_MENUS and isinstance(button, QToolButton):
            button.setMenu(menus[TOOL_MENUS[name]])
            button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
    return actions


def draw_icons(actions: Mapping[str, QAction]) -> None:
    """In the present theme's ink."""
    for name, action in actions.items():
        if icon := "pause" if name == "play" and action.isChecked() else ENTRIES[name].icon:
            action.setIcon(theme.icon(icon))


def _action(entry: Entry, window: QMainWindow) -> QAction:
    action = QAction(entry.text, window)
    action.setIconText(SHORT.get(entry.name, entry.text.rstrip("…")))
    action.setAutoRepeat(entry.repeats)
    action.setCheckable(entry.checked is not None)
    action.setChecked(bool(entry.checked))
    action.setIconVisibleInMenu(entry.checked is None)
    return action
