import tracemalloc

import cv2
import numpy as np
import pytest

from poseapp.base.arrays import known
from poseapp.media.frames import PixelFrame
from poseapp.tracking.carrying.carrier import Carrier
from tests.tracking.carrying.spots import drawn, keys_at, pattern

SIZE = (320, 200)


def swinging(frames=17, speed=5.0):
    """Two joints, far from any straight line between key frames."""
    steps = np.arange(frames)
    one = np.column_stack([60 + speed * steps, 70 + 25 * np.sin(steps * np.pi / 8)])
    return np.stack([one, one * [1, -1] + [30, 215]], axis=1)


def carried(pictures, keys, size=SIZE):
    carrier = Carrier(keys, size, lambda: None)
    for index, grey in enumerate(pictures):
        if carrier.wants(index):
            frame = None if grey is None else PixelFrame(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGRA))
            carrier.see(index, frame)
    return carrier.trail()


def errors(trail, truth):
    return np.linalg.norm(trail.pixels - truth, axis=-1)


@pytest.mark.parametrize("frames", [[0, 16], [0], [16], [7]])
def test_joints_are_followed_on_both_sides_of_key_frames(frames):
    truth = swinging()
    trail = carried(drawn(truth, SIZE), keys_at(truth, frames))
    assert errors(trail, truth).max() < 1.0
    assert 0.3 < trail.confidence.min() <= trail.confidence.max() <= 0.99


def test_a_large_picture_is_followed_in_its_own_pixels():
    truth = 4 * swinging(9) + 1.5
    trail = carried(drawn(swinging(9), SIZE, 4), keys_at(truth, [0], 800.0), (1280, 800))
    assert errors(trail, truth).max() < 2.5


def test_each_joint_has_its_own_key_frames():
    truth = swinging()
    keys = keys_at(truth, ([2, 14, 9], [0, 0, 1]))
    assert errors(carried(drawn(truth, SIZE), keys), truth).max() < 1.0


def test_drift_is_spread_between_the_key_frames_and_costs_confidence():
    shown = swinging()
    truth = shown + np.linspace(0, 4, 17)[:, None, None] * [1, 0]
    trail = carried(drawn(shown, SIZE), keys_at(truth, [0, 16]))
    assert errors(trail, truth).max() < 1.0
    exact = carried(drawn(shown, SIZE), keys_at(shown, [0, 16]))
    assert (trail.confidence[8] < exact.confidence[8] - 0.05).all()


def test_a_hidden_joint_is_lost_from_both_sides():
    truth = swinging()
    shown = truth.copy()
    shown[7:10, 0] = np.nan
    trail = carried(drawn(shown, SIZE), keys_at(truth, [0, 16]))
    assert np.array_equal(known(trail.pixels), known(shown))
    assert np.nanmax(errors(trail, truth)) < 1.0


def test_a_joint_does_not_leave_with_what_slides_over_it():
    truth = np.tile([100.0, 100.0], (30, 1, 1))
    board, pictures = 110 + pattern(7, (200, 320), 30), list(drawn(truth, SIZE))
    for index, picture in enumerate(pictures):
        picture[:, : 60 + 4 * index] = board[:, -60 - 4 * index :].clip(0, 255)
    trail = carried(pictures, keys_at(truth, [0]))
    assert errors(trail, truth)[:7].max() < 1.0
    assert not known(trail.pixels[14:]).any()


def test_no_run_passes_an_absent_joint_or_an_unreadable_picture():
    truth = swinging()
    keys, pictures = keys_at(truth, [0]), list(drawn(truth, SIZE))
    keys.stops[5, 0], pictures[10] = True, None
    assert known(carried(pictures, keys).pixels).sum(axis=0).tolist() == [5, 10]


def test_a_long_gap_keeps_few_pictures(monkeypatch):
    monkeypatch.setattr("poseapp.tracking.carrying.carrier.MOST_BYTES", 500_000)
    truth = swinging(120, 1.0)[:, :1]
    tracemalloc.start()
    trail = carried(drawn(truth, SIZE), keys_at(truth, [0, 119]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert errors(trail, truth).max() < 2.0
    assert peak < 120 * SIZE[0] * SIZE[1] / 2
