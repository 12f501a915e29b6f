import numpy as np
import pytest

from poseapp.background.correcting import corrected
from poseapp.geometry.sweeps import ROLL, X, relative_to, to_panorama, to_picture
from tests.background.footage import CENTRE, SIZE, errors, path

POINTS = np.array([[-60.0, -80.0], [220.0, 90.0], [40.0, 100.0]])


def clicked(truth, frames, points=(0, 1)):
    return np.array(
        [[p, f, *(to_picture(truth[f], POINTS[p]) + CENTRE)] for p in points for f in frames]
    )


def sure(count, slip=0.05):
    return np.r_[0, np.full(count - 1, slip)]


def lose(truth, first, last):
    """As measured if the steps into frames `first` to `last` were lost."""
    steps = relative_to(truth[1:], truth[:-1])
    steps[first - 1 : last] = 0
    sweep, slips = np.zeros_like(truth), sure(len(truth))
    for frame, step in enumerate(steps):
        sweep[frame + 1] = *to_panorama(sweep[frame], step[:2]), *(sweep[frame] + step)[2:]
    slips[first : last + 1] = np.inf
    return sweep, slips


@pytest.mark.parametrize(
    "clicks",
    [
        np.empty((0, 4)),
        [[0, 3, 10, 10], [1, 5, 90, 10]],
        [[0, 3, 10, 10], [0, 3, 20, 10]],
        [[0, 3, 10, 10], [0, 99, 20, 10], [0, -1, 5, 5], [0, 5, np.nan, 5]],
    ],
)
def test_clicks_that_tie_no_frames_change_nothing(clicks):
    sweep, slips = lose(path(10, 50), 4, 5)
    after = corrected(sweep, slips, SIZE, np.array(clicks, float))
    np.testing.assert_array_equal(after[0], sweep)
    np.testing.assert_array_equal(after[1], slips)


def test_one_point_corrects_the_shift_and_leaves_roll_and_zoom():
    truth = path(41, 150, 20, 0.1, 0.2)
    drifting = truth + path(41, 12, -9)
    sweep, _ = corrected(drifting, sure(41), SIZE, clicked(truth, [0, 40], [0]))
    assert errors(sweep, truth).max() < 0.3
    np.testing.assert_allclose(sweep[:, ROLL:], truth[:, ROLL:], atol=1e-6)


def test_two_points_correct_roll_and_zoom_too():
    truth = path(41, 150, 20, 0.1, 0.2)
    sweep, _ = corrected(path(41, 140, 30, 0.2, 0.1), sure(41), SIZE, clicked(truth, [0, 40]))
    assert errors(sweep, truth)[-1] < 0.2 and errors(sweep, truth).max() < 4


def test_slightly_careless_clicks_do_not_spoil_a_good_sweep():
    truth = path(41, 150, 20, 0.1, 0.2)
    clicks = clicked(truth, [0, 10, 20, 30, 40], [0, 1, 2])
    clicks[:, 2:] += np.random.default_rng(0).normal(0, 0.5, (15, 2))
    assert errors(corrected(truth, sure(41, 0.02), SIZE, clicks)[0], truth).max() < 0.2


def test_the_correction_goes_to_the_doubtful_steps():
    truth, slips = path(30, 150), sure(30, 0.02)
    wrong = truth.copy()
    wrong[12:, X] += 8
    slips[12] = 5
    sweep, _ = corrected(wrong, slips, SIZE, clicked(truth, [0, 29], [0]))
    assert errors(sweep, truth).max() < 0.3


def test_a_lost_stretch_is_bridged_smoothly():
    truth = path(40, 0.1 * np.arange(40) ** 2, 20, 0.2, 0.3)
    sweep, slips = corrected(*lose(truth, 15, 24), SIZE, clicked(truth, [5, 33]))
    assert np.isfinite(slips).all() and slips[15:25].min() > 5 * slips[1:15].max()
    assert errors(sweep, truth).max() < 0.3


def test_a_lost_stretch_with_clicks_on_one_side_stays_lost():
    truth = path(40, 150, 20)
    before, slips = lose(truth, 25, 30)
    sweep, after = corrected(before, slips, SIZE, clicked(truth, [2, 20]))
    np.testing.assert_allclose(sweep, before, atol=1e-3)
    np.testing.assert_allclose(after, slips, atol=1e-3)


def test_a_lost_stretch_between_unrelated_points_stays_lost():
    truth = path(40, 150, 20)
    before, slips = lose(truth, 18, 22)
    clicks = np.r_[clicked(truth, [2, 10], [0]), clicked(truth, [30, 38], [1])]
    sweep, after = corrected(before, slips, SIZE, clicks)
    np.testing.assert_allclose(sweep, before, atol=1e-3)
    np.testing.assert_array_equal(np.isinf(after), np.isinf(slips))


def test_clicks_alone_give_a_smooth_sweep():
    time = np.linspace(0, np.pi, 61)
    truth = path(61, 200 * np.sin(time), 30, 0.3 * np.sin(time), np.log(3))
    clicks = clicked(truth, range(0, 61, 10))
    sweep, slips = corrected(np.zeros((61, 4)), np.full(61, np.inf), SIZE, clicks)
    assert not sweep[0].any() and np.isfinite(slips[1:]).all()
    straight = path(61, *(np.interp(range(61), range(0, 61, 10), c) for c in truth[::10].T))
    assert errors(sweep, truth)[::10].max() < 0.05
    assert errors(sweep, truth).max() < errors(straight, truth).max() / 5


def test_a_slip_between_two_neighbouring_clicks_does_not_throw_out_a_long_gap():
    clicks = np.array([[0, 0, 100, 50], [0, 1, 102, 50], [0, 300, 100, 50]], float)
    sweep, _ = corrected(np.zeros((301, 4)), np.full(301, np.inf), SIZE, clicks)
    assert np.abs(sweep).max() < 3


def test_points_may_take_over_from_each_other():
    truth = path(41, 200, 30)
    clicks = np.r_[clicked(truth, [0, 10, 20], [0]), clicked(truth, [20, 30, 40], [1])]
    sweep, _ = corrected(np.zeros((41, 4)), np.full(41, np.inf), SIZE, clicks)
    assert errors(sweep, truth).max() < 0.05


def test_clicks_override_a_stretch_that_was_confidently_wrong():
    truth = path(40, 200, 20, 0.2, 0.2)
    wrong, _ = lose(truth, 16, 25)
    sweep, slips = corrected(wrong, sure(40, 0.01), SIZE, clicked(truth, [0, 15, 25, 39]))
    assert errors(sweep, truth).max() < 0.6
    assert slips[16:26].min() > 1 and slips[1:16].max() < 0.05


def test_a_very_long_take_is_corrected():
    truth = path(100_000, 100 * np.sin(np.arange(100_000) / 5000))
    sweep, slips = truth + path(100_000, 300), sure(100_000)
    slips[50_001:60_001] = np.inf
    clicks = clicked(truth, [*range(0, 100_000, 1000), 99_999])
    assert errors(corrected(sweep, slips, SIZE, clicks)[0], truth).max() < 0.5
