import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox

from poseapp.project import label_edits, schema
from poseapp.project.edits import Edit, chained
from poseapp.project.label_edits import Spot
from poseapp.project.store import create_project_file
from tests.gui.driver import another_window
from tests.takes import cameras_round, motion, project_of

PROJECT = project_of(cameras_round(motion()))


def pragma(user, setting):
    """SQLite then fails as it does with a full disk, or a file that may not be written."""
    user.session.history.store._database.execute(f"PRAGMA {setting}")


def test_a_result_that_a_full_disk_refuses_waits_until_it_is_saved_or_discarded(user):
    def work(*_):
        edits = [label_edits.place(Spot(0, 0, k), 0, np.array([k, 7.0])) for k in range(30)]
        ballast = Edit(
            "", lambda p: replace(p, description=np.random.default_rng(0).bytes(9999).hex())
        )
        return chained("Track", [*edits, ballast])

    user.open(PROJECT)
    pragma(user, "max_page_count = 1")
    user.space.commands.run("Tracking", work, None)
    box = user.dialog(QMessageBox)
    assert "disk is full" in box.text() and "“Track”" in box.informativeText()
    user.press_in(box, "Esc", "D")
    assert box.isVisible() and np.isnan(user.session.pose.pixels).all()
    user.answer("Try again")
    assert "disk is full" in user.dialog(QMessageBox).text()
    user.answer("Discard the change")
    assert np.isnan(user.saved()).all() and not user.window.editor.saving.waiting

    user.space.commands.run("Tracking", work, None)
    user.dialog(QMessageBox)
    pragma(user, "max_page_count = 100000")
    user.answer("Try again")
    assert user.saved(frame=29)[0].tolist() == [29, 7]
    assert user.window.action["undo"].text() == "Undo: Track"


@pytest.mark.parametrize(("harm", "words"), [("gone", "moved or deleted"), ("locked", "read-only")])
def test_work_goes_on_in_a_copy_with_the_refused_click_the_undo_and_a_running_job(
    user, harm, words
):
    def work(*_):
        finish.wait(60)
        return label_edits.place(Spot(0, 1, 0), 3, np.array([5.0, 6.0]))

    user.open(PROJECT)
    finish = threading.Event()
    user.click(user.on(0, (600, 300)))
    user.space.commands.run("Working", work, None)
    try:
        user.path.unlink() if harm == "gone" else pragma(user, "query_only = 1")
        user.click(user.on(0, (700, 400)))
        assert words in user.dialog(QMessageBox).text()
        user.answer("Go on in a copy…")
        user.press_in(user.dialog(QFileDialog), "Esc")
        user.answer("Go on in a copy…")
        (user.folder / "taken.pose").write_text("mine")
        user.choose_file(user.folder / "taken.pose")
        assert "exists already" in user.dialog(QMessageBox).text()
        user.answer("Go on in a copy…")
        user.path = user.folder / "refuge.pose"
        user.choose_file(user.path)
    finally:
        finish.set()
    user.settle()
    np.testing.assert_allclose(user.saved()[:2], [(600, 300), (700, 400)], atol=3)
    assert user.saved(1)[3].tolist() == [5, 6] and "refuge" in user.window.windowTitle()
    user.press(*["Ctrl+Z"] * 3)
    assert np.isnan(user.saved()).all() and np.isnan(user.saved(1)).all()


def test_a_project_deleted_behind_the_window_is_noticed_and_a_copy_keeps_it(user):
    user.open(PROJECT)
    user.click(user.on(0, (600, 300)))
    user.path.unlink()
    user.press("?")
    user.press_in(user.dialog(), "Esc")
    user.activate()
    assert "has been moved or deleted" in user.notices()
    user.window.action["save_copy"].trigger()
    user.path = user.folder / "copy.pose"
    user.choose_file(user.path)
    user.until(lambda: "Saved a copy" in user.window.status.currentMessage())
    assert np.isfinite(user.saved()[0]).all() and "take" in user.window.windowTitle()


def test_a_project_from_a_newer_version_is_refused_and_left_as_it_is(user):
    create_project_file(user.path, PROJECT)
    with closing(sqlite3.connect(user.path)) as database:
        database.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION + 1}")
    before = user.path.read_bytes()
    user.drop(user.path)
    assert "newer poseapp" in user.read_message()
    assert user.space is None and user.path.read_bytes() == before


def test_two_windows_on_one_project_see_each_others_clicks_and_undo_none_of_them(user):
    user.open(PROJECT)
    with another_window(user) as other:
        for who, camera in ((user, 0), (other, 1)):
            who.activate()
            who.click(who.on(camera, (600, 300)))
        user.activate()
        assert "Another program" in user.window.status.currentMessage()
        user.press("Ctrl+Z")
        for who in (user, other):
            assert np.isfinite(who.session.pose.pixels[:2]).any(axis=(1, 2)).all()
    assert np.isfinite(user.saved(0)).any() and np.isfinite(user.saved(1)).any()
