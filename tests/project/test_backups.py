import os
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.cli.batch.filling import matches
from poseapp.project import backups
from poseapp.project.backups import back_up, backups_of, folder_of, last_good, restore, surplus
from poseapp.project.database import journal_of
from poseapp.project.store import DamagedProject, Store
from tests.project.clicking import click, clicked, reopened, saved

START = datetime(2020, 5, 1, tzinfo=UTC)


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path / "take [1].pose", 0)


def at(path, minutes, progress=None, **more):
    return back_up(path, progress or Progress(), now=START + timedelta(minutes=minutes), **more)


def edited(path, frame):
    """As if some time later, for systems whose files have a coarse clock."""
    later = path.stat().st_mtime + 5
    os.utime(saved(path, frame), (later, later))
    return path


def test_a_backup_is_made_only_when_due_and_changed(path):
    first = at(path, 0)
    assert first.time == START
    assert at(path, 60) is None
    assert at(edited(path, 1), 9) is None
    second = at(path, 10)
    third = at(edited(path, 2), 10, urgent=True)
    assert backups_of(path) == [third, second, first]
    assert [clicked(reopened(each.path)) for each in backups_of(path)] == [[0, 1, 2], [0, 1], [0]]


def test_a_backup_from_a_wrong_clock_does_not_stop_the_others(path):
    at(path, 1_000_000)
    assert at(edited(path, 1), 0) is not None


def test_no_pattern_for_projects_or_takes_finds_backups(path):
    at(path, 0)
    for pattern in ("*", "**/*", "**/*.pose"):
        assert matches(f"{path.parent}/{pattern}") == [path]
    assert list(path.parent.rglob("*.pose")) == [path]


@pytest.mark.parametrize(("size", "count"), [(10**6, 24), (10**8, 10), (3 * 10**8, 5)])
def test_after_a_month_recent_and_old_backups_remain_within_bounds(size, count):
    kept = []
    for now in (timedelta(days=day, minutes=10 * n) for day in range(30) for n in range(48)):
        kept.insert(0, now)
        gone = surplus([now - each for each in kept], [size] * len(kept))
        kept = [each for number, each in enumerate(kept) if number not in gone]
    hours = [(now - each) / timedelta(hours=1) for each in kept]
    assert len(kept) == count and hours[0] == 0 and hours[-1] > 29 * 24
    assert hours[1] == 1 / 6
    assert any(1 <= each <= 8 for each in hours) and any(16 <= each <= 14 * 24 for each in hours)
    if count == 24:
        assert all(older <= 4 * newer for newer, older in pairwise(hours[1:]))


def test_the_surplus_is_deleted(path, monkeypatch):
    monkeypatch.setattr(backups, "MOST", 4)
    made = [at(edited(path, n), 10 * n) for n in range(1, 6)]
    left = backups_of(path)
    assert len(list(folder_of(path).iterdir())) == 4 and (left[0], left[3]) == (made[-1], made[0])


@pytest.mark.parametrize("damage", ["cut", "last byte", "empty", "zeros", "index", "rows"])
def test_a_damaged_project_is_never_backed_up(path, damage):
    good, whole = at(path, 0), edited(path, 1).read_bytes()
    with closing(sqlite3.connect(path)) as database, database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'sqlite_autoindex_labels_1'"
        index = 4096 * (database.execute(query).fetchone()[0] - 1)
        database.execute("UPDATE labels SET records = x'00'")
    path.write_bytes(
        {
            "cut": whole[:9000],
            "last byte": whole[:-1],
            "empty": b"",
            "zeros": bytes(len(whole)),
            "index": whole[: index + 3] + b"\0\0" + whole[index + 5 :],
            "rows": path.read_bytes(),
        }[damage]
    )
    with pytest.raises(DamagedProject) as caught:
        at(path, 20)
    assert caught.value.path == path and list(folder_of(path).iterdir()) == [good.path]


def test_the_last_good_backup_is_the_newest_that_opens(path):
    assert last_good(path) is None
    older, newer = at(path, 0), at(edited(path, 1), 10)
    assert last_good(path) == newer
    os.truncate(newer.path, 9000)
    assert last_good(path) == older


def test_saves_go_through_during_a_backup_which_then_holds_them(path, monkeypatch):
    monkeypatch.setattr(backups, "STEP_PAGES", 2)
    monkeypatch.setattr("poseapp.project.database.BUSY_SECONDS", 0)
    with Store(path) as store:

        def editing(_, text):
            if text == "Backing up":
                store.commit(click(len(clicked(store.project))))

        monkeypatch.setattr(backups, "LONGEST_HOLD", 0)
        assert at(path, 0, Progress(editing)) is None and not list(folder_of(path).iterdir())
        monkeypatch.setattr(backups, "LONGEST_HOLD", 1e9)
        made = at(path, 0, Progress(editing))
        assert clicked(reopened(made.path)) == clicked(store.project) != [0]


def test_a_cancelled_backup_leaves_nothing(path):
    (progress := Progress()).cancel()
    with pytest.raises(Cancelled):
        at(path, 0, progress)
    assert not list(folder_of(path).iterdir())


def test_what_a_killed_backup_left_is_cleared_away(path, monkeypatch):
    at(path, 0)
    (left := folder_of(path) / ".0123456789ab.part.backup").touch()
    at(edited(path, 1), 10)
    assert left.exists()  # Another process may be writing it.
    monkeypatch.setattr(backups.time, "time", lambda: left.stat().st_ctime + 3600)
    at(edited(path, 2), 20)
    assert not left.exists()


def test_restoring_keeps_what_it_replaces_with_its_journal(path):
    backup = at(path, 0)
    first = restore(edited(path, 1), backup)
    path.write_bytes(b"ruins")
    journal_of(path).write_bytes(b"journal")
    second = restore(path, backup)
    assert not journal_of(path).exists() and journal_of(second).read_bytes() == b"journal"
    assert (clicked(reopened(path)), clicked(reopened(first))) == ([0], [0, 1])
    assert second.read_bytes() == b"ruins" and backups_of(path) == [backup]


def test_a_damaged_backup_is_not_restored(path):
    os.truncate((backup := at(path, 0)).path, 9000)
    with pytest.raises(PoseappError, match="backup is damaged"):
        restore(path, backup)
    assert clicked(reopened(path)) == [0]
