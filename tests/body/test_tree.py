import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.body.building import build_body
from poseapp.body.posing import poses_from, typical_pose
from poseapp.body.skeleton_file import skeleton_from_table
from poseapp.body.tree import swing_twist
from poseapp.geometry.twists import adjoint, exponential
from tests.takes import SKELETON, motion

CREATURE = skeleton_from_table(
    {
        "name": "c",
        "joints": list("abcdef"),
        "bones": [list("ab"), list("bc"), list("bd"), list("de")],
    }
)
BODIES = {
    "supple": build_body(SKELETON, SKELETON.rest_pose, 1.75),
    "rigid": build_body(SKELETON, SKELETON.rest_pose, 1.75, "rigid"),
    "creature": build_body(CREATURE, np.random.default_rng(0).normal(size=(6, 3)), 2.0),
}
every_body = pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)


def random_poses(body, count=5):
    random, (_, _, usual, spread) = np.random.default_rng(1), body.ranges
    coordinates = random.normal(usual, spread / 2, (count, len(usual))).clip(*body.ranges[:2])
    coordinates[0] = 0
    return (
        random.normal(size=(count, 3)),
        Rotation.random(count, rng=random).as_matrix(),
        coordinates,
    )


def test_the_rigid_body_has_the_thesiss_22_parameters():
    assert 6 + len(BODIES["rigid"].freedoms) == 22 < 6 + len(BODIES["supple"].freedoms)


@every_body
def test_every_joint_has_a_link_and_the_twists_match_numeric_derivatives(body):
    assert (body.link_of >= 0).all()
    origins, rotations, coordinates = random_poses(body)
    ends, _, twists = body.pose(origins, rotations, coordinates, twists=True)
    for number, step in enumerate(1e-6 * np.eye(len(body.freedoms))):
        more, less = (body.pose(origins, rotations, coordinates + s).ends for s in (step, -step))
        twist = twists[:, number, None]
        analytic = (twist[..., :3] + np.cross(twist[..., 3:], ends)) * body.moves[
            body.owners[number], :, None
        ]
        np.testing.assert_allclose(analytic, (more - less) / 2e-6, atol=1e-6)


def test_bending_a_knee_is_the_exponential_of_its_twist_carried_by_the_adjoint():
    body = BODIES["supple"]
    shin = body.link_of[SKELETON.find("left_ankle")]
    knee = list(body.owners).index(shin)
    origins, rotations, coordinates = random_poses(body)
    before = body.pose(origins, rotations, coordinates, twists=True)
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = before.frames[2, shin], before.ends[2, body.links[shin].parent]
    twist = adjoint(frame) @ [0, 0, 0, 1, 0, 0]
    np.testing.assert_allclose(before.twists[2, knee], twist, atol=1e-9)
    coordinates[:, knee] += 0.8
    expected = exponential(0.8 * twist) @ np.append(before.ends[2, shin], 1)
    np.testing.assert_allclose(
        body.pose(origins, rotations, coordinates).ends[2, shin], expected[:3]
    )


def test_swing_twist_is_a_swing_after_a_twist_about_the_link():
    expected = Rotation.from_rotvec([0.4, -1.1, 0]) * Rotation.from_rotvec([0, 0, 2.0])
    np.testing.assert_allclose(
        swing_twist(np.array([0.4, -1.1, 0]), np.array(2.0)), expected.as_matrix()
    )


def test_rigid_bones_keep_their_lengths_in_any_pose():
    body = BODIES["supple"]
    bones = SKELETON.bone_vectors(body.joints(body.pose(*random_poses(body)).ends))
    assert (
        np.ptp(np.linalg.norm(bones, axis=-1), axis=0)[list(SKELETON.length_groups)].max() < 1e-12
    )


def test_the_first_pose_reaches_the_joints_with_knees_and_elbows_bent_forward():
    points = motion(70)
    body = build_body(SKELETON, typical_pose(SKELETON, points), 1.75)
    lengths = [
        np.linalg.norm(
            points[:, list(link.ends)].mean(1) - points[:, list(body.starts(n))].mean(1), axis=1
        ).mean()
        for n, link in enumerate(body.links)
    ]
    body.lengths[:] = lengths
    poses = poses_from(SKELETON, body, points)
    assert np.linalg.norm(body.joints(body.pose(*poses).ends) - points, axis=-1).mean() < 0.003
    assert ((poses.coordinates >= body.ranges[0]) & (poses.coordinates <= body.ranges[1])).all()
