"""The kernels against dense NumPy, with a numeric Jacobian."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.body.building import build_body
from poseapp.fitting.engine import Problem
from poseapp.fitting.motion_terms import Heading, LabelTerm, Rig
from poseapp.fitting.sightings import Recorded, gather
from poseapp.fitting.smoothness import Smoothness
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.ellipsoids import packed, radius95, semi_axes
from poseapp.geometry.splines import Knots
from poseapp.geometry.viterbi import cheapest_path
from tests.geometry.lenses import camera_of
from tests.takes import SKELETON

RANDOM = np.random.default_rng(0)
TIMES = np.arange(7) / 10


def numeric(function, x):
    return np.array([function(x + h) - function(x - h) for h in 1e-6 * np.eye(len(x))]).T / 2e-6


@pytest.fixture(scope="module")
def setting():
    cameras = [camera_of("barrel", 0, 6), camera_of("affine", 2)]
    recordings = [
        Recorded(
            CameraPath.of(c),
            TIMES + n / 30,
            RANDOM.normal([640, 360], 40, (7, 14, 2)),
            np.ones((7, 14)),
        )
        for n, c in enumerate(cameras)
    ]
    sightings = gather(recordings, 0.1)
    count, body = len(sightings.times), build_body(SKELETON, SKELETON.rest_pose, 1.75)
    heading = Heading(
        Rotation.random(count, rng=RANDOM).as_matrix(), RANDOM.normal(0, 0.2, (count, 3))
    )
    rig = Rig(
        body, Knots.covering(0, 0.64, 0.25).basis(sightings.times), heading, np.array([1, 3, 6])
    )
    x = np.r_[RANDOM.normal(0, 0.1, rig.layout.blocks * rig.layout.size), 0.06, 0.24, 0.15]
    return rig, LabelTerm(rig, sightings, RANDOM.uniform(0.1, 1, len(sightings.joint)), 200.0), x


def dense(band):
    blocks, size, reach, _ = band.shape
    matrix = np.zeros((blocks, size, blocks + reach, size))
    for block in range(blocks):
        matrix[block, :, block : block + reach] = band[block]
    upper = np.triu(matrix[:, :, :blocks].reshape(blocks * size, -1))
    return upper + np.triu(upper, 1).T


def test_the_label_term_builds_the_normal_equations_of_its_numeric_jacobian(setting):
    rig, labels, x = setting
    jacobian = numeric(lambda at: labels.at(at).errors.ravel(), x)
    weighted = jacobian.T * (labels.precision * labels.loss(x)[1]).repeat(2)
    normal, expected = Problem(rig.layout, [labels]).normal(x), weighted @ jacobian
    close = {"rtol": 1e-5, "atol": 1e-7 * expected.max()}
    np.testing.assert_allclose(dense(normal.band), expected[:-3, :-3], **close)
    np.testing.assert_allclose(normal.border.reshape(-1, 3), expected[:-3, -3:], **close)
    np.testing.assert_allclose(normal.corner, expected[-3:, -3:], **close)
    np.testing.assert_allclose(normal.gradient, numeric(labels.cost, x) / 2, **close)


def test_the_prior_is_the_quadratic_that_it_says_and_covariances_are_the_dense_inverses(setting):
    rig, labels, x = setting
    shape = rig.layout.blocks, rig.layout.size
    prior = Smoothness(
        rig.layout,
        RANDOM.uniform(1, 9, (4, shape[1])),
        RANDOM.normal(size=shape[1]),
        RANDOM.uniform(0.2, 1, shape),
    )
    alone, misses = (
        Problem(rig.layout, [prior]).normal(x),
        (rig.layout.split(x)[0] - prior.means).ravel(),
    )
    assert misses @ dense(alone.band) @ misses == pytest.approx(prior.cost(x))
    np.testing.assert_allclose(alone.gradient[:-3], dense(alone.band) @ misses, atol=1e-9)

    normal = Problem(rig.layout, [labels, prior]).normal(x)
    found = rig.covariances(*rig.pose(x, twists=True), normal.damped(0).band_of_inverse())
    slopes = numeric(lambda at: rig.pose(at, twists=False)[0].ravel(), x)[:, :-3].reshape(
        *found.shape[:3], -1
    )
    expected = slopes @ np.linalg.inv(dense(normal.band)) @ slopes.mT
    np.testing.assert_allclose(found, expected, atol=1e-5 * expected.max())


@pytest.mark.parametrize("deviations", [(1, 1, 1), (5, 1, 1), (3, 3, 0.1), (1, 0, 0)])
def test_the_sphere_and_the_ellipsoid_hold_95_of_100(deviations):
    root = Rotation.from_rotvec([1, 2, 3]).as_matrix() * deviations
    draws, covariance = (
        np.random.default_rng(0).normal(size=(40_000, 3)) @ root.T,
        packed(root @ root.T),
    )
    assert np.percentile(np.linalg.norm(draws, axis=1), 95) == pytest.approx(
        radius95(covariance), rel=0.025
    )
    if min(deviations):
        inside = np.linalg.norm(draws @ np.linalg.inv(semi_axes(covariance)).T, axis=1) < 1
        assert inside.mean() == pytest.approx(0.95, abs=0.005)


def test_the_cheapest_path_is_the_one_that_brute_force_finds():
    stays, moves = RANDOM.random((5, 3)), RANDOM.random((4, 3, 3))

    def cost(path):
        return stays[range(5), path].sum() + moves[range(4), path[:-1], path[1:]].sum()

    assert tuple(cheapest_path(stays, moves)) == min(np.ndindex(*[3] * 5), key=cost)
