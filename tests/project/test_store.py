import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.camera import CameraPath
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project.edits import Edit
from poseapp.project.history import History
from poseapp.project.labels import Layer, Source, pixels_of
from poseapp.project.model import Calibration, Subject
from poseapp.project.store import Store, create_project_file
from tests.project.clicking import CAMERAS, click, clicked, reopened
from tests.takes import motion, project_of, seen_by, with_labels


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "tâche 50% #1?.pose"
    create_project_file(path, project_of(CAMERAS))
    return path


def test_everything_in_a_project_comes_back(tmp_path):
    project = project_of(CAMERAS, seen_by(CAMERAS, motion()))
    project = with_labels(
        project, 1, motion(3)[..., :2], Layer.DETECTION, Source.DETECTED, subject=1
    )
    paths = (CameraPath.of(CAMERAS[0]), CameraPath.of([CAMERAS[1]] * 30), None)
    project = replace(
        project,
        subjects=(Subject("Zoë'); DROP TABLE labels;--", 1.6), Subject("b")),
        views=(
            *project.views[:2],
            replace(project.views[2], offset=0.013, media=tmp_path / "é.mp4"),
        ),
        calibration=Calibration(paths, "assumed", "basis", doubts=("why",), mirror_chosen=True),
        description="words",
    )
    project = solve(project, SolveOptions("triangulate"), Progress()).apply(project)
    create_project_file(tmp_path / "a.pose", project)
    back = reopened(tmp_path / "a.pose")

    assert (back.skeleton, back.subjects, back.description) == (
        project.skeleton,
        project.subjects,
        "words",
    )
    assert (back.views[2].offset, back.views[2].media) == (0.013, tmp_path / "é.mp4")
    assert back.labels.tracks.keys() == project.labels.tracks.keys()
    for track in project.labels.tracks:
        assert (
            back.labels.read(track, np.arange(30)) == project.labels.read(track, np.arange(30))
        ).all()
    np.testing.assert_array_equal(back.path(1).rows, paths[1].rows)
    assert (back.path(2), back.calibration.doubts, back.calibration.mirror_chosen) == (
        None,
        ("why",),
        True,
    )
    np.testing.assert_array_equal(back.motion.points, project.motion.points)
    assert not back.motion_stale


def test_media_are_found_when_the_folder_moves_and_when_only_the_project_does(tmp_path):
    (tmp_path / "a" / "videos").mkdir(parents=True)
    video = tmp_path / "a" / "videos" / "cam.mp4"
    video.touch()
    project = project_of(CAMERAS[:1])
    create_project_file(
        tmp_path / "a" / "t.pose", replace(project, views=(replace(project.views[0], media=video),))
    )
    assert (
        reopened(shutil.copy(tmp_path / "a" / "t.pose", tmp_path / "u.pose")).views[0].media
        == video
    )
    (tmp_path / "a").rename(tmp_path / "b")
    assert (
        reopened(tmp_path / "b" / "t.pose").views[0].media == tmp_path / "b" / "videos" / "cam.mp4"
    )


def test_an_existing_file_is_never_replaced(path):
    before = path.read_bytes()
    with pytest.raises(PoseappError, match="exists already"):
        create_project_file(path, project_of(CAMERAS[:1]))
    assert path.read_bytes() == before


def test_a_full_disk_changes_neither_the_project_nor_its_history(path):
    with Store(path) as store:
        history = History(store)
        history.do(click(0))
        store._database.execute("PRAGMA max_page_count = 1")
        with pytest.raises(PoseappError, match="disk is full"):
            history.do(click(500))
        assert clicked(history.project) == clicked(reopened(path)) == [0]
        history.undo()
        assert clicked(history.project) == []


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", r"damaged \(it is empty"),
        (lambda data: b"frame,x,y\n" * 500, "not a poseapp project"),
        (lambda data: data[:9000], "damaged"),
        (lambda data: data[:60] + (99).to_bytes(4) + data[64:], "newer poseapp"),
    ],
)
def test_a_file_that_cannot_be_used_says_why_and_is_left_alone(path, damage, words):
    data = damage(path.read_bytes())
    path.write_bytes(data)
    with pytest.raises(PoseappError, match=words):
        Store(path)
    assert path.read_bytes() == data


def test_a_stored_pickle_is_never_loaded(path, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}], dtype=object))
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE arrays SET npy = ?", [(tmp_path / "objects.npy").read_bytes()])
    with pytest.raises(PoseappError, match="damaged"):
        Store(path)


def test_two_programs_keep_each_others_edits_and_undo_cannot_wipe_them(path):
    with Store(path) as window, Store(path) as command:
        history = History(window)
        history.do(click(1))
        command.commit(click(2))
        assert history.undo() is None
        history.do(click(3))
        history.undo()
    assert clicked(reopened(path)) == [1, 2]


def test_undo_and_redo_are_saved_and_leave_derived_results_alone(path):
    with Store(path) as store:
        history = History(store)
        history.do(click(1))
        history.do(click(2))
        history.keep(Edit("", lambda project: replace(project, calibration=None)))
        history.undo()
        assert (clicked(reopened(path)), reopened(path).calibration) == ([1], None)
        history.redo()
        assert clicked(reopened(path)) == [1, 2]
        history.undo()
        history.do(click(3))
        assert history.redo() is None


def test_one_gesture_is_one_step(path):
    with Store(path) as store:
        history = History(store)
        history.do(click(0, 1))
        for x in (2, 3, 4):
            history.do(click(0, x), gesture="nudge")
        history.undo()
        assert pixels_of(history.project.labels.pose(0, 0, 0))[0, 0] == 1
        history.redo()
        assert pixels_of(history.project.labels.pose(0, 0, 0))[0, 0] == 4
