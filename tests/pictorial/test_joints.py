import threading

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.geometry.capsules import segment_distance
from poseapp.pictorial import joints
from poseapp.pictorial.joints import JointModel
from poseapp.pictorial.obstacles import Obstacle
from poseapp.pictorial.shells import dilate, shell_of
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


def human_model():
    lengths = lengths_of(HUMAN, HUMAN.rest_pose)
    return JointModel.of(HUMAN, 0.95 * lengths, 1.05 * lengths)


def every_pose(skeleton, shortest, longest, grid, volumes, obstacle=None):
    """The score of each, with an axis for each joint."""
    points = grid.points.reshape(-1, 3)
    cells = np.ix_(*[range(len(points))] * len(volumes))
    total = sum(volume.ravel()[cell] for volume, cell in zip(volumes, cells, strict=True))
    segments = np.stack(np.broadcast_arrays(points[:, None], points), axis=2)
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    for bone, (a, b) in enumerate(skeleton.bone_ends):
        fits = (distance >= shortest[bone] - 0.5) & (distance <= longest[bone] + 0.5)
        if obstacle and obstacle.bone == bone:
            fits &= segment_distance(segments, obstacle.segment) >= obstacle.clearance
        total = np.where(fits[cells[a], cells[b]], total, -np.inf)
    return total


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("count", "skeleton"),
    [
        (3, skeleton_of(4, (0, 1), (1, 2), (3, 1))),
        (3, skeleton_of(4, (0, 2), (3, 1))),
        (5, skeleton_of(3, (0, 1), (1, 2))),
    ],
)
@pytest.mark.parametrize("shortlists", [True, False])
def test_finds_the_best_of_all_poses(seed, count, skeleton, shortlists, monkeypatch):
    if not shortlists:
        monkeypatch.setattr(joints, "best_of_few", lambda *_: None)
    random = np.random.default_rng(seed)
    shortest = random.uniform(0, count - 1, len(skeleton.bones))
    longest = shortest + random.uniform(0, 0.7, len(shortest))
    grid, volumes = unit_grid(count), noise(seed, len(skeleton.joints), count, seed / 13)
    obstacle = Obstacle(0, random.uniform(0, count, (2, 3)), 1.1) if seed % 2 else None
    scores = every_pose(skeleton, shortest, longest, grid, volumes, obstacle)
    model = JointModel.of(skeleton, shortest, longest)
    answer = model.best(grid, volumes, obstacles=[obstacle] if obstacle else [])
    assert answer.score == pytest.approx(scores.max(), abs=1e-5)
    if answer.score > -np.inf:
        cells = np.unravel_index(scores.argmax(), scores.shape)
        assert np.array_equal(answer.points, grid.points.reshape(-1, 3)[list(cells)])


@pytest.mark.parametrize("clutter", [0.1, 1, 2.5])
@pytest.mark.parametrize("seed", range(4))
def test_shortlists_give_the_optimum_of_the_whole_volumes(seed, clutter, monkeypatch):
    grid, random = human_grid(24), np.random.default_rng(seed)
    volumes = about(grid, HUMAN.rest_pose + random.normal(0, 0.06, (14, 3)))
    volumes += clutter * noise(seed, 14, 24)
    volumes = volumes.round() if seed % 2 else volumes  # Many cells then tie.
    with monkeypatch.context() as patch:
        patch.setattr(joints, "_Search", None)
        quick = human_model().best(grid, volumes)
    monkeypatch.setattr(joints, "best_of_few", lambda *_: None)
    whole = human_model().best(grid, volumes)
    assert np.array_equal(quick.points, whole.points) and quick.score == pytest.approx(whole.score)


def test_a_joint_without_evidence_or_with_a_false_peak_still_gets_its_best_cell():
    grid = human_grid(24)
    volumes = about(grid, HUMAN.rest_pose)
    volumes[6], volumes[11, 0, 0, 0] = 0, 5
    points = human_model().best(grid, volumes).points
    assert np.linalg.norm(np.delete(points - HUMAN.rest_pose, 6, 0), axis=1).max() < 1.5 * grid.step
    assert abs(lengths_of(HUMAN, points) - lengths_of(HUMAN, HUMAN.rest_pose)).max() < grid.step


@pytest.mark.parametrize(("least", "most"), [(0, 0), (0, 10), (7, 12), (21, 30), (5, 40)])
def test_shell_maxima_match_scipy(least, most):
    volume = np.ascontiguousarray(noise(0, 1, 13, 0.9)[0, :, :9, :11])
    squared = ((np.indices((13, 13, 13)) - 6) ** 2).sum(axis=0)
    footprint = (least <= squared) & (squared <= most)
    out = np.full_like(volume, -np.inf)
    dilate(volume, shell_of(least, most, 13), 0, out)
    expected = maximum_filter(volume, footprint=footprint, mode="constant", cval=-np.inf)
    assert np.array_equal(out, expected)


def test_forbidding_cells_gives_what_penalizing_them_does_and_leaves_the_input_alone():
    grid, volumes = human_grid(40), noise(1, 14, 40)
    held = about(grid, HUMAN.rest_pose) < -2
    held[[1, 2, 4, 5, 7, 8, 9, 10, 11, 12]] = False
    hard, soft = (np.where(held, np.float32(score), volumes) for score in (-np.inf, -1e4))
    hard.flags.writeable = soft.flags.writeable = False
    answer = human_model().best(grid, hard)
    assert np.array_equal(answer.points, human_model().best(grid, soft).points)
    assert answer.score == pytest.approx(sum_at(grid, volumes, answer.points))


def test_a_loop_loses_its_loosest_bone_and_a_bone_without_length_is_left_out():
    skeleton = skeleton_of(4, (0, 1), (1, 2), (2, 0), (2, 3))
    model = JointModel.of(skeleton, np.array([1, 1, 1, np.nan]), np.array([1.1, 3, 1.2, np.nan]))
    assert model.free_bones == {0, 2}


def test_joints_without_bones_each_take_their_best_cell():
    volumes = noise(2, 3, 4)
    answer = JointModel.of(skeleton_of(3), np.zeros(0), np.zeros(0)).best(unit_grid(4), volumes)
    assert answer.score == pytest.approx(volumes.max(axis=(1, 2, 3)).sum())


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_coarse_grid_still_has_a_pose(count):
    assert np.isfinite(human_model().best(human_grid(count), noise(3, 14, count)).points).all()


def test_a_bone_longer_than_the_grid_leaves_no_pose():
    model = JointModel.of(skeleton_of(2, (0, 1)), np.array([1e9]), np.array([1e9]))
    answer = model.best(unit_grid(4), noise(0, 2, 4))
    assert answer.score == -np.inf
    assert np.isnan(answer.points).all()


def test_a_grid_too_large_is_refused_with_its_size():
    with pytest.raises(PoseappError, match=r"2000³ cells would need [\d,.]+ GB.*coarser grid"):
        human_model().best(human_grid(2000), np.zeros(0))


def test_scores_that_are_not_numbers_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        human_model().best(human_grid(4), np.full((14, 4, 4, 4), np.nan))


def test_cancelling_stops_the_search_and_its_threads():
    progress = Progress(lambda done, _: done > 0.5 and progress.cancel())
    with pytest.raises(Cancelled):
        human_model().best(human_grid(48), noise(0, 14, 48), progress=progress)
    assert not [thread for thread in threading.enumerate() if "pictorial" in thread.name]
