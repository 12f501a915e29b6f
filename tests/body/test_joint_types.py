import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.body.building import build_body
from poseapp.body.measures import joint_angle
from poseapp.body.skeleton import Limit
from poseapp.body.skeleton_draft import Draft
from poseapp.body.skeleton_file import (
    load_skeleton,
    save_skeleton,
    skeleton_from_table,
    skeleton_to_table,
)
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, solved

REST = {"a": [0, 0, 1.2], "b": [0, 0, 0.8], "c": [0, 0.2, 0.5], "d": [0.2, 0.2, 0.3]}


def chain(rest=True, **stated):
    joints = [{"name": n, "rest": p if rest else None} | stated.get(n, {}) for n, p in REST.items()]
    bones = [["a", "b"], ["b", "c"], ["c", "d"]]
    return skeleton_from_table({"name": "arm", "joints": joints, "bones": bones})


def fitted(skeleton, truth, method="spline"):
    cameras = cameras_round(truth, scale=300)
    project = project_of(cameras, seen_by(cameras, truth, 1.0), skeleton=skeleton)
    return solved(project, method=method).motion.points[0]


def bends(points, *joints):
    return 180 - joint_angle(*(points[:, joint] for joint in joints))


def swinging():
    """The chain tumbles, while b opens and closes as a hinge and c stays as it is."""
    rest, times = np.array(list(REST.values()), float), np.linspace(0, 1, 30)
    hinge = Rotation.from_rotvec(np.outer(0.4 + 0.8 * np.sin(6 * times), [1, 0, 0])).as_matrix()
    points = np.repeat(rest[None], len(times), axis=0)
    points[:, 2:] = rest[1] + (rest[2:] - rest[1]) @ hinge.mT
    return points @ Rotation.from_rotvec(np.outer(times, [0.3, 0.2, 1.5])).as_matrix()


@pytest.mark.parametrize("method", ["spline", "skeleton"])
def test_a_knee_stays_within_its_stated_limits(method):
    truth = motion(25)
    skeleton = Draft.of(SKELETON).with_joint(1, limits=(Limit("bend", 20, 60),)).checked()
    points = fitted(skeleton, truth, method)
    assert bends(truth, 0, 1, 2).max() > 75
    assert 19.9 < bends(points, 0, 1, 2).min() < bends(points, 0, 1, 2).max() < 60.1
    assert bends(points, 3, 4, 5).max() == pytest.approx(bends(truth, 3, 4, 5).max(), abs=5)


@pytest.mark.parametrize("rest", [True, False])
def test_a_hinge_of_any_skeleton_follows_the_labels_up_to_its_limits(rest):
    truth = swinging()
    free = fitted(chain(rest, b={"type": "hinge"}), truth)
    assert np.linalg.norm(free - truth, axis=-1).mean() < 0.005
    held = fitted(chain(rest, b={"type": "hinge", "limits": {"bend": [30, 80]}}), truth)
    found = bends(held, 0, 1, 2)
    assert [found.min(), found.max()] == pytest.approx([30, 80], abs=1)


def test_a_fixed_joint_keeps_the_angle_of_the_rest_pose():
    truth = swinging()
    points = fitted(chain(b={"type": "hinge"}, c={"type": "fixed"}), truth)
    np.testing.assert_allclose(bends(points, 1, 2, 3), bends(truth, 1, 2, 3), atol=1e-3)
    assert np.linalg.norm(points - truth, axis=-1).mean() < 0.005


@pytest.mark.parametrize(
    ("start", "end"), [("hip", "knee"), ("shoulder", "elbow"), ("ankle", "big_toe")]
)
def test_twins_with_the_same_limits_are_mirror_images_and_side_counts_outward(start, end):
    halpe = load_skeleton("halpe26")

    def posed(side):
        limits = (Limit("bend", 10, 10), Limit("side", side, side), Limit("twist", 15, 15))
        draft = Draft.of(halpe).with_both_sides(halpe.find(f"left_{start}"), limits=limits)
        body = build_body(draft.checked(), halpe.rest_pose, 1.75)
        ends = body.pose(np.zeros((1, 3)), np.eye(3)[None], body.ranges[2][None]).ends
        return body.joints(ends)[0]

    np.testing.assert_allclose(posed(20), posed(20)[halpe.mirrored] * [-1, 1, 1], atol=1e-9)
    assert (posed(20) - posed(0))[halpe.find(f"left_{end}"), 0] > 0.03


def test_types_and_limits_are_stored_and_only_where_stated(tmp_path):
    skeleton = chain(b={"type": "hinge", "limits": {"bend": [0, 90]}}, c={"type": "ball"})
    table = json.loads(json.dumps(skeleton_to_table(skeleton)))
    assert skeleton_from_table(table) == skeleton
    assert table["joints"][0].keys() == {"name", "side", "rest", "mirror"}
    save_skeleton(tmp_path / "arm.toml", skeleton)
    assert load_skeleton(str(tmp_path / "arm.toml")) == skeleton


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"b": {"type": "saddle"}}, "automatic, ball, hinge, fixed"),
        ({"b": {"type": "hinge", "limits": {"twist": [0, 9]}}}, "only bend"),
        ({"b": {"type": "fixed", "limits": {"bend": [0, 9]}}}, "takes none"),
        ({"b": {"limits": {"bend": [90, 0]}}}, "least and then the most"),
        ({"b": {"limits": [0, 90]}}, "limits such as"),
        ({"d": {"type": "hinge"}}, "not two bones"),
        ({"rest": False, "b": {"limits": {"bend": [0, 90]}}}, "no rest pose"),
    ],
)
def test_faulty_types_and_limits_are_refused_with_the_cause(stated, words):
    with pytest.raises(ValueError, match=words):
        chain(**stated)
