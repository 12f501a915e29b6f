import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.rotations import rotation_of
from poseapp.operations.motion.evaluate import EvaluateOptions, evaluate, evaluation_text
from poseapp.project.review import Reference
from poseapp.project.store import create_project_file
from tests.results import exported, imported, with_result
from tests.takes import SKELETON, aligned_error, motion

TRUTH = motion(20)
ERRORS = "mpjpe", "mpjpe_root_centred", "mpjpe_aligned", "mpjpe_procrustes"
WRIST, ELBOW = SKELETON.find("left_wrist"), SKELETON.find("left_elbow")


def scored(project, *truth, **options):
    if truth:
        project = replace(project, reference=Reference("truth", np.array(truth)))
    found = evaluate(project, EvaluateOptions(**options), Progress())
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    return found


def errors(found):
    return [found["overall"][name] for name in ERRORS]


def test_a_shift_shows_only_in_the_plain_error():
    found = scored(with_result(TRUTH + np.array([0.03, 0, 0.04])), TRUTH, pck=49.0)
    assert errors(found) == approx([50, 0, 0, 0], abs=1e-6)
    assert found["same_world"] and not found["aligned"]
    assert [found["overall"][k] for k in ("pck", "pcp", "inside95")] == [0, 1, 0]
    assert (
        scored(with_result(TRUTH + np.array([0.03, 0, 0.04])), TRUTH, pck=51.0)["overall"]["pck"]
        == 1
    )
    assert scored(with_result(TRUTH + 0.04), TRUTH, align="always")["overall"]["inside95"] == 1


def test_another_world_is_aligned_once_and_radii_are_scaled_with_it():
    noisy = np.random.default_rng(0).normal(TRUTH, 0.02)
    project = with_result(0.5 * noisy @ rotation_of(np.array([0.2, 0, 0.7])).T + 3)
    found = scored(project, TRUTH)
    assert found["aligned"] and found["alignment_scale"] == approx(2, rel=0.01)
    assert found["overall"]["mpjpe_aligned"] == approx(aligned_error(noisy, TRUTH))
    each = [aligned_error(a[None], b[None]) for a, b in zip(noisy, TRUTH, strict=True)]
    assert found["overall"]["mpjpe_procrustes"] == approx(np.mean(each))
    assert found["overall"]["inside95"] == approx(0.95, abs=0.03)
    assert "different worlds" in evaluation_text(found)
    assert scored(project, TRUTH, align="never")["overall"]["pck"] == 0


def test_procrustes_undoes_each_frames_turn_but_no_mirror():
    turns = rotation_of(np.random.default_rng(0).normal(size=(20, 3)))
    found = scored(with_result(TRUTH @ turns), TRUTH)["overall"]
    assert found["mpjpe_procrustes"] < 1e-6 and found["angle"] < 1e-4
    assert found["mpjpe_aligned"] > 100
    assert scored(with_result(TRUTH * [1, -1, 1]), TRUTH)["overall"]["mpjpe_procrustes"] > 50


def test_a_result_held_at_the_origin_is_aligned_by_its_poses():
    project = with_result(TRUTH - TRUTH[:, 2:3])
    project = replace(project, motion=replace(project.motion, path_known=False))
    assert errors(scored(project, TRUTH))[1:] == approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize(("alpha", "pcp"), [(0.49, 7 / 8), (0.51, 1)])
def test_a_bent_elbow_shows_in_its_wrist_its_angle_and_its_limb(alpha, pcp):
    truth = np.tile(SKELETON.rest_pose, (4, 1, 1))
    truth[:, WRIST] = truth[:, ELBOW] + [0, -0.25, 0]
    upper = truth[0, ELBOW] - truth[0, SKELETON.find("left_shoulder")]
    result = truth.copy()
    # Straightened by 60 degrees, so the wrist moves by the forearm's length.
    along = upper / np.linalg.norm(upper)
    result[:, WRIST] = truth[:, ELBOW] + 0.25 * (np.array([0, -0.5, 0]) + 0.75**0.5 * along)
    found = scored(with_result(result), truth, pcp=alpha)
    assert found["joints"]["left_wrist"]["mpjpe"] == approx(250)
    assert found["joints"]["left_elbow"]["angle"] == approx(60)
    assert found["joints"]["left_wrist"]["angle"] is None
    overall = found["overall"]
    assert errors(found)[:2] == approx([250 / 14] * 2)
    assert overall["angle"] == approx(60 / 19)
    assert (overall["pck"], overall["inside95"], overall["pcp"]) == approx((13 / 14, 13 / 14, pcp))
    assert found["parts"]["left_elbow - left_wrist"] == (pcp == 1)


def test_an_unsolved_joint_is_wrong_and_one_without_truth_does_not_count():
    result, truth = TRUTH.copy(), TRUTH.copy()
    result[:10, WRIST] = truth[:, 13] = np.nan
    found = scored(with_result(result), truth)
    assert found["overall"]["points"] == 20 * 13 and "head" not in found["joints"]
    assert found["overall"]["pck"] == found["overall"]["coverage"] == approx(1 - 0.5 / 13)
    assert found["overall"]["pcp"] == approx(1 - 0.5 / 8)
    assert errors(found) == approx([0] * 4, abs=1e-6)
    assert scored(with_result(result), truth, frames=range(10, 20))["overall"]["pck"] == 1


def test_subjects_are_scored_apart():
    project = with_result(TRUTH + np.array([0.01, 0, 0]), TRUTH + np.array([0.03, 2, 0]))
    found = scored(project, TRUTH, TRUTH + np.array([0, 2, 0]))
    assert [each["mpjpe"] for each in found["subjects"].values()] == approx([10, 30])
    rows = [line.split()[:2] for line in evaluation_text(found).splitlines()[3:6]]
    assert rows == [["all", "20.0"], ["anna", "10.0"], ["björn", "30.0"]]
    assert errors(scored(project, TRUTH, TRUTH + np.array([0, 2, 0]), subject="björn"))[
        0
    ] == approx(30)


@pytest.mark.parametrize("suffix", [".csv", ".trc", ".c3d", ".npz", ".pose"])
def test_the_truth_may_be_any_file_and_start_later(tmp_path, suffix):
    later, path = with_result(TRUTH[5:]), tmp_path / f"truth{suffix}"
    create_project_file(path, later) if suffix == ".pose" else exported(later, path)
    found = evaluate(
        with_result(TRUTH + np.array([0, 0, 0.02])), EvaluateOptions(path, offset=0.2), Progress()
    )
    assert found["frames"] == 15 and errors(found) == approx([20, 0, 0, 0], abs=0.01)


def test_a_world_in_millimetres_is_scored_in_millimetres(tmp_path):
    project = with_result(1000 * TRUTH + np.array([0, 0, 20]))
    path = exported(with_result(TRUTH), tmp_path / "a.trc")
    assert errors(evaluate(project, EvaluateOptions(path), Progress()))[0] == approx(20, abs=0.01)
    reference = imported(replace(project, motion=None), path)[0].reference
    assert errors(scored(replace(project, reference=reference)))[0] == approx(20, abs=0.01)


def test_joints_can_be_paired_by_hand(tmp_path):
    path = exported(with_result(TRUTH), tmp_path / "a.csv")
    options = EvaluateOptions(path, joints=(("neck", "head"), ("LWrist", "")))
    joints = evaluate(with_result(TRUTH), options, Progress())["joints"]
    apart = 1000 * np.linalg.norm(TRUTH[:, 12] - TRUTH[:, 13], axis=1).mean()
    assert joints["head"]["mpjpe"] == approx(apart, abs=0.01)
    assert set(SKELETON.names) - set(joints) == {"neck", "left_wrist"}


def test_mistakes_name_their_cure(tmp_path):
    project = with_result(TRUTH)
    with pytest.raises(PoseappError, match="solve first"):
        scored(replace(project, motion=None), TRUTH)
    with pytest.raises(PoseappError, match="no reference"):
        scored(project)
    with pytest.raises(PoseappError, match="--offset describes a file"):
        scored(project, TRUTH, offset=1.0)
    with pytest.raises(PoseappError, match="no joint of the same subject and frame"):
        scored(project, TRUTH[:5], frames=range(10, 20))
    with pytest.raises(PoseappError, match="not 3D points"):
        evaluate(project, EvaluateOptions(exported(project, tmp_path / "a.toml")), Progress())
