import numpy as np
import pytest

from poseapp.body.skeleton_file import load_skeleton
from poseapp.geometry.capsules import segment_distance
from poseapp.pictorial.intersections import apart, twin_limbs
from poseapp.pictorial.joints import JointModel
from poseapp.pictorial.limbs import LimbModel
from tests.pictorial.small import HUMAN, about, cells_of, human_grid, lengths_of, sum_at

GRID = human_grid(24)
RADII = np.array([bone.radius for bone in HUMAN.bones])
POSE = HUMAN.rest_pose + np.outer([1, 0.5, 0, 0, -0.5, -1, *[0] * 8], [0, 0.2, 0])
LENGTHS = lengths_of(HUMAN, POSE)
LEGS = [0, 1, 4, 5]


@pytest.fixture(params=["joints", "limbs", "limits"])
def model(request):
    if request.param == "joints":
        return JointModel.of(HUMAN, 0.9 * LENGTHS, 1.1 * LENGTHS)
    return LimbModel.of(HUMAN, POSE, 512, request.param == "limits")


def shin_gap(answer):
    return segment_distance(answer.points[[1, 0]], answer.points[[4, 5]])


def double_counting():
    """Both legs score best on the right one, and a little less on the left."""
    volumes = about(GRID, POSE)
    volumes[[0, 1]] = volumes[[5, 4]] = np.maximum(volumes[[0, 1]] + 4, volumes[[5, 4]])
    return volumes


def test_legs_that_share_their_evidence_are_parted(model):
    volumes = double_counting()
    first = model.best(GRID, volumes)
    answer = apart(model, GRID, volumes, first, RADII)
    assert shin_gap(first) < 2 * RADII[2] <= shin_gap(answer)
    assert answer.score == pytest.approx(sum_at(GRID, volumes, answer.points), abs=1e-4)
    assert any(np.allclose(answer.points[leg], first.points[leg]) for leg in ([0, 1], [4, 5]))


def test_an_answer_without_intersections_is_returned_as_it_is(model):
    answer = model.best(GRID, about(GRID, POSE))
    assert apart(model, GRID, None, answer, RADII) is answer


@pytest.mark.parametrize("penalty", [-1e4, -np.inf])
def test_labels_that_hold_both_legs_together_win(model, penalty):
    volumes = double_counting()
    cells = cells_of(GRID, model.best(GRID, volumes).points)
    volumes[LEGS] = penalty
    volumes[LEGS, *cells[LEGS].T] = 0
    answer = model.best(GRID, volumes)
    assert apart(model, GRID, volumes, answer, RADII) is answer


def test_twins_are_lower_legs_and_forearms_and_never_share_a_joint():
    assert twin_limbs(HUMAN) == [(2, 4), (9, 12)]
    assert twin_limbs(load_skeleton("mouse15")) == []
