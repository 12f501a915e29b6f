import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.base.errors import PoseappError
from poseapp.body import measures
from poseapp.body.skeleton_file import load_skeleton, skeleton_from_table, skeleton_to_table
from tests.takes import SKELETON, motion


def test_the_default_skeleton_has_the_documented_joints_and_twins():
    assert " ".join(SKELETON.names) == (
        "right_ankle right_knee right_hip left_hip left_knee left_ankle right_wrist right_elbow "
        "right_shoulder left_shoulder left_elbow left_wrist neck head"
    )
    assert SKELETON.mirrored.tolist() == [5, 4, 3, 2, 1, 0, 11, 10, 9, 8, 7, 6, 12, 13]
    assert SKELETON.find("Left Knee") == 4


def test_a_skeleton_survives_being_stored():
    assert skeleton_from_table(json.loads(json.dumps(skeleton_to_table(SKELETON)))) == SKELETON


def test_names_alone_make_a_skeleton(tmp_path):
    path = tmp_path / "mouse.toml"
    path.write_text(
        'joints = ["nose", "EarLeft", "EarRight"]\nbones = [["nose", "EarLeft"]]', "utf-16"
    )
    skeleton = load_skeleton(str(path))
    assert (skeleton.name, skeleton.mirrored.tolist()) == ("mouse", [0, 2, 1])
    assert skeleton.bone_sides == ("left",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("joints = []", "a list of 1 to"),
        ('joints = ["a", "A"]', "given twice"),
        ('joints = ["a"]\nbones = [["a", "b"]]', "found 'b'"),
        ('joints = ["a"]\nbones = [["a", "a"]]', "to itself"),
        ('joints = [{name = "a", rest = [1, 2]}]', "three numbers"),
        ('joints = ["a"]\nheigth = 2', 'unknown key "heigth"'),
        ('joints = ["a"]\nheight = -1', "positive number"),
        ("joints = [1]", "a name for each joint"),
    ],
)
def test_a_faulty_skeleton_is_refused_with_the_cause(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(PoseappError, match=rf"bad\.toml.*{words}"):
        load_skeleton(str(tmp_path / "bad.toml"))


def test_height_and_handedness_do_not_depend_on_posture_or_world():
    points = 1000 * motion() @ Rotation.from_rotvec([1, 2, 0.5]).as_matrix()
    assert measures.standing_height(SKELETON, points) == pytest.approx(1750, rel=0.01)
    assert measures.handedness(SKELETON, points) > 3
    assert measures.handedness(SKELETON, points * [1, -1, 1]) < -3


def test_straight_knees_say_nothing_of_handedness():
    standing = np.random.default_rng(0).normal(SKELETON.rest_pose, 0.008, (500, 14, 3))
    assert abs(measures.handedness(SKELETON, standing)) < 1
