import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import known
from poseapp.base.progress import Progress
from poseapp.body.euler import smooth_euler
from poseapp.body.rig import rig_of
from poseapp.body.skeleton import Joint, Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.bodies import bvh
from poseapp.formats.bodies.mocap_joints import to_human14
from tests.bodies import SKELETONS, posed, wandering, with_gaps
from tests.takes import SKELETON, motion


def rig(points, skeleton=SKELETON, fps=25):
    return rig_of(skeleton, points, fps, Progress())


def joints_of(made, like, stretching=True):
    found, places = np.full_like(like, np.nan), made.places(slice(None), stretching)
    for number, node in enumerate(made.nodes):
        if node.joint is not None:
            found[:, node.joint] = places[:, number]
    return found


def turns(made, name):
    return Rotation.from_quat(next(node for node in made.nodes if node.name == name).turns)


def largest_step(rotations):
    return np.degrees((rotations[:-1].inv() * rotations[1:]).magnitude().max())


@settings(max_examples=40)
@given(
    st.sampled_from(SKELETONS),
    st.sampled_from([1, 2, 20]),
    st.sampled_from([0.0, 0.2, 0.8]),
    st.sampled_from([1.0, 1000.0]),
    st.integers(0, 1000),
)
def test_it_passes_through_every_known_joint_whatever_is_missing(name, frames, share, scale, seed):
    skeleton = load_skeleton(name)
    points = scale * wandering(skeleton, frames, seed)
    gappy = with_gaps(points, share, seed)
    gappy[0, :3] = points[0, :3]
    found = joints_of(rig(gappy, skeleton), points)
    assert known(found[:, :3]).all()
    assert np.nanmax(np.abs(found - gappy)) < 5e-4 * scale
    if skeleton.rest_pose is not None or not share:
        assert (known(found).all(axis=0) == known(gappy).any(axis=0)).all()


def test_a_lone_joint_is_a_root():
    ball, points = Skeleton("ball", (Joint("ball"),), ()), np.arange(15.0).reshape(5, 1, 3)
    assert joints_of(rig(points, ball), points) == pytest.approx(points)


def test_a_human_rests_in_a_t_pose_with_its_own_lengths():
    made = rig(posed(left_hip_flexion=70, left_knee_flexion=90, right_elbow_flexion=60))
    at = dict(zip([node.name for node in made.nodes], made.rest_pose, strict=True))
    assert at["left_ankle"] == pytest.approx([0.1, 0, -0.82])
    assert at["right_wrist"] - at["right_shoulder"] == pytest.approx([-0.54, 0, 0])
    assert at["head"] == pytest.approx([0, 0, 0.78])


def test_a_rigid_body_needs_rotations_alone():
    swing = np.linspace(0, 1, 30)
    points = posed(
        30, root_heading=400 * swing, trunk_rotation=40 * swing, left_hip_flexion=180 * swing
    )
    made = rig(points)
    assert [node.name for node in made.nodes if node.offsets is not None] == ["hips"]
    assert joints_of(made, points, stretching=False) == pytest.approx(points, abs=1e-6)


def test_a_bent_knee_is_a_hinge_and_its_thigh_takes_the_twist():
    made = rig(posed(5, left_hip_rotation=40, left_knee_flexion=70))
    assert turns(made, "left_hip").as_rotvec(degrees=True)[2] == pytest.approx([0, 0, -40], abs=0.1)
    assert turns(made, "left_knee").as_rotvec(degrees=True)[2] == pytest.approx([70, 0, 0], abs=0.1)


def test_limbs_do_not_flip_as_they_pass_through_straight():
    bend = 20 + 45 * np.cos(np.linspace(0, 2 * np.pi, 100))
    points = posed(100, left_knee_flexion=bend, left_hip_rotation=30, right_elbow_flexion=bend)
    made = rig(np.random.default_rng(0).normal(points, 0.003), fps=50)
    for name in ("left_hip", "left_knee", "right_hip", "right_shoulder", "right_elbow"):
        assert largest_step(turns(made, name)) < 10


def test_gaps_are_filled_near_the_truth():
    points = motion(100, fps=50)
    gappy = with_gaps(points)
    gappy[[0, -1]] = points[[0, -1]]
    made = rig(gappy, fps=50)
    errors = np.linalg.norm(joints_of(made, points) - points, axis=-1)
    assert errors[~known(gappy)].mean() < 0.015
    assert largest_step(turns(made, "hips")) < 1.5 * largest_step(turns(rig(points), "hips"))


@pytest.mark.parametrize("name", ["cartwheel", "10_01"])
def test_recorded_motion_has_no_jump_in_any_angle(shared, name):
    points = to_human14(bvh.read(shared / "data" / "mocap" / f"{name}.bvh"))
    made = rig(points, fps=120)
    assert np.abs(joints_of(made, points) - points).max() < 3e-4
    for node in (node for node in made.nodes if node.turns is not None):
        assert np.abs(np.diff(smooth_euler(node.turns)[1], axis=0)).max() < 10, node.name


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 2, 3)])
def test_euler_angles_run_on_through_two_whole_turns(axis):
    spin = np.outer(np.linspace(0, 720, 361), axis) / np.linalg.norm(axis)
    rotations = Rotation.from_rotvec(spin, degrees=True) * Rotation.from_rotvec([0.05, 0.1, 0.02])
    order, angles = smooth_euler(rotations.as_quat())
    assert Rotation.from_euler(order, angles, degrees=True).approx_equal(rotations, 1e-6).all()
    assert np.abs(np.diff(angles, axis=0)).max() < 8
