"""What keeps a long take quick and small, pinned by counting rather than by the clock."""

import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.arrays import nearest_in
from poseapp.project import history as history_module
from poseapp.project import label_edits, label_rows, range_edits, shelf
from poseapp.project import labels as labels_module
from poseapp.project.coverage import Coverage
from poseapp.project.history import History
from poseapp.project.label_edits import Spot
from poseapp.project.labels import CHUNK, Cover, Layer, Source, Track, pixels_of
from poseapp.project.model import View
from poseapp.project.observations import views_per_frame
from poseapp.project.store import Store, create_project_file
from tests.takes import SKELETON, cameras_round, motion, project_of, with_labels

FRAMES = 5000
EVERY = np.arange(FRAMES)
PIXELS = np.random.default_rng(0).integers(0, 999, (2, FRAMES, 14, 2)).astype(float)
PIXELS[1, 1500:3000] = np.nan


def proposed():
    views = tuple(View(f"cam{n}", (1000, 1000), EVERY / 50) for n in range(2))
    project = replace(project_of(cameras_round(motion())[:2]), views=views)
    for camera, own in enumerate(PIXELS):
        project = with_labels(project, camera, own, Layer.PROPOSAL, Source.PROPOSED)
    return project


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Its labels go on a shelf, of which only a few chunks are kept at hand."""
    monkeypatch.setattr(label_rows, "MOST_IN_MEMORY", 0)
    monkeypatch.setattr(shelf, "KEPT_BYTES", 50_000)
    create_project_file(tmp_path / "t.pose", proposed())
    return tmp_path / "t.pose"


def pixels(project):
    return np.array([pixels_of(project.labels.top(0, camera, EVERY)) for camera in range(2)])


def click(frame):
    return label_edits.place(Spot(0, 1, frame), 2, np.array([5.0, 6.0]))


def swap_all():
    return range_edits.swap_sides({(0, 0): EVERY, (0, 1): EVERY}, SKELETON.mirrored)


def counting(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or original(*given))
    return calls


def test_a_click_and_its_undo_write_one_chunk_and_read_a_few(path, monkeypatch):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE touched (what)")
        for verb, row in (("INSERT", "new"), ("DELETE", "old")):
            database.execute(
                f"CREATE TRIGGER spy_{verb} AFTER {verb} ON labels "
                f"BEGIN INSERT INTO touched VALUES ({row}.chunk); END"
            )
    with Store(path) as store:
        history, reads = History(store), counting(monkeypatch, shelf.Shelf, "get")
        history.do(click(4000))
        history.undo()
    assert len({place for _, place in reads}) == 1
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT * FROM touched").fetchall() == [(4000 // CHUNK,)] * 2


def test_what_is_labelled_is_known_on_opening_and_a_click_renews_one_page(path, monkeypatch):
    with Store(path) as store:
        coverage, scans = Coverage(), counting(monkeypatch, labels_module, "_cover")
        coverage.update(store.project, 0)
        assert len(store.project.labels.frames_of(Track(0, 1, Layer.PROPOSAL))) == 3500
        assert not scans
        for frame in (2000, 4000):
            coverage.update(store.commit(click(frame)), 0)
        counts = views_per_frame(store.project, 0)
    assert len(scans) == 2
    assert np.flatnonzero(counts == 1).tolist() == [*range(1500, 2000), *range(2001, 3000)]
    expected = [Cover.MODEL, Cover.NONE, Cover.PART, Cover.WHOLE]
    assert coverage.grid[1, [0, 1999, 2000, 4000]].tolist() == expected


def test_a_change_to_a_lower_layer_shows_in_what_is_labelled():
    project = label_edits.remove(Spot(0, 0, 7), 0).apply(proposed())
    assert 9 in project.labels.labelled_frames(0, 0)
    project = with_labels(project, 0, PIXELS[0, :10] * np.nan, Layer.PROPOSAL)
    assert project.labels.labelled_frames(0, 0)[0] == 10


@pytest.mark.parametrize("fate", ["cut", "deleted", "rewritten"])
def test_shelved_labels_owe_nothing_to_the_file(path, fate):
    with Store(path) as store:
        project = store.project
        if fate == "rewritten":
            with Store(path) as other:
                other.commit(swap_all())
    if fate == "cut":
        path.write_bytes(path.read_bytes()[:9000])
    elif fate == "deleted":
        path.unlink()
    np.testing.assert_array_equal(pixels(project), PIXELS)


def test_undo_brings_back_shelved_labels_that_the_file_no_longer_has(path):
    with Store(path) as store:
        history = History(store)
        history.do(swap_all())
        np.testing.assert_array_equal(pixels(store.project), PIXELS[:, :, SKELETON.mirrored])
        history.undo()
    with Store(path) as store:
        np.testing.assert_array_equal(pixels(store.project), PIXELS)


@pytest.mark.parametrize("failing", ["at once", "halfway"])
def test_without_room_for_a_shelf_the_labels_stay_in_memory(path, monkeypatch, failing):
    put, calls = shelf.Shelf.put, iter(range(10**6))

    def full(*given, **_):
        if failing == "halfway" and next(calls) < 7:
            return put(*given)
        raise OSError(28, "No space left on device")

    place = (tempfile, "TemporaryFile") if failing == "at once" else (shelf.Shelf, "put")
    monkeypatch.setattr(*place, full)
    with Store(path) as store:
        np.testing.assert_array_equal(pixels(store.project), PIXELS)


def test_undo_forgets_its_oldest_steps_once_they_hold_too_much(path, monkeypatch):
    # A swap replaces 1.8 MB.
    monkeypatch.setattr(history_module, "MOST_BYTES", 4_000_000)
    with Store(path) as store:
        history = History(store)
        for edit in (swap_all(), swap_all(), click(1), swap_all(), click(2)):
            history.do(edit)
        assert len(list(iter(history.undo, None))) == 4
        monkeypatch.setattr(history_module, "MOST_BYTES", 0)
        history.do(swap_all())
        assert history.undo() is not None


def test_the_nearest_frames_are_those_of_a_search_of_the_whole_take():
    project = proposed()
    for times in ([-3.0], [0.01, 0.03], [50.03], [77.7, 20.01], [1e6], []):
        expected = nearest_in(project.times, np.array(times))
        assert project.frames_near(np.array(times)).tolist() == expected.tolist()
