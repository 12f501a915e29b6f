"""Changing the shortcuts. Each change holds at once."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme
from poseapp.gui.actions import ENTRIES, MENUS, menu_words
from poseapp.gui.dialogs.messages import present
from poseapp.gui.shortcuts import FIXED, Shortcuts, key_name, key_of, reserved_for
from poseapp.gui.widgets import dialog_button

HINT = "Choose an action and press Return, then its new key. Changed ones are bold."
Answer = QMessageBox.StandardButton


class ShortcutEditor(QDialog):
    def __init__(self, parent: QWidget, shortcuts: Shortcuts) -> None:
        super().__init__(parent)
        self.setWindowTitle("Shortcuts")
        self._shortcuts = shortcuts
        self._listening: str | None = None
        self.search = QLineEdit(placeholderText="Search by action, menu or key")
        self.search.setClearButtonEnabled(True)
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setAlternatingRowColors(True)
        self.list.setHeaderLabels(["Action", "Menu", "Keys"])
        self.rows = {
            entry.name: QTreeWidgetItem(self.list, [entry.text.rstrip("…"), menu_words(title)])
            for title, entries in MENUS.items()
            for entry in entries
            if entry is not None and entry.name not in FIXED
        }
        for column in (0, 1):
            self.list.setColumnWidth(column, self.list.sizeHintForColumn(column) + 30)
        self.message = theme.plain_label(HINT, wrap=True)
        self.buttons: dict[str, QPushButton] = {}
        row = QHBoxLayout()
        acts: dict[str, Callable[[], object]] = {
            "&Change": self._listen,
            "C&lear": lambda: self._offer([]),
            "&Reset": lambda: self._offer(shortcuts.defaults[self._chosen() or ""]),
            "Reset &all": lambda: self._ask("Give every action its usual keys?", self._reset_all),
            "Close": self.accept,
        }
        for text, act in acts.items():
            button = self.buttons[text.replace("&", "")] = dialog_button(text, act)
            row.addWidget(button)
        row.insertStretch(3)
        layout = QVBoxLayout(self)
        for widget in (self.search, self.list, self.message):
            layout.addWidget(widget)
        layout.addLayout(row)
        self.resize(680, 560)
        self.search.textChanged.connect(self._filter)
        self.list.itemDoubleClicked.connect(self._listen)
        self.list.currentItemChanged.connect(lambda: self._say(HINT))
        for widget in (self.search, self.list):
            widget.installEventFilter(self)
        self._show_keys(HINT)
        self._filter()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if self._listening and watched is self.list and event.type() == QEvent.Type.FocusOut:
            self._say(HINT)
        if not isinstance(event, QKeyEvent):
            return False
        pressed = event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat()
        if self._listening:
            event.accept()
            if pressed and (key := key_of(event)) is not None:
                self._hear(key)
            return True
        if pressed and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._listen()
            return True
        if watched is self.search and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            return QApplication.sendEvent(self.list, event)
        return False

    def _chosen(self) -> str | None:
        item = self.list.currentItem()
        return next((n for n, row in self.rows.items() if row is item and not row.isHidden()), None)

    def _filter(self) -> None:
        wanted = self.search.text().lower().split()
        for name, row in self.rows.items():
            words = " ".join([*map(row.text, range(3)), ENTRIES[name].tip]).lower()
            row.setHidden(not all(word in words for word in wanted))
        shown = [row for row in self.rows.values() if not row.isHidden()]
        if shown:
            self.list.setCurrentItem(shown[0])
        self._say(HINT if shown else "No action matches that.")

    def _listen(self) -> None:
        if (name := self._chosen()) is not None:
            self.list.setFocus()
            self._say(f"Press the new key for {self._words(name)}, or Esc to leave it.", name)

    def _hear(self, key: QKeySequence) -> None:
        if key == QKeySequence(Qt.Key.Key_Escape):
            self._say(HINT)
        elif purpose := reserved_for(key):
            self._say(f"{key_name(key)} {purpose}. Press another key, or Esc.", self._listening)
        else:
            self._say(HINT)
            self._offer([key])

    def _offer(self, keys: list[QKeySequence]) -> None:
        if (name := self._chosen()) is None:
            return
        shortcuts = self._shortcuts
        rivals = shortcuts.rivals(name, keys)

        def assign() -> None:
            shortcuts.assign(name, keys)
            now = ((self._words(n), " or ".join(shortcuts.names(n))) for n in (name, *rivals))
            self._show_keys(" ".join(f"{who} now has {what or 'no key'}." for who, what in now))

        clashes = [
            f"{key_name(key)} is the key of {self._words(other)}."
            for other in rivals
            for key in keys
            if key in shortcuts.keys(other)
        ]
        if clashes:
            self._ask(f"{' '.join(clashes)} Give it to {self._words(name)} instead?", assign)
        else:
            assign()

    def _reset_all(self) -> None:
        self._shortcuts.reset_all()
        self._show_keys("Every action has its usual keys.")

    def _ask(self, question: str, act: Callable[[], None]) -> None:
        box = QMessageBox(QMessageBox.Icon.Question, "Shortcuts", question, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setStandardButtons(Answer.Yes | Answer.Cancel)
        box.setDefaultButton(Answer.Yes)
        box.button(Answer.Yes).clicked.connect(act)
        present(box)

    def _words(self, name: str) -> str:
        return f"“{self.rows[name].text(0)}” ({self.rows[name].text(1)})"

    def _show_keys(self, message: str) -> None:
        for name, row in self.rows.items():
            row.setText(2, "  or  ".join(self._shortcuts.names(name)))
            font = self.list.font()
            font.setBold(self._shortcuts.changed(name))
            for column in (0, 2):
                row.setFont(column, font)
        self._say(message)

    def _say(self, message: str, listening: str | None = None) -> None:
        self._listening, font = listening, self.font()
        font.setBold(listening is not None)
        self.message.setFont(font)
        self.message.setText(message)
        for title in ("Change", "Clear", "Reset"):
            self.buttons[title].setEnabled(self._chosen() is not None)
