import tomllib

import numpy as np
import pytest

from poseapp.base.arrays import unit
from poseapp.base.files import resource
from poseapp.demo.motion import (
    DURATION,
    HEIGHT,
    JOINTS,
    ball_path,
    poses,
    run_and_kick,
)
from poseapp.priors.choreography import KICK
from poseapp.priors.footballer import BALL_RADIUS, TOE

STEP = 0.005
TIMES = np.linspace(0, DURATION, round(DURATION / STEP) + 1)
both_sides = pytest.mark.parametrize("side", ["left", "right"])


@pytest.fixture(scope="module")
def human14():
    return tomllib.loads(resource("skeletons", "human14.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def track():
    return dict(zip(JOINTS, run_and_kick(TIMES).swapaxes(0, 1), strict=True))


def toes(side):
    return np.array(
        [pose.places[f"{side}_ankle"] + pose.turns[f"{side}_foot"] @ TOE for pose in poses(TIMES)]
    )


def hinge(track, side, *chain):
    """The axis that a limb bends about, as long as the sine of the bend."""
    root, middle, tip = (track[f"{side}_{joint}"] for joint in chain)
    return np.cross(unit(middle - root), unit(tip - middle))


def test_joints_and_height_are_those_of_the_default_skeleton(human14):
    assert tuple(joint["name"] for joint in human14["joints"]) == JOINTS
    assert human14["height"] == HEIGHT


def test_rigid_bones_keep_the_lengths_of_the_rest_pose(human14, track):
    rest = {joint["name"]: np.array(joint["rest"]) for joint in human14["joints"]}
    for bone in human14["bones"]:
        if bone.get("rigid", True):
            lengths = np.linalg.norm(track[bone["from"]] - track[bone["to"]], axis=1)
            assert lengths == pytest.approx(np.linalg.norm(rest[bone["from"]] - rest[bone["to"]]))


@both_sides
def test_knees_bend_backward(track, side):
    leftward = track["left_hip"] - track["right_hip"]
    assert (np.vecdot(hinge(track, side, "hip", "knee", "ankle"), leftward) > 0).all()


@both_sides
def test_elbows_bend_forward(track, side):
    forward = np.cross(track["left_shoulder"] - track["right_shoulder"], [0, 0, 1])
    arm = track[f"{side}_elbow"] - track[f"{side}_shoulder"]
    bent_towards = np.cross(hinge(track, side, "shoulder", "elbow", "wrist"), arm)
    assert (np.vecdot(bent_towards, forward) > 0).all()


@pytest.mark.parametrize("joint", ["hip", "shoulder"])
def test_left_is_to_the_left_of_the_direction_of_travel(track, joint):
    forward = np.gradient(track["left_hip"] + track["right_hip"], axis=0)
    leftward = unit(np.cross([0, 0, 1], forward))
    across = unit(track[f"left_{joint}"] - track[f"right_{joint}"])
    assert np.vecdot(across, leftward).min() > 0.7


@both_sides
def test_feet_stay_above_the_floor(track, side):
    assert track[f"{side}_ankle"][:, 2].min() > 0.07
    assert toes(side)[:, 2].min() > -0.01


@both_sides
def test_a_foot_on_the_ground_does_not_skate(side):
    path = toes(side)
    grounded = np.flatnonzero(path[:, 2] < 0.001)
    contacts = np.split(grounded, np.flatnonzero(np.diff(grounded) > 10) + 1)
    assert len(contacts) >= 4
    assert max(np.ptp(path[contact, :2], axis=0).max() for contact in contacts) < 0.02


def test_velocity_never_jumps():
    """A jump would show as an acceleration that grows as the step shrinks."""

    def peak(count):
        points = run_and_kick(np.linspace(0, DURATION, count + 1))
        return np.abs(np.diff(points, 2, axis=0)).max(axis=(0, 2)) * count**2

    assert (peak(3000) < 1.2 * peak(1500)).all()


def test_a_pose_does_not_depend_on_the_other_times_asked_for():
    assert run_and_kick(TIMES[300:301])[0] == pytest.approx(run_and_kick(TIMES)[300])
    assert poses(TIMES[300:301])[0].points == pytest.approx(run_and_kick(TIMES)[300])


def test_ball_rests_until_the_right_foot_meets_it():
    start, struck, gone = ball_path(np.array([0.0, KICK, DURATION]))
    ankle = run_and_kick(np.array([KICK]))[0, JOINTS.index("right_ankle")]
    assert start == pytest.approx([0, 0, BALL_RADIUS])
    assert struck == pytest.approx(start)
    assert np.linalg.norm(ankle - struck) < 2 * BALL_RADIUS
    assert gone[0] > 10
    assert ball_path(TIMES)[:, 2].min() >= BALL_RADIUS
