import numpy as np
import pytest
from scipy.spatial.distance import cdist

from poseapp.geometry.capsules import (
    capsules_intersect,
    capsules_roughly_intersect,
    segment_distance,
)


def sampled(first, second, count):
    pairs = zip(first, second, strict=True)
    return np.array([cdist(np.linspace(*a, count), np.linspace(*b, count)).min() for a, b in pairs])


@pytest.mark.parametrize(
    "kind", ["skew", "parallel", "nearly parallel", "in line", "point", "points"]
)
def test_distance_matches_brute_force(kind):
    first, second, noise = np.random.default_rng(0).uniform(size=(3, 60, 2, 3))
    if "parallel" in kind:
        second = second[:, :1] - 0.7 * first + 1e-10 * noise * (kind != "parallel")
    elif kind == "in line":
        first[..., 1:] = second[..., 1:] = 0
    elif "point" in kind:
        first[:, 1] = first[:, 0]
        if kind == "points":
            second[:, 1] = second[:, 0]
    expected = sampled(first, second, 400)
    for found in segment_distance(first, second), segment_distance(second, first):
        assert (found <= expected + 1e-12).all()
        assert (found > expected - 3e-3).all()


def test_crossing_capsules_meet_between_their_spheres():
    first, second = np.array([[[-1.0, 0, 0], [1, 0, 0]], [[0, -1, 0.3], [0, 1, 0.3]]])
    assert capsules_intersect(first, np.array([0.19, 0.21]), second, 0.1).tolist() == [False, True]
    assert not capsules_roughly_intersect(first, 0.21, second, 0.1, 2)
    assert capsules_roughly_intersect(first, 0.21, second, 0.1, 3)


def test_rough_test_matches_brute_force_for_all_pairs_and_finds_no_false_overlap():
    segments = np.random.default_rng(1).uniform(size=(12, 2, 3))
    rough = capsules_roughly_intersect(segments[:, None], 0.1, segments, 0.15, 4)
    expected = sampled(segments.repeat(12, axis=0), np.tile(segments, (12, 1, 1)), 4) < 0.25
    assert (rough.ravel() == expected).all()
    assert capsules_intersect(segments[:, None], 0.1, segments, 0.15)[rough].all()


def test_an_unknown_capsule_meets_nothing():
    assert not capsules_intersect(np.full((2, 3), np.nan), 1.0, np.zeros((2, 3)), 1.0)
