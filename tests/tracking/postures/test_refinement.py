from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.shape import Surface, generic_shape
from poseapp.geometry.camera import Camera
from poseapp.priors.clips import Clip
from poseapp.priors.cycles import CycleModel
from poseapp.priors.starters import starter_clips
from poseapp.tracking.postures.refinement import refining
from poseapp.tracking.postures.refinement.course import HEADING, Course
from poseapp.tracking.postures.refinement.refining import interpolated, refine
from poseapp.tracking.postures.refinement.search import least, timed
from tests.flesh import Figure
from tests.takes import FPS, SKELETON
from tests.walker import key_postures, perturbed, strolling, swinging, usual_body

WALK, HIDDEN = strolling(2.2), range(22, 32)
TIMES = np.arange(len(WALK)) / FPS
SURFACE = Surface(generic_shape(SKELETON, usual_body()), usual_body())


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    for name, value in {"ROUNDS": 16, "SWING_ROUNDS": 6, "FRAMES": 10}.items():
        monkeypatch.setattr(refining, name, value)


@cache
def walking():
    return CycleModel.learn(starter_clips(), SKELETON, usual_body(), "walk")


def shots_of(points, eye, hidden=()):
    figure = Figure(points, rings=10, around=8)
    camera = Camera.looking_at(np.array(eye), points.mean(axis=(0, 1)), 600, (480, 320))

    def shoot(frame, *_):
        (shot,) = figure.shots(frame, [camera], side=72)
        if frame in hidden:
            # A grey thing in front, which the background does not hold, and off to one side.
            foreground = np.roll(shot.foreground, 8, axis=1)
            shot = replace(shot, picture=0 * shot.picture + 120, foreground=foreground)
        return [shot]

    return shoot


def error(result, truth):
    return np.linalg.norm(result.points - truth[result.frames], axis=-1).mean(axis=1)


def test_a_walk_is_refined_and_its_hidden_frames_are_bridged():
    keys = perturbed([key for key in key_postures(WALK) if key.frame not in HIDDEN])
    shoot = shots_of(WALK, [3.0, -6.0, 2.5], HIDDEN)
    after = refine(walking(), SURFACE, keys, TIMES, shoot, Progress())
    assert error(interpolated(walking(), keys, TIMES), WALK).mean() > 0.12
    assert error(after, WALK).mean() < 0.07
    assert after.frames[after.hidden].tolist() == list(HIDDEN)
    assert error(after, WALK)[after.hidden].max() < 0.1
    assert not after.confidence[after.hidden].any()
    assert np.median(after.confidence[~after.hidden]) > 0.6


def test_a_swing_with_another_rhythm_is_timed_frame_by_frame():
    swing = swinging()
    model = CycleModel.learn(
        [Clip("own", SKELETON.names, swing, FPS)], SKELETON, usual_body(), "golf"
    )
    # It lingers at the top, and then comes down faster.
    points = swing[
        np.interp(range(44), [0, 16, 26, 30, 43], [6, 29, 31, 40, 55]).round().astype(int)
    ]
    keys, times = key_postures(points, "golf"), np.arange(len(points)) / FPS
    after = refine(model, SURFACE, keys, times, shots_of(points, [6.0, 1.0, 2.0]), Progress())
    before, wrist = interpolated(model, keys, times), SKELETON.find("left_wrist")
    early, late = (
        np.linalg.norm((each.points - points[each.frames])[:, wrist], axis=1).max()
        for each in (before, after)
    )
    assert late < 0.6 * early
    assert (np.diff(after.phases) > -1e-9).all()


def test_missed_key_postures_are_filled_in():
    result = interpolated(walking(), key_postures(WALK)[::3], TIMES)
    assert len(result.frames) == len(WALK)
    assert error(result, WALK).mean() < 0.07


def test_without_pictures_the_facing_turns_to_the_way_and_nothing_is_sure():
    keys = [key._replace(heading=0.5) for key in key_postures(WALK)]
    result = refine(walking(), SURFACE, keys, TIMES, lambda *_: [], Progress())
    back = result.poses.rotations[:, :, 1].mean(axis=0)
    assert abs(np.arctan2(-back[1], -back[0])) < 0.25
    assert result.hidden.all()
    assert not result.confidence.any()


def test_headings_either_side_of_a_half_turn_do_not_spin_the_walker():
    first, second = key_postures(WALK)[:2]
    course = Course(walking(), [first._replace(heading=3.1), second._replace(heading=-3.1)], TIMES)
    assert np.ptp(course.table[:, HEADING]) < 0.1


def test_keys_that_are_missing_or_out_of_order_are_refused():
    with pytest.raises(PoseappError, match="mark one"):
        interpolated(walking(), [], TIMES)
    with pytest.raises(PoseappError, match="order"):
        interpolated(walking(), key_postures(WALK)[::-1], TIMES)


def test_refining_can_be_cancelled():
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        refine(walking(), SURFACE, key_postures(WALK), TIMES, lambda *_: [], progress)


def test_the_search_follows_a_narrow_valley():
    def costs(x):
        return 100 * (x[:, 0] - x[:, 1]) ** 2 + ((x - 2) ** 2).sum(axis=1)

    assert least(costs, 6, 30, Progress()) == pytest.approx(2, abs=0.05)


def test_the_timing_is_the_best_that_never_goes_back():
    scores = np.random.default_rng(0).normal(0, 100, (5, 6))
    best = max(
        combinations_with_replacement(range(6), 5), key=lambda way: scores[range(5), way].sum()
    )
    assert tuple(timed(scores, np.ones(4))) == best
