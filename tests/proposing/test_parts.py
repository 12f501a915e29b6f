from dataclasses import replace

import numpy as np
import pytest

from poseapp.evidence.clicks import click_scores
from poseapp.evidence.scores import Look
from poseapp.geometry.camera import Camera
from poseapp.pictorial.grid import Grid
from poseapp.proposing.anatomy import Anatomy, sways
from poseapp.proposing.expecting import Expected, Tracks
from poseapp.proposing.following import in_order
from poseapp.proposing.volumes import cells_in
from poseapp.proposing.witnesses import look_at, peaks_near
from tests.takes import SIZE, SKELETON, cameras_round, motion

RUN = motion(60)
TIMES = np.arange(60) / 25


def tracks_of(frames, times=TIMES):
    tracks = Tracks(times, sways(SKELETON), 3)
    for frame in frames:
        tracks[frame] = Expected(RUN[frame], np.full(14, 0.01))
    return tracks


def test_both_neighbours_foretell_a_frame_and_key_frames_do_so_less_surely():
    close, sparse = tracks_of([18, 19, 20, 21, 22]).expected(20), tracks_of([8, 32]).expected(20)
    assert np.linalg.norm(close.points - RUN[20], axis=1).mean() < 0.03
    assert np.linalg.norm(sparse.points.mean(axis=0) - RUN[20].mean(axis=0)) < 0.3
    assert (sparse.deviations > 3 * close.deviations).all()
    assert sparse.deviations[6] > sparse.deviations[2]


def test_a_joint_that_no_frame_has_is_not_expected_anywhere():
    tracks = tracks_of([])
    tracks[3] = Expected(np.where(np.arange(14)[:, None] == 6, np.nan, RUN[3]), np.full(14, 0.01))
    expected = tracks.expected(4)
    assert np.isinf(expected.deviations).tolist() == [joint == 6 for joint in range(14)]
    assert np.isnan(tracks.expected(3).points).all()
    np.testing.assert_allclose(tracks.expected(3, own=True).points[0], RUN[3, 0])


def test_a_brisker_subject_is_expected_less_surely():
    slow, fast = (tracks_of(range(0, 60, 2), TIMES / speed) for speed in (1, 5))
    for tracks in (slow, fast):
        tracks.learn_briskness(1.75)
    assert fast.briskness > 1.5 * slow.briskness


def test_frames_long_before_the_first_pose_are_reached_backward():
    assert in_order(range(60), tracks_of([2]), TIMES, False) == list(range(60))
    assert in_order(range(60), tracks_of([10]), TIMES, False)[0] == 10
    assert in_order(range(60), tracks_of([57]), TIMES, False)[:5] == [57, 58, 59, 56, 55]


@pytest.mark.parametrize("distance", [2.5, 30])
def test_the_grid_is_projected_to_a_small_share_of_a_cell(distance):
    camera = replace(cameras_round(RUN[:1], distance=distance)[0], distortion=np.array([-0.1]))
    grid = Grid.around(RUN[0].mean(axis=0), 2.2, 40)
    misses = np.linalg.norm(cells_in(camera, grid) - camera.project(grid.points), axis=-1)
    assert np.nanmax(misses) < 0.4 * 120 * grid.step


def test_a_look_is_upright_and_as_large_as_the_subject_in_a_rolled_camera():
    level = Camera.looking_at(np.array([0.0, -10, 1]), np.array([0.0, 0, 1]), 1000, SIZE)
    turn = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    rolled = replace(level, rotation=turn @ level.rotation, translation=turn @ level.translation)
    look = look_at(rolled, np.array([0.0, 0, 1]), 2.0, np.eye(3)[2])
    matrix = look.matrix(101, 1.0)
    top = matrix @ np.append(rolled.project(np.array([0.0, 0, 2])), 1)
    assert look.size == pytest.approx(200) and top == pytest.approx([50, -0.5], abs=0.01)
    assert look_at(level, np.array([0.0, -20, 1]), 2.0, np.eye(3)[2]) is None


def test_a_peak_is_found_between_cells_and_an_absent_one_has_no_strength():
    look, labels = Look(300, 200, 200, 0.4), np.array([[310.3, 177.9], [np.nan, np.nan]])
    scores = click_scores(labels, np.ones(2), look)
    peaks, strengths = peaks_near(scores, scores.maps, np.array([[312.0, 176], [300, 200]]), 200)
    assert peaks[0] == pytest.approx(labels[0], abs=1.0)
    assert strengths[0] > 0.7 and strengths[1] == 0


def test_the_template_has_the_measured_bones():
    anatomy = Anatomy.of(SKELETON, RUN[::5], RUN[:0], 1.0)
    lengths = np.linalg.norm(SKELETON.bone_vectors(anatomy.template), axis=1)
    np.testing.assert_allclose(lengths, anatomy.lengths, atol=0.01)
    assert anatomy.size == pytest.approx(1.75, abs=0.03)
