import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.body.posing import Poses
from poseapp.body.skeleton_file import load_skeleton
from poseapp.solving.sizing import Measurements, size_body
from poseapp.tracking.kinematics import change, changed, links_of, turned
from tests.bodies import SKELETONS, wandering

ROTATION = Rotation.random(1, rng=0).as_matrix()


@pytest.mark.parametrize("name", SKELETONS)
def test_compiled_links_match_the_bodys_own(name):
    skeleton, random = load_skeleton(name), np.random.default_rng(0)
    body = size_body(skeleton, wandering(skeleton), Measurements())[0]
    for share in (0, 1):
        coordinates = share * random.uniform(*body.ranges[:2])
        pose = Poses(random.normal(size=(1, 3)), ROTATION, coordinates[None])
        ends, frames, twists = links_of(body, pose, np.zeros(3))
        for found, (expected,) in zip(
            (ends, frames, twists[6:]), body.pose(*pose, twists=True), strict=True
        ):
            assert found == pytest.approx(expected, abs=1e-6)


def test_turning_matches_scipy():
    vectors = np.r_[np.zeros((1, 3)), np.random.default_rng(0).normal(size=(5, 3))]
    expected = Rotation.from_rotvec(vectors).as_matrix() @ ROTATION
    assert turned(ROTATION[0], vectors) == pytest.approx(expected)


@pytest.mark.parametrize("angle", [0, 1e-4, 1, 3.1])
def test_a_change_is_read_back_from_its_result(angle):
    pose = Poses(np.ones((1, 3)), ROTATION, np.zeros((1, 2)))
    by = np.r_[1, 2, 3, angle * np.array([0.6, 0, -0.8]), 4, 5]
    assert change(pose, changed(pose, by)) == pytest.approx(by, abs=1e-7)
