"""Whatever befalls the file, the message is clear and no finished edit is lost."""

import json
import os
import pickle
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.operations.project.remove_camera import remove_camera
from poseapp.project.backups import back_up, folder_of
from poseapp.project.database import journal_of, verify
from poseapp.project.edits import Edit
from poseapp.project.history import History
from poseapp.project.store import DamagedProject, Store, is_project_file, save_copy
from tests.obstacles import as_ordinary_user, no_file_beyond, public_folder
from tests.project.clicking import click, clicked, reopened, saved

ROOT = Path(__file__).parents[2]
posix = pytest.mark.skipif(os.name != "posix", reason="elsewhere an open file cannot be moved")


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path / "take.pose", 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_200_kills_while_editing_solving_and_backing_up_lose_no_finished_edit(tmp_path):
    command = [sys.executable, "-m", "tests.project.killing", tmp_path / "take.pose", "200"]
    alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=ROOT, env=alone, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    assert counts["editing"] + counts["solving"] + counts["backing-up"] == 200
    assert counts["in mid-save"] and counts["backups"] and counts["steps"] > 20


@pytest.mark.parametrize("room", ["none", "for the journal"])
def test_a_full_disk_refuses_the_edit_and_takes_it_once_there_is_room(path, room):
    with Store(path) as store:
        history = History(store)
        history.do(click(1))
        with no_file_beyond(0 if room == "none" else path.stat().st_size):
            with pytest.raises(PoseappError, match=r"cannot save .*take\.pose: the disk is full"):
                history.do(click(500))
            assert clicked(history.project) == clicked(reopened(path)) == [0, 1]
        history.do(click(500))
        history.undo()
        history.undo()
    verify(path)
    assert clicked(reopened(path)) == [0]


def test_a_copy_or_a_backup_that_does_not_fit_leaves_nothing(path):
    project = reopened(path)
    with no_file_beyond(10_000):
        with pytest.raises(PoseappError, match=r"cannot create .*: the disk is full"):
            save_copy(project, path.with_name("copy.pose"))
        with pytest.raises(PoseappError, match=r"cannot write a backup .*: the disk is full"):
            back_up(path, Progress())
    assert [each for each in path.parent.rglob("*") if each.is_file()] == [path]


@pytest.mark.parametrize("closed", ["file", "folder"])
def test_a_read_only_project_opens_says_so_and_can_be_copied(closed):
    with public_folder() as folder, public_folder() as elsewhere:
        path = saved(folder / "take.pose", 0)
        path.chmod(0o444 if closed == "file" else 0o666)
        folder.chmod(0o555 if closed == "folder" else 0o777)
        before = path.read_bytes()
        with as_ordinary_user(), Store(path) as store:
            assert len(store.notices) == 1 and "take.pose is read-only" in store.notices[0]
            with pytest.raises(PoseappError, match=r"cannot save .* is read-only"):
                store.commit(click(1))
            save_copy(store.project, elsewhere / "copy.pose")
            assert clicked(reopened(saved(elsewhere / "copy.pose", 2))) == [0, 2]
        assert path.read_bytes() == before


def test_a_project_that_may_not_be_read_says_so():
    with public_folder() as folder:
        (path := saved(folder / "take.pose")).chmod(0)
        with as_ordinary_user(), pytest.raises(PoseappError, match="check the permissions"):
            Store(path)


def test_impossible_backups_are_noticed_on_opening(path):
    with Store(path) as store:
        assert store.notices == ()
    folder_of(path).touch()
    with Store(path) as store:
        assert store.notices[0].startswith("No backups can be made")
        store.commit(click(1))


OTHER = """
import pathlib, sys
from tests.project.clicking import saved
print(flush=True)
saved(pathlib.Path(sys.argv[1]), *range(1, 200, 2))
"""


def test_two_processes_that_edit_and_undo_at_once_keep_each_others_edits(path):
    mine = {0}
    with subprocess.Popen([sys.executable, "-c", OTHER, path], cwd=ROOT, stdout=-1) as other:
        other.stdout.readline()
        with Store(path) as store:
            history = History(store)
            for frame in range(2, 200, 2):
                history.do(click(frame))
                try:
                    undone = frame % 4 and history.undo()
                except PoseappError as error:
                    assert "another program has just changed it" in str(error)
                    undone = None
                mine |= set() if undone else {frame}
    assert other.returncode == 0
    assert set(clicked(reopened(path))) == mine | set(range(1, 200, 2))


@pytest.mark.parametrize("during", ["do", "undo"])
def test_undo_spares_an_edit_that_lands_between_looking_and_saving(path, monkeypatch, during):
    with Store(path) as store:
        history, commit = History(store), store.commit
        history.do(click(1))
        monkeypatch.setattr(store, "commit", lambda edit: saved(path, 9) and commit(edit))
        if during == "do":
            history.do(click(2))
        else:
            with pytest.raises(PoseappError, match="another program has just changed it"):
                history.undo()
        monkeypatch.undo()
        assert history.undo() is None
    assert 9 in clicked(reopened(path))


def test_a_result_is_refused_if_another_program_has_renumbered_the_cameras(path):
    with Store(path) as slow, Store(path) as quick:
        quick.commit(remove_camera(quick.project, 0))
        with pytest.raises(PoseappError, match="another program has just changed it"):
            slow.commit(click(5))
    assert clicked(reopened(path)) == []


def test_a_program_that_holds_the_file_is_named_as_the_cause(path, monkeypatch):
    monkeypatch.setattr("poseapp.project.database.BUSY_SECONDS", 0.01)
    with Store(path) as store, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(PoseappError, match="another program is using it; try again"):
            store.commit(click(1))
        other.rollback()
        assert clicked(store.commit(click(1))) == [0, 1]


@posix
def test_asking_what_a_file_is_keeps_the_lock_of_a_save_under_way(path):
    probe = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('BEGIN IMMEDIATE')"

    def apply(project):
        assert is_project_file(path)
        done = subprocess.run([sys.executable, "-c", probe, path], capture_output=True, text=True)
        return replace(project, description=done.stderr)

    with Store(path) as store:
        assert "locked" in store.commit(Edit("", apply)).description


def test_a_project_cut_at_any_length_is_called_damaged_and_left_alone(path):
    whole = path.read_bytes()
    pages = range(4096, len(whole), 4096)
    edges = [page + off for page in pages for off in (-1, 0, 1)]
    for length in (*range(110), *edges, *range(110, len(whole), 997), len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(DamagedProject, match=r"take\.pose is damaged") as caught:
            Store(path)
        assert caught.value.path == path and path.read_bytes() == whole[:length]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_scrambled_bytes_never_give_any_error_but_ours(path):
    whole, chance, refused = path.read_bytes(), random.Random(0), 0
    used = [at for at in range(100, len(whole) - 8) if whole[at]]
    for at in chance.sample(used, 300):
        path.write_bytes(whole[:at] + chance.randbytes(4) + whole[at + 4 :])
        try:
            Store(path).close()
        except DamagedProject:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("damage", [b"", b"\0" * 9000, b"SQLite format 3\0" + b"x" * 9000])
def test_a_damaged_project_offers_its_last_good_backup(path, damage):
    backup = back_up(path, Progress())
    path.write_bytes(damage)
    with pytest.raises(DamagedProject, match=f"backup of {backup.when} with: poseapp restore"):
        Store(path)


def test_other_files_and_newer_projects_are_not_called_damaged(path, tmp_path):
    back_up(path, Progress())
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA user_version = 99; DROP TABLE meta")
    with closing(sqlite3.connect(tmp_path / "other.pose")) as database:
        database.execute("CREATE TABLE songs (name)")
    (tmp_path / "empty.txt").touch()
    for each in (path, tmp_path / "other.pose", tmp_path / "empty.txt"):
        words = "newer poseapp; update" if each == path else "not a poseapp project"
        with pytest.raises(PoseappError, match=words) as caught:
            Store(each)
        assert not isinstance(caught.value, DamagedProject)


def test_a_newer_program_that_saves_meanwhile_ends_the_saving(path):
    with Store(path) as store, closing(sqlite3.connect(path)) as newer:
        newer.execute("PRAGMA user_version = 99")
        before = path.read_bytes()
        with pytest.raises(PoseappError, match="newer poseapp"):
            store.commit(click(1))
    assert path.read_bytes() == before


@posix
@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (lambda path: path.unlink(), "moved or deleted"),
        (lambda path: shutil.rmtree(path.parent), "moved or deleted"),
        (lambda path: saved(path.with_name("b.pose"), 7).replace(path), "has taken its place"),
        (lambda path: os.truncate(path, 0), "is damaged"),
        (lambda path: os.truncate(path, 9000), "is damaged"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), "is damaged"),
        (lambda path: path.write_bytes(b"x" * 90_000), "is damaged"),
    ],
)
def test_what_is_open_outlives_its_file(tmp_path, mishap, words):
    path = saved(tmp_path / "take" / "a.pose")
    with Store(path) as store:
        history = History(store)
        history.do(click(1))
        mishap(path)
        left = path.exists() and path.read_bytes()
        with pytest.raises(PoseappError, match=f"{words}.*save a copy"):
            history.do(click(2))
        save_copy(history.project, tmp_path / "copy.pose")
    assert clicked(reopened(tmp_path / "copy.pose")) == [1]
    assert (path.exists() and path.read_bytes()) == left


@posix
def test_saving_goes_on_when_a_moved_file_is_put_back(path):
    with Store(path) as store:
        away = path.rename(path.with_name("away"))
        assert not store.refresh()
        away.rename(path)
        store.commit(click(1))
    assert clicked(reopened(path)) == [0, 1]


def test_a_copy_with_as_many_saves_written_over_the_open_file_is_taken_in(path):
    other = saved(shutil.copy(path, path.with_name("b.pose")), 7)
    with Store(path) as store:
        store.commit(click(1))
        path.write_bytes(other.read_bytes())
        store.commit(click(2))
    verify(path)
    assert clicked(reopened(path)) == [0, 2, 7]


def test_the_journal_of_a_deleted_project_is_not_played_into_a_new_one(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA synchronous = OFF")  # The journal is then valid at once.
        database.execute("DELETE FROM labels")
        journal = journal_of(path).read_bytes()
    project = click(9).applied(reopened(path))
    path.unlink()
    journal_of(path).write_bytes(journal)
    save_copy(project, path)
    assert clicked(reopened(path)) == [0, 9]
