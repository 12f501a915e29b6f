import json
import sqlite3
from contextlib import closing
from dataclasses import fields, replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.project import label_edits, motion_rows
from poseapp.project.edits import Edit
from poseapp.project.history import History
from poseapp.project.label_edits import Spot
from poseapp.project.model import Motion
from poseapp.project.motion_rows import BLOCK
from poseapp.project.rows import split, write_result
from poseapp.project.splicing import Splice, spliced
from poseapp.project.store import Store, create_project_file
from tests.takes import cameras_round, motion, project_of

SHAPE = 2, 4 * BLOCK + 7, 14
RANDOM = np.random.default_rng(0)
# The last is in a fast camera's frame, past the project's last.
DOUBTED = np.array([[1, 0, 600, 2, 0], [0, 1, 300, 3, 1], [0, 0, 5, 1, 0], [0, 1, 9 * BLOCK, 0, 0]])
SOLVED = Motion(
    "spline",
    RANDOM.normal(size=(*SHAPE, 3)),
    "basis",
    "height",
    RANDOM.random((*SHAPE, 6), np.float32),
    DOUBTED,
    cameras=(0, 1),
    windows=({"subject": 0, "frames": [0, 9]},),
    filled=RANDOM.random(SHAPE) < 0.1,
)


@pytest.fixture(params=["in memory", "mapped"])
def path(tmp_path, request, monkeypatch):
    if request.param == "mapped":
        monkeypatch.setattr(motion_rows, "MOST_IN_MEMORY", 0)
    create_project_file(
        tmp_path / "t.pose", replace(project_of(cameras_round(motion())), motion=SOLVED)
    )
    return tmp_path / "t.pose"


def assert_saved(path, expected):
    with Store(path) as store:
        found = store.project.motion
    for name in (part.name for part in fields(Motion) if part.init):
        if isinstance(value := getattr(expected, name), np.ndarray):
            np.testing.assert_array_equal(getattr(found, name), value, strict=True)
        else:
            assert getattr(found, name) == value


def setting(motion):
    return Edit("Solve", lambda project: replace(project, motion=motion))


def refitted(motion, frames=range(295, 305)):
    points, covariances = np.ones((len(frames), 14, 3)), np.ones((len(frames), 14, 6))
    doubted = np.array([[0, 0, frames.start, 7, 0]])
    splice = Splice(0, frames, [frames] * 2, points, covariances, None, doubted)
    return spliced(motion, [splice], "refitted")


def blocks_written(path, edit_of):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE written (subject, block)")
        database.execute(
            "CREATE TRIGGER spy AFTER INSERT ON motion "
            "BEGIN INSERT INTO written VALUES (new.subject, new.block); END"
        )
    with Store(path) as store:
        saved = store.commit(edit_of(store.project)).motion
    assert_saved(path, saved)
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT * FROM written").fetchall()


def test_a_motion_comes_back_exactly(path):
    assert_saved(path, SOLVED)


def test_a_splice_replaces_its_frames_and_their_doubts_alone():
    found = refitted(SOLVED)
    assert np.flatnonzero((found.points != SOLVED.points).any(axis=(0, 2, 3))).tolist() == [
        *range(295, 305)
    ]
    assert found.doubted[:, 2].tolist() == [5, 295, 9 * BLOCK, 600]


def test_each_refit_keeps_the_earlier_ones_and_leaves_their_versions_alone(path):
    with Store(path) as store:
        versions, expected = [store.project.motion], [SOLVED]
    for frames in (range(60, 70), range(900, 1031), range(0, 2)):
        versions.append(refitted(versions[-1], frames))
        expected.append(refitted(expected[-1], frames))
    for found, true in zip(versions, expected, strict=True):
        np.testing.assert_array_equal(found.points, true.points)
        np.testing.assert_array_equal(found.covariances, true.covariances)
    reversed_in_time = replace(versions[-1], points=versions[-1].points[:, ::-1])
    np.testing.assert_array_equal(refitted(reversed_in_time).points[1], SOLVED.points[1, ::-1])


def test_a_refit_writes_only_its_blocks(path):
    assert blocks_written(path, lambda project: setting(refitted(project.motion))) == [(0, 1)]


def test_a_refit_of_another_motion_than_the_saved_one_is_saved_in_full(path):
    other = refitted(SOLVED, range(0, 3))
    assert blocks_written(path, lambda _: setting(refitted(other))) == [(0, 0), (0, 1)]


def test_a_change_made_to_a_refit_is_not_taken_for_the_refit(path):
    def edit(project):
        return setting(replace(refitted(project.motion), doubted=DOUBTED[:0]))

    assert blocks_written(path, edit) == [(0, 0), (0, 1), (0, 9), (1, 2)]


def test_motions_of_other_shapes_replace_each_other_and_are_undone(path):
    short = Motion("triangulate", SOLVED.points[:1, :9].astype(np.float32), "", "height")
    with Store(path) as store:
        history = History(store)
        history.do(setting(short))
        assert_saved(path, short)
        history.do(setting(None))
        history.undo()
        history.undo()
    assert_saved(path, SOLVED)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM motion WHERE block = 2",
        "UPDATE motion SET block = 77 WHERE block = 2",
        "UPDATE motion SET covariances = substr(covariances, 25) WHERE block = 2",
        "UPDATE meta SET json = replace(json, '<f4', 'O') WHERE key = 'motion'",
        "UPDATE meta SET json = replace(json, '[2,', '[2000000000,') WHERE key = 'motion'",
    ],
)
def test_a_motion_that_is_not_whole_is_refused(path, damage):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(damage)
    with pytest.raises(PoseappError, match="damaged"):
        Store(path)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("first", ["click", "refit"])
def test_an_older_file_is_read_untouched_and_upgraded_by_its_first_edit(path, version, first):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DROP TABLE motion")
        database.execute("DELETE FROM meta WHERE key = 'motion_windows'")
        write_result(database, "motion", *split(SOLVED))
        database.execute(f"PRAGMA user_version = {version}")
    before = path.read_bytes()
    assert_saved(path, SOLVED)
    assert path.read_bytes() == before

    expected = refitted(SOLVED) if first == "refit" else SOLVED
    with Store(path) as store:
        click = label_edits.place(Spot(0, 0, 0), 0, np.ones(2))
        store.commit(setting(refitted(store.project.motion)) if first == "refit" else click)
    assert_saved(path, expected)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)
        assert not database.execute("SELECT * FROM arrays WHERE owner = 'motion'").fetchall()
        (text,) = database.execute("SELECT json FROM meta WHERE key = 'motion'").fetchone()
        assert json.loads(text)["shape"] == list(SHAPE)
