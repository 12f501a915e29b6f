from collections import Counter

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QMessageBox

from poseapp.gui.actions import ENTRIES, MENUS
from poseapp.gui.dialogs.help_sheet import FAMILIES, HelpSheet
from poseapp.gui.dialogs.shortcut_editor import ShortcutEditor
from poseapp.gui.settings import settings
from poseapp.gui.shortcuts import Shortcuts, default_keys, key_of
from tests.takes import cameras_round, motion, project_of

CAMERAS = cameras_round(motion())


def test_no_default_key_does_two_things_or_opens_a_menu(qapp):
    keys = [key for entry in ENTRIES.values() for key in default_keys(entry)]
    keys += [QKeySequence.mnemonic(title) for title in MENUS if "/" not in title]
    counts = Counter(key.toString() for key in keys)
    assert "" not in counts and [key for key, count in counts.items() if count > 1] == []
    assert len(ENTRIES) == sum(entry is not None for each in MENUS.values() for entry in each)


@pytest.mark.parametrize(
    ("key", "spelt"), [("Question", "?"), ("Backtab", "Shift+Tab"), ("A", "Shift+A")]
)
def test_a_key_with_shift_is_spelt_as_in_the_table(qapp, key, spelt):
    code, shift = getattr(Qt.Key, f"Key_{key}"), Qt.KeyboardModifier.ShiftModifier
    assert key_of(QKeyEvent(QEvent.Type.KeyPress, code, shift)) == QKeySequence(spelt)


def test_the_help_sheet_has_every_key_and_fits_a_small_screen(user):
    user.press("?")
    sheet = user.dialog(HelpSheet)
    lines = {line.strip() for line in sheet.page.toPlainText().splitlines()}
    folded = {name for names in FAMILIES.values() for name in names}
    keyed = [entry for entry in ENTRIES.values() if entry.keys and entry.name not in folded]
    assert {entry.text.rstrip("…") for entry in keyed} | {*FAMILIES, "Ctrl+arrows"} <= lines
    assert sheet.width() <= 1366 and sheet.height() <= 700
    assert not (
        sheet.page.verticalScrollBar().maximum() or sheet.page.horizontalScrollBar().maximum()
    )


def test_a_key_is_taken_from_another_action_only_after_asking_and_all_follows(user):
    user.open(project_of(CAMERAS))
    shortcuts = user.window.shortcuts
    user.press("Ctrl+,")
    editor = user.dialog(ShortcutEditor)
    user.press_in(editor, *"unlock", "Return", "Alt+F")
    assert "opens the File menu" in editor.message.text()
    user.press_in(editor, "Right")
    assert "Next frame" in user.dialog(QMessageBox).text()
    user.press_in(user.dialog(QMessageBox), "Esc")
    assert shortcuts.names("lock") == ["L"]
    user.press_in(editor, "Return", "Right")
    user.press_in(user.dialog(QMessageBox), "Return")
    user.press_in(editor, "Esc")
    user.activate()
    user.press("Right")
    assert user.session.frame == 0 and "locked" in user.space.grid.active.title.text()
    assert user.space.review.buttons["lock"].text() == "Lock (Right)"
    assert user.window.action["lock"].toolTip().endswith("(Right)")
    user.press("?")
    assert "Next frame" not in user.dialog(HelpSheet).page.toPlainText()
    user.press_in(user.dialog(HelpSheet), "Alt+C")

    editor = user.dialog(ShortcutEditor)
    again = Shortcuts(user.window.action)
    assert (again.names("lock"), again.names("next_frame")) == (["Right"], [])
    editor.search.setText("unlock")
    editor.buttons["Clear"].click()
    assert shortcuts.names("lock") == []
    editor.buttons["Reset"].click()
    assert shortcuts.names("lock") == ["L"]
    editor.buttons["Reset all"].click()
    user.press_in(user.dialog(QMessageBox), "Return")
    assert Shortcuts(user.window.action).names("next_frame") == ["Right"]


def test_damaged_shortcuts_fall_back_one_by_one(user):
    for damage in ("{", "[1]", "[" * 100_000, 7, ["a", "b"]):
        settings().setValue("shortcuts", damage)
        assert not any(map(Shortcuts(user.window.action).changed, ENTRIES))
    settings().setValue(
        "shortcuts",
        '{"lock": ["J"], "fix": ["J"], "gone": ["Q"], "pass": 3, "onion": ["Nonsense"],'
        ' "plots": ["Alt+F"], "trails": [null], "cancel_drag": []}',
    )
    shortcuts = Shortcuts(user.window.action)
    changed = {name: shortcuts.names(name) for name in filter(shortcuts.changed, ENTRIES)}
    assert changed == {"lock": ["J"], "fix": [], "next_click": []}
