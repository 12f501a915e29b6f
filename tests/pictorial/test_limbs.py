import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import pictorial_direct as direct
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.body.tree import Freedom, Motion, swing_twist
from poseapp.evidence.scores import LimbScores
from poseapp.geometry.capsules import segment_distance
from poseapp.pictorial.limbs import BoneScores, LimbModel
from poseapp.pictorial.obstacles import Obstacle
from poseapp.pictorial.parts import Part, swing_twist_angles
from poseapp.pictorial.rotations import best_candidates
from tests.pictorial.small import (
    HUMAN,
    about,
    human_grid,
    lengths_of,
    noise,
    skeleton_of,
    sum_at,
    unit_grid,
)

BEND = (Freedom(Motion.SWING_X, "bend", 0.3, 1.4, 0, 1), Freedom(Motion.TWIST, "twist", 0, 1, 0, 1))
STICK = np.array([[0, 0, 0], [0, 0, 1.4]])
# A bar, with a limited limb of two parts at one end and a free one at the other.
CRANE = (
    Part(
        -1, 0, np.array([[0, 0, 0], [1.0, 0, 0], [-1, 0, 0]]), (-1, 0, 1), (1, 2), 3, ((0, 1, 2),)
    ),
    Part(0, 1, STICK, (0, 2), (1,), 2, ((1, 0, 1),), BEND),
    Part(1, 1, STICK, (2, 3), (1,), 2, ((2, 1, 0),), BEND),
    Part(0, 2, STICK, (1, 4), (1,), 2, ((3, 0, 1),)),
)
CRANE_SKELETON = skeleton_of(5, (0, 1), (0, 2), (3, 2), (1, 4))


def bone_scores(seed, grid, bones):
    """Two views. Some cells are behind a camera or outside its table, and some bones too long."""
    random, limbs, pixels = np.random.default_rng(seed), [], []
    for numbers in (bones, bones[1:]):
        table = random.random((len(numbers), 7, 3, 6, 8), np.float32)
        lengths = np.outer(random.uniform(0.6, 1.2, len(numbers)), [1, 2, 3])
        limbs.append(LimbScores(numbers, table, lengths, np.array([[0.5, 0, 3], [0, 0.5, 2]])))
        cells = (grid.points - grid.points.mean(axis=(0, 1, 2))) / grid.step
        pixels.append(np.rint(cells @ random.normal(0, 2, (3, 2)) * 2) / 2)
        pixels[-1][0, 0] = np.nan
    return BoneScores(limbs, pixels)


def look_up(scores, bone, starts, ends):
    total = np.zeros(len(starts))
    for limbs, pixels in zip(scores.limbs, scores.pixels, strict=True):
        if bone in limbs.bones:
            table, lengths = (a[limbs.bones.index(bone)] for a in (limbs.table, limbs.lengths))
            places = pixels @ limbs.matrix[:, :2].T + limbs.matrix[:, 2]
            a, b = (np.nan_to_num(places[tuple(c.T)], nan=-1e3) for c in (starts, ends))
            column, row = np.floor((a + b) / 2 + 0.5).astype(int).T
            length, angle = np.hypot(*(b - a).T), np.arctan2(*(b - a).T[::-1])
            direction = np.rint(angle / (2 * np.pi) * len(table)).astype(int) % len(table)
            nearest = np.abs(length[:, None] - lengths).argmin(axis=1)
            ok = (column >= 0) & (column < 8) & (row >= 0) & (row < 6)
            ok &= length <= 1.5 * lengths[-1]
            total[ok] += table[direction[ok], nearest[ok], row[ok], column[ok]]
    return total


def best_by_enumeration(model, grid, volumes, bones=None, obstacle=None):
    """Lists every cell of the root with every rotation of every part."""
    rotations = best_candidates(model.rotations)
    shape = (grid.count,) * 3 + (len(rotations),) * len(model.parts)
    poses = np.indices(shape).reshape(len(shape), -1)
    total, cells, turned = np.zeros(poses.shape[1]), [], poses[3:]
    for node, part in enumerate(model.parts):
        origins = cells[part.parent][:, part.hook] if node else poses[:3].T
        offsets = np.rint(np.einsum("rij,pj->rpi", rotations.matrices, part.points) / grid.step)
        own = origins[:, None] + offsets.astype(int)[turned[node]]
        total[((own < 0) | (own >= grid.count)).any(axis=(1, 2))] = -np.inf
        cells.append(own := own.clip(0, grid.count - 1))
        for point in part.carried:
            total += volumes[part.joints[point]][tuple(own[:, point].T)]
        if model.limits and part.freedoms:
            reached = rotations.composition[turned[part.parent]][:, part.turns(rotations)]
            total[(reached != turned[node, :, None]).all(axis=1)] = -np.inf
        live = np.flatnonzero(total > -np.inf)
        for bone, start, end in part.bones:
            if bones:
                total[live] += look_up(bones, bone, own[live, start], own[live, end])
            if obstacle and obstacle.bone == bone:
                gaps = segment_distance(own[live].astype(float), obstacle.segment)
                total[live[gaps < obstacle.clearance]] = -np.inf
    return total.max()


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_finds_the_best_of_all_poses(seed, limits):
    model, grid = LimbModel(CRANE_SKELETON, CRANE, 7, limits), unit_grid(4)
    volumes = noise(seed, 5, 4, 0.07 * seed)
    bones = bone_scores(seed, grid, (0, 1, 2, 3)) if seed % 2 else None
    obstacle = Obstacle(2, np.array([[0, 1.2, 1], [3, 2, 2.1]]), 1.0) if seed % 4 > 1 else None
    answer, certain = model.search(grid, volumes, bones, obstacles=[obstacle] if obstacle else [])
    assert certain
    expected = best_by_enumeration(model, grid, volumes, bones, obstacle)
    assert answer.score == pytest.approx(expected, abs=1e-5)
    if expected > -np.inf:
        cells, total = answer.points.astype(int)[:, None], sum_at(grid, volumes, answer.points)
        for bone, (a, b) in enumerate(CRANE_SKELETON.bone_ends if bones else ()):
            total += look_up(bones, bone, cells[a], cells[b])[0]
        assert total == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_human_matches_the_algorithms_as_printed(seed, limits):
    model, grid = LimbModel.of(HUMAN, HUMAN.rest_pose, 100, limits), human_grid(12)
    volumes = noise(seed, 14, 12)
    expected = direct.algorithm_10_or_11(model, grid, direct.part_scores(model, grid, volumes))
    answer = model.best(grid, volumes)
    assert answer.score == pytest.approx(expected.score)
    assert np.allclose(answer.points, expected.points)


def test_a_pruned_search_is_only_certain_when_it_is_right():
    model, grid = LimbModel.of(HUMAN, HUMAN.rest_pose, 100, True), human_grid(12)
    verdicts = set()
    for seed, cells in enumerate([6, 12, 30, 60, 150, 400]):
        volumes = noise(seed, 14, 12)
        best = model.best(grid, volumes).score
        answer, certain = replace(model, most_states=100 * cells).search(grid, volumes)
        assert answer.score == pytest.approx(best) if certain else answer.score <= best + 1e-4
        verdicts.add(certain)
    assert verdicts == {False, True}


def test_limits_let_knees_bend_backward_but_not_forward():
    grid, model = human_grid(24), LimbModel.of(HUMAN, HUMAN.rest_pose, 512, True)
    free, losses = replace(model, limits=False), []
    for backward in (0.4, -0.4):
        pose = HUMAN.rest_pose.copy()
        pose[[0, 5]] = pose[[1, 4]] + [0, backward, -0.12]
        volumes = about(grid, pose)
        losses.append(free.best(grid, volumes).score - model.best(grid, volumes).score)
    assert losses[0] + 2 < losses[1]


def test_swing_and_twist_are_the_body_s():
    matrices = Rotation.random(50, rng=0).as_matrix()
    angles = swing_twist_angles(matrices)
    assert np.allclose(swing_twist(angles * [1, 1, 0], angles[:, 2]), matrices)


def test_the_template_may_be_turned_and_lie_anywhere():
    moved = Rotation.from_rotvec([1, 2, 0.5]).apply(HUMAN.rest_pose.copy()) + 7
    models = [LimbModel.of(HUMAN, pose, 64, True) for pose in (HUMAN.rest_pose, moved)]
    for a, b in zip(*(model.parts for model in models), strict=True):
        assert np.allclose(a.points, b.points)
        assert np.allclose(a.rest, b.rest)


def test_every_bone_of_a_human_is_scored_once():
    parts = LimbModel.of(HUMAN, HUMAN.rest_pose, 64, False).parts
    assert sorted(bone for part in parts for bone, _, _ in part.bones) == list(range(14))


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize(
    "skeleton",
    [
        load_skeleton("mouse15"),
        skeleton_of(3),
        skeleton_of(6, (0, 1), (1, 2), (2, 0), (3, 4)),
    ],
)
def test_any_skeleton_finds_its_own_pose(skeleton, limits):
    pose = np.random.default_rng(0).uniform(2, 7, (len(skeleton.joints), 3))
    grid = unit_grid(10)
    volumes = about(grid, pose)
    answer = LimbModel.of(skeleton, pose, 512, limits).best(grid, volumes)
    assert np.linalg.norm(answer.points - pose, axis=1).max() < 1.8
    assert answer.score == pytest.approx(sum_at(grid, volumes, answer.points))


@pytest.mark.parametrize("missing", [[0], [1], [2], [7, 12], list(range(14))])
def test_joints_missing_from_the_template_are_missing_from_the_answer(missing):
    template, grid = HUMAN.rest_pose.copy(), human_grid(10)
    template[missing] = np.nan
    answer = LimbModel.of(HUMAN, template, 100, True).best(grid, about(grid, HUMAN.rest_pose))
    assert np.flatnonzero(np.isnan(answer.points[:, 0])).tolist() == missing


def test_scores_that_say_nothing_still_give_a_body():
    grid = human_grid(20)
    model = replace(LimbModel.of(HUMAN, HUMAN.rest_pose, 512, True), most_states=512 * 400)
    answer = model.best(grid, np.zeros((14, 20, 20, 20)))
    errors = lengths_of(HUMAN, answer.points) - lengths_of(HUMAN, HUMAN.rest_pose)
    assert np.abs(errors[[1, 2, 3, 4, 8, 9, 11, 12]]).max() < grid.step


@pytest.mark.parametrize("limits", [False, True])
def test_the_estimate_of_memory_is_not_too_low(limits):
    grid, model = human_grid(20), LimbModel.of(HUMAN, HUMAN.rest_pose, 100, limits)
    volumes, bones = noise(0, 14, 20), bone_scores(0, grid, tuple(range(14)))
    model.best(human_grid(4), noise(0, 14, 4))
    tracemalloc.start()
    model.best(grid, volumes, bones)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < model.memory(grid, bones)


def test_too_many_cells_or_rotations_are_refused():
    with pytest.raises(PoseappError, match=r"would need [\d,.]+ GB.*fewer rotations"):
        LimbModel.of(HUMAN, HUMAN.rest_pose, 4096, True).best(human_grid(256), np.zeros(0))
    with pytest.raises(PoseappError, match="found 1,000,000"):
        LimbModel.of(HUMAN, HUMAN.rest_pose, 10**6, False)


def test_progress_rises_and_can_be_cancelled():
    model, arguments = (
        LimbModel.of(HUMAN, HUMAN.rest_pose, 100, True),
        (human_grid(12), noise(0, 14, 12)),
    )
    seen = []
    model.best(*arguments, progress=Progress(lambda done, _: seen.append(done)))
    assert np.diff(seen).min() > -1e-9
    progress = Progress(lambda done, _: done > 0.2 and progress.cancel())
    with pytest.raises(Cancelled):
        model.best(*arguments, progress=progress)
