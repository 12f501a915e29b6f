"""Which keys each action has: the table's, unless the user has chosen others."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QKeyCombination, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence

from poseapp.gui.actions import ENTRIES, MENUS, Entry
from poseapp.gui.settings import read_table, write_table

# Messages name Esc, and it is the way out of every mode.
FIXED = ("cancel_drag",)
Key, Modifier = Qt.Key, Qt.KeyboardModifier
MODIFIER_KEYS = (Key.Key_Shift, Key.Key_Control, Key.Key_Alt, Key.Key_AltGr, Key.Key_Meta)


def default_keys(entry: Entry) -> list[QKeySequence]:
    keys: list[QKeySequence] = []
    for key in entry.keys:
        found = [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
        # The system also lists keys that few keyboards have, such as F14 and "New".
        usual = [each for each in found if isinstance(key, str) or "+" in each.toString()]
        keys += [each for each in usual if each not in keys]
    return keys


def key_name(key: QKeySequence) -> str:
    return key.toString(QKeySequence.SequenceFormat.NativeText)


def key_of(event: QKeyEvent) -> QKeySequence | None:
    """Spelt as in the table, so that a clash shows. None for a modifier on its own."""
    key, held = event.key(), event.modifiers() & ~Modifier.KeypadModifier
    if key in (*MODIFIER_KEYS, Key.Key_CapsLock, Key.Key_unknown, 0):
        return None
    if key == Key.Key_Backtab:
        key, held = Key.Key_Tab, held | Modifier.ShiftModifier
    elif Key.Key_Space < key < Key.Key_Escape and not chr(key).isalpha():
        # Shift is part of typing a sign such as "?".
        held &= ~Modifier.ShiftModifier
    return QKeySequence(QKeyCombination(held, Key(key)))


def reserved_for(key: QKeySequence) -> str | None:
    """What the key does that no action may take over, if anything."""
    for title in MENUS:
        if "/" not in title and key == QKeySequence.mnemonic(title):
            return f"opens the {title.replace('&', '')} menu"
    fixed = any(key in default_keys(ENTRIES[name]) for name in FIXED)
    return "cancels" if fixed else None


def _parsed(texts: object) -> list[QKeySequence] | None:
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        return None
    keys = [QKeySequence(text) for text in texts]
    usable = all(key.count() == 1 and key.toString() and not reserved_for(key) for key in keys)
    return keys if usable else None


class Shortcuts:
    """Keeps the actions' keys and tool tips, and the settings, in step. No key has two actions."""

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        self._actions = actions
        self.defaults = {name: default_keys(entry) for name, entry in ENTRIES.items()}
        chosen = {
            name: keys
            for name, texts in read_table("shortcuts").items()
            if name in ENTRIES and name not in FIXED and (keys := _parsed(texts)) is not None
        }
        taken: set[QKeySequence] = set()
        # The user's come first, as a later version may give one of their keys to a new action.
        for name in dict.fromkeys([*chosen, *ENTRIES]):
            wanted = dict.fromkeys(chosen.get(name, self.defaults[name]))
            self._set(name, [key for key in wanted if key not in taken])
            taken.update(wanted)

    def keys(self, name: str) -> list[QKeySequence]:
        return self._actions[name].shortcuts()

    def names(self, name: str) -> list[str]:
        return [key_name(key) for key in self.keys(name)]

    def changed(self, name: str) -> bool:
        return self.keys(name) != self.defaults[name]

    def rivals(self, name: str, keys: Sequence[QKeySequence]) -> list[str]:
        """The other actions that have one of the keys."""
        return [other for other in ENTRIES if other != name and {*keys} & {*self.keys(other)}]

    def assign(self, name: str, keys: Sequence[QKeySequence]) -> None:
        """Its rivals lose those keys."""
        for other in self.rivals(name, keys):
            self._set(other, [key for key in self.keys(other) if key not in keys])
        self._set(name, keys)
        self._save()

    def reset_all(self) -> None:
        for name, keys in self.defaults.items():
            self._set(name, keys)
        self._save()

    def _set(self, name: str, keys: Sequence[QKeySequence]) -> None:
        action = self._actions[name]
        action.setShortcuts(list(keys))
        words = ENTRIES[name].tip or action.iconText()
        action.setToolTip(f"{words} ({key_name(keys[0])})" if keys else words)

    def _save(self) -> None:
        changed = filter(self.changed, ENTRIES)
        write_table("shortcuts", {n: [key.toString() for key in self.keys(n)] for n in changed})
