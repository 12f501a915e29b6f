from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from PySide6.QtWidgets import QMessageBox

from poseapp.base.progress import Progress
from poseapp.gui.safety import backing_up
from poseapp.gui.safety.restoring import BackupList
from poseapp.project import backups, label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.store import Store, create_project_file
from tests.takes import cameras_round, motion, project_of

PROJECT = project_of(cameras_round(motion()))


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(backing_up, "PAUSE_MS", 0)
    monkeypatch.setattr(backing_up, "LOOK_MS", 50)


def age(backup, hours):
    then = datetime.now(UTC) - timedelta(hours=hours)
    backup.path.rename(backup.path.with_stem(then.strftime(backups.STAMP)))


def with_history(path):
    """A backup of 3 and of 2 hours ago, and the file of now, with joint 0 at x = 3, 2 and 0."""
    create_project_file(path, PROJECT)
    for hours in (3, 2, 0):
        with Store(path) as store:
            store.commit(label_edits.place(Spot(0, 0, 0), 0, np.array([hours, 9.0])))
        if hours:
            age(backups.back_up(path, Progress()), hours)
    return backups.backups_of(path)


def test_a_project_is_backed_up_on_opening_and_again_after_edits(user, hasty):
    user.open(PROJECT)
    user.until(lambda: backups.backups_of(user.path))
    (first,) = backups.backups_of(user.path)
    user.click(user.on(0, (600, 300)))
    age(first, 1)
    user.until(lambda: len(backups.backups_of(user.path)) == 2)
    assert not user.window.status.bar.isVisible()
    user.path = backups.backups_of(user.path)[0].path
    assert np.isfinite(user.saved()[0]).all()


def test_backups_that_fail_are_told_of_without_stopping_the_work(user, hasty):
    user.open(PROJECT)
    user.until(lambda: backups.backups_of(user.path) and user.window.jobs.idle)
    backups.folder_of(user.path).rename(user.folder / "away")
    backups.folder_of(user.path).write_text("a file is in the way")
    user.until(lambda: "Cannot back up" in user.notices())
    user.click(user.on(0, (600, 300)))
    assert np.isfinite(user.saved()[0]).all()


@pytest.mark.parametrize("harm", ["damaged", "moved or deleted"])
def test_a_project_that_does_not_open_offers_its_last_good_backup(user, harm):
    newer, older = with_history(user.path)
    for path in (user.path, newer.path):
        path.write_bytes(path.read_bytes()[:5000])
    if harm != "damaged":
        user.path.unlink()
    user.drop(user.path)
    text = user.dialog(QMessageBox).text()
    assert harm in text and older.when in text
    user.answer("Restore the backup")
    user.settle()
    assert user.saved()[0].tolist() == [3, 9] and older.when in user.notices()


def test_restoring_from_the_menu_sets_the_present_file_aside_and_refuses_a_bad_backup(user):
    newer, _ = with_history(user.path)
    newer.path.write_bytes(newer.path.read_bytes()[:5000])
    user.drop(user.path)
    user.settle()
    for before_last, x in ((True, 0), (False, 3)):
        user.window.action["restore"].trigger()
        dialog = user.dialog(BackupList)
        user.press_in(dialog, "End", *["Up"] * before_last)
        user.confirm(dialog)
        if before_last:
            assert "damaged" in user.read_message()
        user.settle()
        assert user.session.pose.pixels[0, 0].tolist() == user.saved()[0].tolist() == [x, 9]
    (user.path,) = backups.folder_of(user.path).glob("*.replaced")
    assert user.saved()[0].tolist() == [0, 9]
