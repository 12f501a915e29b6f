from itertools import product

import numpy as np
import pytest

from poseapp.body.skeleton_file import load_skeleton, skeleton_from_table
from poseapp.pictorial.grid import Grid
from poseapp.pictorial.joints import JointModel
from poseapp.proposing.anatomy import mirror_groups
from poseapp.proposing.sides import Sides, exchanged

NAMES = ["middle", "left_hand", "right_hand", "left_foot", "right_foot"]
STAR = skeleton_from_table(
    {"name": "star", "joints": NAMES, "bones": [{"from": "middle", "to": n} for n in NAMES[1:]]}
)
GRID = Grid(np.zeros(3), 1.0, 5)
MODEL = JointModel.of(STAR, np.array([1.0, 1, 2, 2]), np.array([1.2, 1.2, 2.2, 2.2]))
GROUPS = mirror_groups(STAR)


def solve(volumes):
    return MODEL.best(GRID, volumes)


def test_arms_and_legs_are_exchanged_separately():
    skeleton = load_skeleton()
    groups = [{skeleton.names[j].split("_")[1] for j in g} for g in mirror_groups(skeleton)]
    assert groups == [{"ankle", "knee", "hip"}, {"wrist", "elbow", "shoulder"}]


@pytest.mark.parametrize("cost", [0.0, 0.5])
@pytest.mark.parametrize("seed", range(4))
def test_branch_and_bound_finds_the_same_optimum_as_trying_every_state(seed, cost):
    views = list(np.random.default_rng(seed).random((3, 5, 5, 5, 5), np.float32) ** 3)
    every = []
    for states in product([False, True], repeat=6):
        flips = np.reshape(states, (3, 2))
        total = sum(
            v[exchanged(STAR.mirrored, GROUPS, f)] for v, f in zip(views, flips, strict=True)
        )
        every.append(solve(total).score - cost * flips.sum())
    found = Sides(GRID, np.zeros_like(views[0]), views, STAR.mirrored, GROUPS, cost).best(solve)
    assert found.exact and found.answer.score == pytest.approx(max(every), abs=2e-3)


def test_sixteen_views_take_a_few_searches():
    random, cells = (
        np.random.default_rng(0),
        [(2, 2, 2), (1, 2, 2), (3, 2, 2), (2, 0, 2), (2, 4, 2)],
    )
    flips = random.random((16, 2)) < 0.3
    views = 0.3 * random.random((16, 5, 5, 5, 5), np.float32)
    for view, own in zip(views, flips, strict=True):
        for joint, cell in zip(exchanged(STAR.mirrored, GROUPS, own), cells, strict=True):
            view[joint, *cell] = 3.0
    calls = []
    found = Sides(GRID, np.zeros_like(views[0]), list(views), STAR.mirrored, GROUPS, 1.0).best(
        lambda volumes: calls.append(1) or solve(volumes)
    )
    assert found.exact and len(calls) <= 4
    np.testing.assert_array_equal(found.flips, flips)
    np.testing.assert_array_equal(found.answer.points, cells)
