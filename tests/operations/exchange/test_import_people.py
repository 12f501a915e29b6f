from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.project.labels import Layer, Track, pixels_of
from poseapp.project.model import Project, View
from poseapp.project.observations import observe
from tests.matching.crowds import CAMERAS, filmed, identities, project_for, runner, write_openpose
from tests.takes import SKELETON, with_labels

PROJECT = project_for(CAMERAS[:2], seconds=0.4)
TRUTH = filmed(PROJECT, CAMERAS[:2], [runner(), runner(170, (0, 1), scale=0.9)])
LAB = Project.empty(
    SKELETON, tuple(View(f"cam0{n}", (1088, 1920), np.arange(100) / 60) for n in (1, 2, 3, 4))
)


def importing(project, *files, **options):
    edit = import_files(project, ImportOptions(files, **options), Progress())
    return edit.applied(project), " ".join(edit.notes + edit.warnings)


@pytest.mark.parametrize("given", ["parent", "folders", "files", "one folder"])
def test_all_that_one_command_gives_is_matched_together(tmp_path, given):
    for number, view in enumerate(TRUTH, 1):
        folder = tmp_path if given == "one folder" else tmp_path / f"cam{number}_json"
        write_openpose(folder, view[:: (-1) ** number], "body25", f"cam{number}.{{:04d}}.json")
    paths = {"folders": tmp_path.iterdir(), "files": tmp_path.rglob("*.json")}.get(
        given, [tmp_path]
    )
    project, said = importing(PROJECT, *paths)
    assert sorted(identities(project, TRUTH).tolist()) == [[0, 20], [20, 0]]
    assert "as BODY_25, which fits" in said
    assert {track.layer for track in project.labels.tracks} == {Layer.DETECTION}


def test_a_layout_that_the_bodies_do_not_tell_must_be_stated(tmp_path):
    shoulders = np.where(np.isin(range(14), [8, 9, 12])[:, None], TRUTH[0][:1], np.nan)
    folder = write_openpose(tmp_path / "cam1", shoulders)
    with pytest.raises(PoseappError, match="give --layout, one of body25, body25b"):
        importing(PROJECT, folder)
    with pytest.raises(PoseappError, match="but HALPE-26 has 26"):
        importing(PROJECT, folder, layout="halpe26")
    project, _ = importing(PROJECT, folder, layout="body25b")
    found = pixels_of(project.labels.top(0, 0, np.arange(10)))
    np.testing.assert_allclose(found, shoulders[0], atol=1e-3)


@pytest.mark.parametrize(
    ("folder", "name", "words"),
    [
        ("left", "{}.json", "left: its name does not tell the camera"),
        ("cam1", "{}0.json", "frame 20 is past the end of cam1"),
        ("cam1_again", "{}.json", "are both frame 0 of cam1"),
    ],
)
def test_files_that_do_not_fit_the_cameras_are_refused(tmp_path, folder, name, words):
    write_openpose(tmp_path / folder, TRUTH[0], name=name)
    write_openpose(tmp_path / "cam1_json", TRUTH[0])
    with pytest.raises(PoseappError, match=words):
        importing(PROJECT, tmp_path)


def test_a_camera_that_saw_nobody_is_no_obstacle(tmp_path):
    write_openpose(tmp_path / "cam1", TRUTH[0][:0])
    project, said = importing(PROJECT, tmp_path)
    assert project is PROJECT
    assert "nobody was detected" in said
    write_openpose(tmp_path / "cam2", TRUTH[1])
    project, said = importing(PROJECT, tmp_path)
    assert sorted(identities(project, TRUTH).tolist()) == [[0, 10], [10, 0]]
    assert "cam1 got nothing" in said


def test_taken_for_hand_labels_they_fill_only_what_is_empty(tmp_path):
    before = with_labels(PROJECT, 0, TRUTH[0][0, :1] + 2)
    folder = write_openpose(tmp_path / "cam1", TRUTH[0][:1])
    project, _ = importing(before, folder, source="hand", overwrite=True)
    found = pixels_of(project.labels.read(Track(0, 0, Layer.USER), np.arange(2)))
    np.testing.assert_allclose(found, TRUTH[0][0, :2] + [[[2]], [[0]]], atol=1e-3)


def hips_in(path):
    """The right hip in a TRC file of Pose2Sim's, with Z up."""
    return np.loadtxt(path, skiprows=5, usecols=(4, 2, 3))


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(("take", "count"), [("lab", 1), ("lab-two-people", 2)])
def test_the_lab_takes_give_the_people_of_their_trc_files(shared, take, count, calibrated):
    folder = shared / "data" / take
    calibration = folder / "Calib_qualisys.toml"
    project, said = importing(LAB, folder / "pose", *[calibration] * calibrated)
    assert len(project.subjects) == count
    assert "Left out 1 bystander" in said
    assert "as BODY_25B" in said
    assert "check" not in said
    project = replace(project, calibration=importing(LAB, calibration)[0].calibration)
    for subject, path in enumerate(sorted((folder / "pose-3d").iterdir(), reverse=True)):
        pixels, weights = observe(project, subject, np.arange(100))
        assert (weights.any(axis=2).sum(axis=1) >= 98).all()
        hip = [SKELETON.find("right_hip")]
        found = triangulate(project.calibration.paths, pixels[:, :, hip], weights[:, :, hip])
        assert np.linalg.norm(found[:, 0] - hips_in(path), axis=1).max() < 0.15
