from functools import cache

import numpy as np
import pytest

from poseapp.tracking.clicks import Clicks
from poseapp.tracking.following import Course, Follower, Key
from poseapp.tracking.meeting import met
from poseapp.tracking.predictions import Moment, coasting
from tests.flesh import runner

FAST = 400
FIGURE, CAMERAS = runner(25, fps=FAST, bearings=(-100, 25))


class Take:
    times = np.arange(25) / FAST

    def __init__(self, held=(), clicked=()):
        self.holds, self._clicked = held.__contains__, clicked

    @staticmethod
    @cache
    def _shots(frame):
        return FIGURE.shots(frame, CAMERAS, side=96)

    def shots(self, frame, pose, speed):
        return self._shots(frame)

    def clicks(self, frame):
        joints = np.zeros(int(frame in self._clicked), int)
        return Clicks(joints, FIGURE.points[frame, joints], np.eye(3)[joints], np.ones(len(joints)))

    def tracked(self, frame, pose):
        pass


class Trusting:
    def __init__(self, surface, key):
        pass

    def step(self, before, guess, seconds):
        return guess.pose


def run(take, first, last):
    def foresight(so_far, ahead, time):
        return FIGURE.pose(round(time * FAST))

    follower = Follower(take, FIGURE.generic, Trusting, foresight)
    return follower.run(Key(first, FIGURE.pose(first)), last, Key(last, FIGURE.pose(last)))


def test_a_run_takes_another_predictor_and_passes_over_all_but_labelled_frames():
    course = run(Take(clicked=[3]), 0, 24)
    assert len(course.frames) < 10
    assert {0, 3, 24} <= {*course.frames}
    assert course.points[-1] == pytest.approx(course.goal)


def test_the_way_back_takes_the_pictures_that_are_at_hand():
    assert run(Take(held=[0, 1, 9, 17, 24]), 24, 0).frames.tolist() == [24, 17, 9, 1, 0]


@pytest.mark.parametrize("way", [1, -1])
def test_a_steady_motion_is_predicted_exactly(way):
    pose = FIGURE.pose(0)
    first, second, wanted, ahead = (
        Moment(t, pose._replace(origins=pose.origins + t, coordinates=pose.coordinates + t))
        for t in way * np.array([0, 0.1, 0.2, 1])
    )
    for found, true in zip(coasting([first, second], ahead, wanted.time), wanted.pose, strict=True):
        assert found == pytest.approx(true)


def course(frames, offsets, variances, arrives=True):
    points = np.multiply.outer(np.array(offsets, float), np.ones((1, 3)))
    gathered = np.cumsum(variances)[:, None]
    return Course(np.array(frames), [], points, gathered, np.zeros((1, 3)) if arrives else None)


def test_drift_is_taken_back_where_the_fit_was_bad():
    slipped = course(range(5), [0, 0, 0.3, 0.3, 0.3], [0, 1e-7, 1e-3, 1e-7, 1e-7])
    assert np.abs(met([slipped], np.arange(5), np.arange(5.0), 1.0).points).max() < 0.001


def test_the_run_that_fits_better_decides_and_their_quarrel_shows():
    good = course(range(3), [0, 0, 0], [0, 1e-5, 1e-5], arrives=False)
    bad = course([3, 2, 1], [0, 0.2, 0.2], [0, 1e-3, 1e-3], arrives=False)
    points, doubts = met([good, bad], np.arange(5), np.arange(5.0), 1.0)
    assert np.abs(points[:4]).max() < 0.005
    assert doubts[2] > 1.5 * met([good], np.arange(5), np.arange(5.0), 1.0).doubts[2]
    assert np.isnan(points[4]).all()
    assert np.isinf(doubts[4]).all()
