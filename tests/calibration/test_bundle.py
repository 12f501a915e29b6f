from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.progress import Progress
from poseapp.calibration.bundle.adjustment import Adjustment
from poseapp.calibration.bundle.unknowns import BEND, NEARNESS, PER_CAMERA, SCALE, path_of
from poseapp.calibration.from_labels import sample_of
from poseapp.calibration.starts.orthographic import calibrate_orthographic
from poseapp.geometry.sweeps import centre_of, to_picture
from poseapp.operations.cameras.takes import measured_motions, take_of
from tests.takes import SIZE, filmed_by, following, motion

RUN = motion(8, start=1.0)


def bundle_of(moving):
    """Of three cameras: one stands still, one has a background, and one has only labels."""
    project = filmed_by(following(RUN, 25, distance=15), RUN)
    take = take_of(project)
    if moving:
        measured = measured_motions(project)
        take = take.with_motions({1: measured[1], 2: type(measured[2])()})
    bundle = calibrate_orthographic(sample_of(take, timed=True), Progress()).images[0]
    return bundle.as_kind("distorted")


@pytest.mark.parametrize("moving", [False, True])
def test_the_gradient_is_that_of_the_cost(moving):
    adjustment, random = Adjustment(bundle_of(moving)), np.random.default_rng(0)
    x = adjustment.start + 0.003 * random.normal(size=len(adjustment.start))
    problem = adjustment.problem
    gradient = problem.normal(x).gradient
    for step in 1e-6 * random.normal(size=(8, len(x))):
        change = (problem.cost(x + step) - problem.cost(x - step)) / 4
        assert gradient @ step == pytest.approx(change, rel=2e-3)


@pytest.mark.parametrize("moving", [False, True])
def test_the_normal_matrix_is_that_of_the_errors_slopes(moving):
    adjustment, random = Adjustment(replace(bundle_of(moving), noise=1e4)), np.random.default_rng(0)
    labels, x = adjustment.labels, adjustment.start
    problem = replace(adjustment.problem, terms=[labels])
    step = 1e-7 * random.normal(size=len(x))
    change = labels.at(x + step)[1] - labels.at(x.copy())[1]
    normal, (local, shared) = problem.normal(x), problem.layout.split(step)
    quadratic = np.einsum("ki,kij,kj", local, normal.band[:, :, 0], local)
    quadratic += 2 * np.einsum("ki,kij,j", local, normal.border, shared)
    quadratic += shared @ normal.corner @ shared
    assert quadratic == pytest.approx(np.sum(labels.weights[..., None] * change**2) / 1e8, rel=1e-3)


def test_a_far_camera_that_pans_rolls_and_zooms_is_a_2d_similarity():
    own, sweep = np.zeros(PER_CAMERA), np.array([[300.0, -80, 0.2, 0.4], [0, 0, 0, 0]])
    own[SCALE], points = np.log(100), np.random.default_rng(0).normal(size=(2, 20, 3))
    expected = to_picture(sweep[:, None], 100 * points[..., :2]) + centre_of(SIZE)
    for nearness, limit in ((0.0, 1e-9), (1e-5, 0.05)):
        own[NEARNESS] = nearness
        seen = path_of(own, np.eye(3), sweep, SIZE, None).project(points)
        assert np.abs(seen - expected).max() < limit


def test_a_near_camera_turns_about_its_own_centre():
    own, sweep = np.zeros(PER_CAMERA), np.array([[400.0, 100, 0.1, 0.3], [0, 0, 0, 0]])
    own[[SCALE, NEARNESS, BEND]] = np.log(100), 0.1, 0.0
    path = path_of(own, np.eye(3), sweep, SIZE, None)
    np.testing.assert_allclose([path.at(0).centre, path.at(1).centre], [[0, 0, -10]] * 2, atol=1e-9)
    assert np.arccos(path.at(0).rotation[2, 2]) == pytest.approx(np.hypot(400, 100) / 1000)
    assert path.at(0).matrix[0, 0] == pytest.approx(1000 * np.exp(0.3))
