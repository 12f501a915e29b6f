import threading

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from poseapp.base.errors import PoseappError
from poseapp.gui import faults
from poseapp.gui.dialogs.fault_dialog import FaultDialog
from poseapp.gui.view3d.view import View3D
from tests.takes import cameras_round, motion, project_of, seen_by

TRUTH = motion()
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)


def broken(*_):
    raise ZeroDivisionError("a planted fault")


@pytest.fixture
def log(user):
    path = user.folder / "logs" / "poseapp.log"
    with user.window.faults.watching(path):
        yield path


def dialogs(user):
    return [each for each in user.window.findChildren(FaultDialog) if each.isVisible()]


def in_a_thread(work):
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()


def test_an_error_anywhere_has_a_dialog_and_a_log_and_the_next_click_is_saved(user, log):
    user.open(project_of(CAMERAS))
    user.window.editor.commands["report"] = lambda: [][0]
    user.window.editor.commands["solve"] = lambda: user.space.commands.run("Trying", broken, None)
    for joint, (cause, words) in enumerate(
        [
            (lambda: user.press("Ctrl+R"), "IndexError"),
            (lambda: user.press("Ctrl+Return"), "ZeroDivisionError: a planted fault"),
            (lambda: in_a_thread(lambda: {}["key"]), "KeyError: 'key'"),
        ]
    ):
        cause()
        dialog = user.dialog(FaultDialog)
        user.press_in(dialog, "Alt+C")
        user.until(lambda words=words: words in QApplication.clipboard().text())
        assert "test_faults.py" in QApplication.clipboard().text() and words in log.read_text()
        user.confirm(dialog)
        user.click(user.on(0, (600, 300 + 50 * joint)))
        assert np.isfinite(user.saved()[joint]).all() and not dialogs(user)


def test_an_error_in_every_paint_has_one_dialog_and_lets_the_work_go_on(user, log, monkeypatch):
    user.open(project_of(CAMERAS))
    monkeypatch.setattr(View3D, "_paint_words", broken)
    for _ in range(5):
        user.space.view3d.update()
        user.run_loop()
    in_a_thread(lambda: {}["key"])
    user.until(lambda: dialogs(user) and "KeyError" in dialogs(user)[0].log.toPlainText())
    (dialog,) = dialogs(user)
    assert dialog.log.toPlainText().count("ZeroDivisionError: a planted") == 1
    assert "came again" in user.window.status.currentMessage()
    monkeypatch.undo()
    user.confirm(dialog)
    monkeypatch.setattr(View3D, "_paint_words", broken)
    user.space.view3d.update()
    user.run_loop()
    monkeypatch.undo()
    user.click(user.on(0, (600, 300)))
    assert np.isfinite(user.saved()[0]).all() and not dialogs(user)
    assert log.read_text().count("ZeroDivisionError: a planted") == 1
    assert "come 4 times" in log.read_text()


@pytest.mark.parametrize("where", ["pane", "3d"])
def test_an_error_in_the_middle_of_a_drag_drops_the_drag(user, log, where):
    user.open(project_of(CAMERAS, PIXELS))
    view, before = user.space.view3d, user.saved()
    start, end = (user.on(0, PIXELS[0, 0, 0] + shift) for shift in (0, 40))
    if where == "3d":
        spot = view.eye().project(view.scene.joints[0, 0])
        start, end = user.at(view, spot), user.at(view, spot + 25)

    def fail():
        assert user.session.held is not None
        in_a_thread(broken)
        user.dialog(FaultDialog)

    user.drag(start, end, midway=fail)
    user.confirm(user.dialog(FaultDialog))
    assert user.session.held is None and np.array_equal(user.saved(), before)
    user.press("Delete")
    assert np.isnan(user.saved()[0]).all()


def test_a_refusal_that_nobody_caught_is_told_plainly(user, log):
    def refuse():
        raise PoseappError("cannot read cam1.mp4")

    in_a_thread(refuse)
    assert user.read_message() == "Cannot read cam1.mp4." and not dialogs(user)


def test_the_log_is_rotated_and_one_that_cannot_be_written_still_has_a_dialog(user, monkeypatch):
    monkeypatch.setattr(faults, "LOG_BYTES", 500)
    folder = user.folder / "logs"
    with user.window.faults.watching(folder / "poseapp.log"):
        for number in range(8):
            in_a_thread(lambda number=number: exec("\n" * number + "1 / 0"))
        user.confirm(user.dialog(FaultDialog))
    assert len(list(folder.iterdir())) == 1 + faults.OLD_LOGS
    with user.window.faults.watching(folder / "poseapp.log" / "under a file"):
        in_a_thread(broken)
        assert "a planted fault" in user.dialog(FaultDialog).log.toPlainText()
