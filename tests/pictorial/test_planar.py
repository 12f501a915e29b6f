import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.body.skeleton_file import load_skeleton
from poseapp.pictorial.distance_transform import distance_transform
from poseapp.pictorial.forest import parent_nodes
from poseapp.pictorial.planar import PlanarModel
from tests.pictorial.small import HUMAN, skeleton_of

FRONT = HUMAN.rest_pose[:, ::2] * [1, -1] / HUMAN.height


def peaks(points, side=64):
    cells = np.moveaxis(np.indices((side, side))[::-1], 0, -1)
    return 12 * np.exp(-((cells - points[:, None, None]) ** 2).sum(axis=-1) / 3)


@pytest.mark.parametrize("forbidden", [0, 0.8, 1])
def test_distance_transform_matches_trying_every_cell(forbidden):
    random = np.random.default_rng(0)
    scores = random.normal(0, 3, (7, 11)).astype(np.float32)
    scores[random.random(scores.shape) < forbidden] = -np.inf
    cells, offset = np.argwhere(np.ones((7, 11)))[:, ::-1], np.array([2.3, -8.6])
    costs = 0.4 * ((cells - cells[:, None] - offset) ** 2).sum(axis=-1)
    expected = (scores.ravel() - costs).max(axis=1).reshape(7, 11)
    assert np.allclose(distance_transform(scores, offset, 0.4), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_finds_the_best_of_all_poses(seed):
    random, scale = np.random.default_rng(seed), 4.0
    skeleton = skeleton_of(4, (0, 1), (1, 2), (2, 3))
    model = PlanarModel.learn(skeleton, random.normal(0, 0.3, (9, 4, 2)), kinds=3)
    maps = random.normal(0, 3, (4, 3, 4))
    kinds, rows, columns = np.indices((3, 3, 4)).reshape(3, -1)
    places, states, total = np.column_stack([columns, rows]), np.ix_(*[range(36)] * 4), 0
    for node, parent in enumerate(parent_nodes(model.branches)):
        own, (means, spreads, table) = states[node], model.mixtures[node]
        total = total + maps[model.branches[node].joint, rows[own], columns[own]]
        total = total + table[kinds[states[parent]] if parent >= 0 else 0, kinds[own]]
        if parent >= 0:
            error = (places[own] - places[states[parent]]) / scale - means[kinds[own]]
            variance = np.maximum(spreads, 0.5 / scale)[kinds[own]] ** 2
            total = total - (error**2).sum(axis=-1) / (2 * variance) - np.log(variance)
    answer = model.best(maps, scale)
    assert answer.score == pytest.approx(total.max(), abs=1e-4)
    best = places[list(np.unravel_index(total.argmax(), total.shape))]
    assert np.array_equal(answer.points[[branch.joint for branch in model.branches]], best)


def test_without_examples_an_unseen_wrist_hangs_as_at_rest_and_a_far_peak_loses():
    points = 40 * FRONT + [24, 52]
    maps = peaks(points)
    maps[6] = 0
    maps[0, 2, 62] = 13
    answer = PlanarModel.learn(HUMAN, np.zeros((0, 14, 2))).best(maps, 40)
    assert np.linalg.norm(answer.points - points, axis=1).max() < 3.5


def test_a_raised_arm_is_learned_for_both_sides_from_incomplete_poses():
    raised = FRONT.copy()
    raised[6] = raised[7] + [0, -0.15]
    poses = np.random.default_rng(0).normal(raised, 0.004, (30, 14, 2))
    poses[::2, 1] = poses[:, 13] = np.nan
    points = 40 * raised[HUMAN.mirrored] * [-1, 1] + [32, 52]
    maps = peaks(points)
    maps[11] /= 6  # Too weak to overrule a prior that knew only hanging arms.
    answer = PlanarModel.learn(HUMAN, poses).best(maps, 40)
    assert np.linalg.norm(answer.points - points, axis=1).max() < 1.5


@pytest.mark.parametrize("skeleton", [load_skeleton("mouse15"), skeleton_of(3), skeleton_of(1)])
@pytest.mark.parametrize("examples", [0, 1])
def test_a_skeleton_without_a_rest_pose_follows_the_maps(skeleton, examples):
    points = np.random.default_rng(0).integers(24, 40, (len(skeleton.joints), 2))
    model = PlanarModel.learn(skeleton, np.repeat(points[None] / 40, examples, axis=0))
    assert np.array_equal(model.best(peaks(points), 40).points, points)


def test_maps_too_large_are_refused():
    maps = np.broadcast_to(np.float32(0), (14, 9000, 9000))
    with pytest.raises(PoseappError, match=r"GB.*smaller maps"):
        PlanarModel.learn(HUMAN, FRONT[None]).best(maps, 40)
