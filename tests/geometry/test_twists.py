import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from poseapp.base.arrays import unit
from poseapp.geometry.twists import adjoint, exponential, logarithm

ANGLES = [0, 1e-12, 1e-7, 2e-6, 1e-3, 1, np.pi - 1e-8, np.pi, 5, 2 * np.pi]


def turning_by(angle, seed=0):
    v, w = np.random.default_rng(seed).normal(size=(2, 4, 5, 3))
    return np.concatenate([v, angle * unit(w)], axis=-1)


def action(twists):
    matrices = np.zeros((*twists.shape[:-1], 4, 4))
    matrices[..., :3, :3] = np.cross(np.eye(3), twists[..., None, 3:])
    matrices[..., :3, 3] = twists[..., :3]
    return matrices


@pytest.mark.parametrize("angle", ANGLES)
def test_exponential_is_the_matrix_exponential(angle):
    twists = turning_by(angle)
    assert_allclose(exponential(twists), expm(action(twists)), atol=1e-11)


@pytest.mark.parametrize("angle", ANGLES)
def test_logarithm_gives_the_twist_of_the_shortest_turn(angle):
    twists = turning_by(angle)
    transforms = expm(action(twists))
    found = logarithm(transforms)
    assert_allclose(expm(action(found)), transforms, atol=1e-11)
    assert np.linalg.norm(found[..., 3:], axis=-1).max() <= np.pi + 1e-12
    if angle < np.pi:
        assert_allclose(found, twists, atol=1e-11)


def test_adjoint_conjugates_the_action():
    transforms, twists = expm(action(turning_by(2))), turning_by(1, seed=1)
    moved = (adjoint(transforms) @ twists[..., None])[..., 0]
    expected = transforms @ action(twists) @ np.linalg.inv(transforms)
    assert_allclose(action(moved), expected, atol=1e-12)


def test_single_empty_and_unknown_inputs_keep_their_shape():
    assert_allclose(logarithm(exponential(np.zeros(6))), np.zeros(6))
    assert logarithm(exponential(np.zeros((0, 6)))).shape == (0, 6)
    assert np.isnan(logarithm(np.full((4, 4), np.nan))).all()
