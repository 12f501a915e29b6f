import json
import threading
from dataclasses import replace

import cv2
import numpy as np
import pytest

import poseapp
from poseapp.__main__ import main
from poseapp.project.model import Calibration
from poseapp.project.store import create_project_file
from tests.cli.folders import CAMERAS, FRAMES, PIXELS, SIZE, TRUTH, write_takes
from tests.takes import SKELETON, following, project_of


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_takes(tmp_path)
    with poseapp.Project.new("t.pose", ["a", "b", "c"], size=SIZE, fps=25, frames=FRAMES) as made:
        yield made


@pytest.fixture
def labelled(project):
    project.import_files("calibration.toml")
    for camera, pixels in zip("abc", PIXELS, strict=True):
        project.write_labels(camera, pixels, source="hand")
    return project


def test_from_arrays_to_arrays_without_a_word_printed(labelled, capsys):
    assert isinstance(labelled.solve(method="triangulate"), poseapp.Result)
    motion = labelled.read_motion()
    np.testing.assert_allclose(motion.points, TRUTH, atol=1e-3)
    assert (motion.method, motion.scale, motion.stale) == ("triangulate", "calibration", False)
    assert motion.radius95.shape == TRUTH.shape[:2]
    motion.points[:] = labelled.times[:] = 0
    np.testing.assert_allclose(labelled.times, np.arange(FRAMES) / 25)
    assert labelled.read_motion().points.any()
    assert capsys.readouterr() == ("", "")

    labelled.write_labels("a", PIXELS[0], source="hand", subject="late")
    late = labelled.read_motion(subject="late")
    assert late.stale and np.isnan(late.points).all()
    assert any("stale" in warning for warning in labelled.export("p.csv").warnings)


def test_a_query_gives_what_the_command_prints_after_the_commands_changes(labelled, capsys):
    assert main(["camera", "t.pose", "c", "--rename", "far"]) == 0
    assert main(["report", "t.pose", "--json"]) == 0
    assert labelled.camera_names == ("a", "b", "far")
    assert labelled.report() == json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("moving", [False, True])
def test_opencv_projects_with_a_camera_as_we_do(tmp_path, moving):
    made = project_of([replace(CAMERAS[0], distortion=np.array([0.1, -0.02]))], frames=FRAMES)
    if moving:
        made = replace(made, calibration=Calibration((following(TRUTH, 25, size=SIZE)[0],)))
    create_project_file(tmp_path / "t.pose", made)
    with poseapp.Project(tmp_path / "t.pose") as project:
        camera = project.read_camera("cam1")
    assert (camera.model, camera.moving, camera.size) == ("perspective", moving, SIZE)
    for frame in (0, FRAMES - 1):
        pixels, _ = cv2.projectPoints(
            TRUTH[frame],
            cv2.Rodrigues(camera.rotation[frame])[0],
            camera.translation[frame],
            camera.matrix[frame],
            camera.distortion[frame],
        )
        np.testing.assert_allclose(pixels[:, 0], made.path(0).project(TRUTH)[frame], atol=1e-3)


def test_a_new_project_says_what_it_assumed_and_lacks(tmp_path):
    with poseapp.Project.new(tmp_path / "t.pose", {"a": None}, size=SIZE, frames=3) as project:
        assert "assumed 30 fps" in project.assumptions[0]
        camera = project.read_camera("a")
        assert camera.model is None and np.isnan(camera.matrix).all()
        assert camera.distortion.shape == (3, 12)
        assert project.bones == tuple(map(tuple, SKELETON.bone_ends.tolist()))
        assert [name for name in vars(project) if name[0] != "_"] == ["progress", "assumptions"]
    with pytest.raises(poseapp.PoseappError, match="closed"):
        project.report()


def test_a_demo_that_is_there_is_opened(tmp_path):
    create_project_file(tmp_path / "demo.pose", project_of(CAMERAS))
    with poseapp.Project.demo(tmp_path) as project:
        assert project.camera_names == ("cam1", "cam2", "cam3")


def test_written_labels_keep_who_made_them_and_respect_locks(project):
    project.write_labels("a", PIXELS[0], source="model", confidence=0.5)
    project.edit("lock", frames=range(7, 8))
    mine = np.ma.masked_equal([[[1, 2], [0, 0]], [[5, 6], [7, 8]]], 0)
    result = project.write_labels("a", mine, source="hand", frames=[3, 7], joints=["RKnee", "head"])
    assert any("1 locked frame" in warning for warning in result.warnings)
    labels, knee = project.read_labels("a"), SKELETON.find("right_knee")
    expected = PIXELS[0].copy()
    expected[3, knee] = 1, 2
    np.testing.assert_allclose(labels.pixels, expected, atol=1e-3)
    assert np.argwhere(~labels.by_model).tolist() == [[3, knee]]
    assert labels.source[2:4, knee].tolist() == ["detected", "imported"]
    assert labels.confidence[2:4, knee].tolist() == [0.5, 1]
    empty = project.read_labels("b")
    assert np.isnan(empty.confidence).all() and set(empty.source.ravel()) == {""}


def writing(pixels=PIXELS[0], source="hand", **more):
    return lambda project: project.write_labels("a", pixels, source=source, **more)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: p.solve(method="guess"), "one of spline"),
        (lambda p: p.solve(frames=range(0)), "a range"),
        (lambda p: p.solve(frames=range(0, 9, 2)), "a range"),
        (lambda p: p.edit("lock", frames=range(99)), "last frame"),
        (lambda p: p.calibrate(height=180), "metres from"),
        (lambda p: p.calibrate(height=float("nan")), "metres from"),
        (lambda p: p.calibrate(moving="no"), "True or False"),
        (lambda p: p.board(square_size=54), "length"),
        (lambda p: p.landmark("n", place=(1, 2)), "X,Y,Z"),
        (lambda p: p.review(top=1.5), "whole number"),
        (lambda p: p.import_files(), "files"),
        (lambda p: p.import_files("gone.csv"), "gone.csv"),
        (lambda p: p.read_labels("z"), "no camera"),
        (lambda p: p.read_labels("a", subject="z"), "no subject"),
        (lambda p: p.read_motion(), "solve"),
        (lambda p: poseapp.Project("gone.pose"), "does not exist"),
        (lambda p: poseapp.Project.new("t.pose", ["a"]), "exists already"),
        (lambda p: poseapp.Project.new("u.pose", {"a=b": None}), "without ="),
        (writing(PIXELS[0, 0]), "shape"),
        (writing([[1], [1, 2]]), "array of numbers"),
        (writing(PIXELS[0] * np.inf), "NaN for no label"),
        (writing(source=None), "hand, model"),
        (writing(confidence=2), "0 to 1"),
        (writing(confidence=np.ones(3)), "shape"),
        (writing(frames=np.arange(FRAMES) + 1), "0 to 11, found 12"),
        (writing(frames=np.arange(FRAMES) - 1), "found -1"),
        (writing(frames=np.arange(FRAMES) / 2), "found 0.5"),
        (writing(frames=[0] * FRAMES), "different"),
        (writing(PIXELS[0, :, :1], joints=["tail"]), "none of its joints"),
    ],
)
def test_a_mistake_raises_the_one_error_and_changes_nothing(project, call, words):
    before = project.path.read_bytes()
    with pytest.raises(poseapp.PoseappError, match=words):
        call(project)
    assert project.path.read_bytes() == before


def test_cancelling_changes_nothing_and_the_project_can_go_on(labelled):
    def cancel_from_elsewhere(*_):
        (thread := threading.Thread(target=labelled.cancel)).start()
        thread.join()

    def fail_at_the_end(done, _):
        if done == 1:
            raise OSError("the listener's own")

    before, heard = labelled.path.read_bytes(), []
    for labelled.progress, error in (
        (cancel_from_elsewhere, poseapp.Cancelled),
        (fail_at_the_end, OSError),
    ):
        with pytest.raises(error):
            labelled.solve(method="triangulate")
        assert labelled.path.read_bytes() == before
    labelled.progress = lambda done, _: heard.append(done)
    labelled.cancel()
    labelled.solve(method="triangulate")
    assert heard == sorted(heard) and heard[-1] == 1
