from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from poseapp.base.errors import PoseappError
from poseapp.body import measures
from poseapp.formats.bodies import bvh
from poseapp.formats.points import trc
from poseapp.geometry.rotations import rotation_of
from poseapp.operations.motion.comparing import compared_pose
from poseapp.project.model import Project, Subject, View
from tests.results import exported, imported, with_result
from tests.takes import SKELETON, cameras_round, motion, project_of, read_points, seen_by

POINTS = motion(30)
OTHER = motion(30, start=1.5) + np.array([0, 2, 0])


def blank(frames=30, fps=25, size=(100, 100), cameras=("a",)):
    return Project.empty(SKELETON, tuple(View(n, size, np.arange(frames) / fps) for n in cameras))


@pytest.mark.parametrize("suffix", [".csv", ".trc", ".c3d", ".npz"])
def test_our_exports_come_back_in_the_projects_world(tmp_path, suffix):
    project = with_result(POINTS, OTHER)
    path = exported(project, tmp_path / f"a{suffix}", fps=100.0)
    reference = imported(project, path)[0].reference
    assert_allclose(reference.points, project.motion.points, atol=1e-5)
    assert reference.world == project.calibration.fingerprint


@pytest.mark.parametrize(("units", "up"), [("mm", "y"), ("cm", "-z"), ("in", "x"), ("m", "z")])
def test_the_body_tells_units_and_up(tmp_path, units, up):
    path = exported(with_result(POINTS), tmp_path / "a.csv", units=units, up=up)
    project, said = imported(blank(), path)
    assert_allclose(project.reference.points[0], POINTS, atol=1e-5)
    assert f"in {units}, which makes" in said and f"{up.upper()} up, as the body stands" in said


def test_options_have_the_last_word_and_doubts_are_said(tmp_path):
    path = exported(with_result(POINTS), tmp_path / "a.csv")
    project, said = imported(blank(), path, units="cm", up="y")
    assert_allclose(project.reference.points[0, ..., 2], POINTS[..., 1] / 100, atol=1e-6)
    assert "check --units" in said and "--up=z" in said


def test_a_swimmer_is_not_stood_up(tmp_path):
    lying = POINTS[..., [2, 1, 0]] * [1, -1, 1] + [3, 0, 0]
    project, said = imported(blank(), exported(with_result(lying), tmp_path / "a.trc"))
    assert_allclose(project.reference.points[0], lying, atol=1e-5)
    assert "the body lies along X" in said


def test_it_is_resampled_but_never_across_a_gap(tmp_path):
    points = POINTS.copy()
    points[10:13] = np.nan
    project, _ = imported(blank(70, 50), exported(with_result(points), tmp_path / "a.csv"))
    wanted = motion(70, fps=50)
    wanted[19:26] = wanted[59:] = np.nan
    assert_allclose(project.reference.points[0], wanted, atol=0.02)


def test_another_world_is_aligned(tmp_path):
    turned = POINTS @ rotation_of(np.array([0, 0, 0.7])).T + [2, 1, 0]
    path = exported(with_result(turned), tmp_path / "a.trc")
    project, said = imported(with_result(POINTS), path)
    assert project.reference.world == "" and "another world" in said
    assert_allclose(compared_pose(project, 0, 5), POINTS[5], atol=1e-4)


def test_labels_show_the_world_of_a_calibration_in_millimetres(tmp_path):
    cameras = [camera.in_world(np.eye(3), 1000) for camera in cameras_round(POINTS)]
    project = project_of(cameras, seen_by(cameras, 1000 * POINTS))
    reference = imported(project, exported(with_result(POINTS), tmp_path / "a.c3d"))[0].reference
    assert reference.world == project.calibration.fingerprint
    assert_allclose(reference.points[0], 1000 * POINTS, atol=0.01)


def test_subjects_come_from_one_file_each(tmp_path):
    project = with_result(POINTS, OTHER)
    first, second = (
        exported(project, tmp_path / f"{n}.trc", subject=name)
        for n, name in enumerate(("björn", "anna"))
    )
    together, said = imported(project, first, second)
    in_turn = imported(imported(project, first)[0], second)[0]
    for each in together, in_turn, imported(together, first, second)[0]:
        assert_allclose(each.reference.points, project.motion.points, atol=1e-5)
    assert "took it for björn, whose motion is most like it" in said

    unsolved = replace(project, motion=None)
    assert "only by their order" in imported(unsolved, first)[1]
    named = imported(unsolved, first.rename(tmp_path / "take2_Björn.trc"))[0].reference
    assert np.isnan(named.points[0]).all() and np.isfinite(named.points[1]).all()
    added = imported(blank(), second, subject="carl")[0]
    assert added.subjects[1].name == "carl"
    assert_allclose(added.reference.points[1], POINTS, atol=1e-5)


def test_what_cannot_be_decided_is_refused_with_its_cure(tmp_path):
    path = exported(with_result(POINTS, OTHER), tmp_path / "a.csv", frames=range(20, 30))
    with pytest.raises(PoseappError, match=r"anna, björn.*--subject"):
        imported(blank(), path)
    with pytest.raises(PoseappError, match=r"from 0\.800 to 1\.160 s.*--offset"):
        imported(blank(10), path)
    path.write_text("frame,joint,x,y,z\n0,wing,1,2,3\n")
    with pytest.raises(PoseappError, match=r"wing.*--map-joint"):
        imported(blank(), path)


def test_every_real_file_gives_a_standing_person(shared):
    paths = [p for p in (shared / "data").rglob("*.*") if p.suffix in (".trc", ".c3d", ".bvh")]
    assert len(paths) == 17
    for path in paths:
        points = imported(blank(120, 30), path)[0].reference.points[0]
        assert np.isfinite(points[:, :6]).all(axis=(1, 2)).sum() > 30, path
        least, most = (0.9, 1.3) if "_P1_" in path.name else (1.45, 2)  # That one is child-sized.
        assert least < measures.standing_height(SKELETON, points) < most, path
        assert measures.body_up(SKELETON, points)[2] > 0.9, path
        assert measures.handedness(SKELETON, points) > 0, path


def test_a_rigs_shoulder_is_its_arm_and_its_t_pose_is_left_out(shared):
    recording = bvh.read(path := shared / "data" / "mocap" / "02_01.bvh")
    points = imported(blank(50, 60), path)[0].reference.points[0]
    x, y, z = recording.points[2:100:2, recording.joints.index("LeftArm")].T * 0.056444
    assert_allclose(points[1:, SKELETON.find("left_shoulder")], np.c_[x, -z, y], atol=1e-4)
    assert np.isnan(points[0]).all()


def test_tables_of_truth_count_the_projects_frames(shared):
    for path in (shared / "cases").glob("*/truth.csv"):
        points = imported(blank(700, 12), path)[0].reference.points[0]
        assert_allclose(points, read_points(path, 700), err_msg=str(path))


def test_pose2sims_axes_are_found_from_the_labels(shared):
    case, names = shared / "cases" / "lab-triangulate", ("cam01", "cam02", "cam03", "cam04")
    project = replace(blank(100, 60, (1088, 1920), names), subjects=(Subject("man"),))
    project, _ = imported(project, case / "calibration.toml", *(case / f"{n}.csv" for n in names))
    path = next((shared / "data" / "lab").rglob("*.trc"))
    project, said = imported(project, path)
    assert project.reference.world == project.calibration.fingerprint
    assert "whose x, y, z are its Z, X, Y" in said
    hip = project.reference.points[0, :, SKELETON.find("right_hip")]
    assert_allclose(hip, trc.read(path).points[0, :, 0][:, [2, 0, 1]])


def test_an_offset_moves_the_reference_in_time(tmp_path):
    project = with_result(POINTS)
    reference = imported(project, exported(project, tmp_path / "a.trc"), offset=0.2)[0].reference
    assert np.isnan(reference.points[0, :5]).all()
    assert_allclose(reference.points[0, 5:], POINTS[:25], atol=1e-5)
