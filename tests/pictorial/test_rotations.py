import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.base.errors import PoseappError
from poseapp.pictorial.rotations import best_candidates


def closest_pair(quaternions):
    return 2 * np.arccos(np.abs(np.triu(quaternions @ quaternions.T, 1)).max())


def test_rotations_keep_their_distance_and_repeat():
    rotations = best_candidates(512)
    assert closest_pair(rotations.quaternions) > 5 * closest_pair(
        Rotation.random(512, rng=0).as_quat()
    )
    assert np.allclose(rotations.matrices[0], np.eye(3))
    assert np.array_equal(rotations.quaternions, best_candidates.__wrapped__(512).quaternions)


@pytest.mark.parametrize("count", [4, 9, 64, 512])
def test_nearest_matches_comparing_with_all(count):
    rotations = best_candidates(count)
    wanted = Rotation.concatenate([Rotation.random(5000, rng=0), Rotation.create_group("O")])
    dots = np.abs(wanted.as_quat() @ rotations.quaternions.T)
    found = rotations.nearest(wanted.as_matrix())
    assert np.allclose(dots[np.arange(len(dots)), found], dots.max(axis=1), rtol=0, atol=1e-12)


def test_composition_is_the_nearest_to_the_product():
    matrices = best_candidates(150).matrices
    traces = (matrices[:, None] @ matrices).reshape(150, 150, 9) @ matrices.reshape(-1, 9).T
    assert np.array_equal(best_candidates(150).composition, traces.argmax(axis=2))


@pytest.mark.parametrize("count", [-1, 0, 10**9])
def test_absurd_counts_are_refused(count):
    with pytest.raises(PoseappError, match="expected 4 to 8,192 rotations"):
        best_candidates(count)
