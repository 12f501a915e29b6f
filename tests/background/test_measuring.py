import weakref

import cv2
import numpy as np
import pytest

from poseapp.background import keys, matching, tracking
from poseapp.background.measuring import measure
from poseapp.base.progress import Cancelled, Progress
from poseapp.geometry.sweeps import ROLL, ZOOM, X, Y, relative_to
from poseapp.media.opening import open_media
from poseapp.media.writing import write_video
from tests.background.footage import (
    SIZE,
    Footage,
    captioned,
    errors,
    measured,
    no_boxes,
    noisy,
    paste,
    path,
    texture,
    turning,
    window,
    windows,
)
from tests.background.mismatch import mismatch

BLANK = np.full(SIZE[::-1], 90, np.uint8)


def test_pan_tilt_roll_and_zoom_are_measured_in_a_compressed_video(tmp_path):
    size, truth = (1282, 722), path(16, 300, -60, 0.1, 0.3)
    pictures = (cv2.cvtColor(window(texture(), row, size), cv2.COLOR_GRAY2RGB) for row in truth)
    write_video(tmp_path / "pan.mp4", pictures, 12)
    with open_media(tmp_path / "pan.mp4") as media:
        sweep, slips = measure(media, no_boxes(16), Progress())
    assert not sweep[0].any() and slips[0] == 0 and (slips[1:] > 0).all()
    assert errors(sweep, truth, size).max() < 0.6


def test_a_camera_at_rest_does_not_drift():
    sweep, _ = measured(windows(path(40), noise=5))
    assert errors(sweep, path(40)).max() < 0.1


def test_fast_jerky_pans_are_followed():
    steps = [0, 0, 72, 72, 72, -72, 60, 72, 0, 72, 72, 30, 72, 72]
    truth = path(14, np.cumsum(steps), 40 * np.sin(np.arange(14)))
    sweep, slips = measured(windows(truth))
    assert np.isfinite(slips).all() and errors(sweep, truth).max() < 0.5


def test_motion_blur_that_comes_and_goes_is_survived():
    steps = np.array([0, 2, 10, 30, 50, 70, 70, 70, 50, 30, 10, 2, 0])
    truth = path(13, np.cumsum(steps))
    # The shutter is open for half of each frame.
    pictures = [
        cv2.blur(window(texture(), row), (step // 4 * 2 + 1, 1))
        for row, step in zip(truth, steps, strict=True)
    ]
    sweep, slips = measured(noisy(pictures, 2))
    assert np.isfinite(slips).all() and errors(sweep, truth).max() < 3


@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_a_threefold_zoom_with_roll_is_followed(factor):
    truth = path(30, 100, 0, 0.4, np.log(factor)) + np.array([0, 0, 0, 0.6 * (factor < 1)])
    sweep, _ = measured(windows(truth))
    assert errors(sweep, truth).max() < 1


@pytest.mark.parametrize(("roll", "zoom"), [(0.3, 0.0), (0.0, 0.25), (-0.2, -0.2)])
def test_a_sudden_roll_or_zoom_is_found(roll, zoom):
    truth = path(2, 30, -10, roll, zoom)
    sweep, slips = measured(windows(truth))
    assert np.isfinite(slips).all() and errors(sweep, truth).max() < 0.5


def test_faint_grass_is_enough():
    truth = path(20, 400, 30, 0.05, 0.1)
    sweep, slips = measured(windows(truth, texture(2, (2,), 3.0), noise=2))
    assert np.isfinite(slips).all() and errors(sweep, truth).max() < 1


def test_texture_drowned_in_noise_is_followed_by_phase_correlation():
    truth = path(10, 200, 20, 0.02, 0.03)
    sweep, slips = measured(windows(truth, texture(2, (2,), 3.0), noise=6))
    assert np.isfinite(slips).all() and errors(sweep, truth).max() < 2


def test_changes_of_exposure_do_not_matter():
    truth = path(12, 200)
    gains = 1 + 0.4 * np.sin(np.arange(12))
    pictures = [cv2.multiply(p, gain) for p, gain in zip(windows(truth), gains, strict=True)]
    assert errors(measured(pictures)[0], truth).max() < 0.3


@pytest.mark.parametrize(("focal", "half_hidden"), [(700.0, False), (700.0, True), (2000.0, False)])
def test_a_turning_camera_is_unbiased_at_the_centre(focal, half_hidden):
    pans = np.linspace(0, 800 / focal, 21)
    boxes = np.tile([0.0, 0.0, 200.0, 270.0], (21, 1, 1)) if half_hidden else None
    sweep, _ = measured(turning(pans, 0 * pans, focal), boxes)
    np.testing.assert_allclose(sweep[:, X], focal * pans, atol=3)
    np.testing.assert_allclose(sweep[:, Y], 0, atol=1.5)
    np.testing.assert_allclose(sweep[:, [ROLL, ZOOM]], 0, atol=0.005)


def test_a_masked_subject_may_fill_most_of_the_picture():
    truth, box = path(15, 200, 20), (70, 20, 410, 270)
    pictures = windows(truth)
    for picture in pictures:
        paste(picture, box)
    sweep, _ = measured(pictures, np.tile([box, [np.nan] * 4], (15, 1, 1)))
    assert errors(sweep, truth).max() < 0.5


@pytest.mark.parametrize("distance", [6, 500])
def test_an_unmasked_subject_and_passers_by_do_not_capture_it(distance):
    truth = path(20, distance)
    pictures = windows(truth)
    for frame, picture in enumerate(pictures):
        paste(picture, (190, 40, 300, 250))
        paste(picture, (20 + 5 * frame, 90, 70 + 5 * frame, 230), seed=6)
        paste(picture, (420 - 3 * frame, 30, 470 - 3 * frame, 170), seed=7)
    assert errors(measured(pictures)[0], truth).max() < 0.5


@pytest.mark.parametrize("steps", [[0.3] * 15, [0] * 4 + [60] * 7 + [0] * 4])
def test_captions_and_black_bars_do_not_capture_it(steps):
    truth = path(15, np.cumsum(steps))
    pictures = windows(truth, texture(2, (2,), 4.0))
    for picture in pictures:
        picture[:, :50] = picture[:, -50:] = picture[:25] = 0
    assert errors(measured(captioned(pictures))[0], truth).max() < 0.8


def test_captions_over_nothing_are_not_a_background():
    truth = path(12, 200)
    pictures = windows(truth)
    pictures[5:8] = noisy([BLANK] * 3, 2)
    sweep, slips = measured(captioned(pictures))
    assert np.flatnonzero(np.isinf(slips)).tolist() == [5, 6, 7, 8]
    assert errors(sweep, truth)[8:].max() < 0.5


@pytest.mark.parametrize("gap", [None, BLANK, *noisy([BLANK], 20)], ids=["bad", "blank", "snow"])
def test_the_sweep_waits_where_the_background_is_lost_and_then_finds_its_place(gap):
    truth = path(14, 260, 30)
    pictures = windows(truth)
    pictures[6] = gap
    pictures[7:9] = None, BLANK
    sweep, slips = measured(pictures)
    assert np.flatnonzero(np.isinf(slips)).tolist() == [6, 7, 8, 9]
    np.testing.assert_allclose(sweep[6:9], sweep[[5, 5, 5]], atol=1e-9)
    assert errors(sweep, truth)[9:].max() < 0.3


@pytest.mark.parametrize("dress", [list, captioned])
def test_after_a_cut_it_carries_on_and_after_a_cut_back_it_knows_the_place(dress):
    truth = path(24, 690)
    truth[18:] = truth[1:7]
    pictures = windows(truth)
    pictures[12:18] = windows(truth[12:18], texture(3))
    sweep, slips = measured(dress(pictures))
    assert np.flatnonzero(np.isinf(slips)).tolist() == [12, 18]
    np.testing.assert_allclose(sweep[12], sweep[11], atol=1e-6)
    assert errors(relative_to(sweep[12:18], sweep[12]), truth[12:18]).max() < 0.4
    assert errors(sweep, truth)[18:].max() < 0.4


def test_a_stretch_begun_in_an_unknown_place_is_put_right_when_it_meets_a_known_one():
    truth = path(24, np.r_[0, 20, 40, 0, np.linspace(800, 40, 20)])
    pictures = windows(truth)
    pictures[3] = BLANK
    assert errors(measured(pictures)[0], truth)[4:].max() < 1


def test_a_video_may_begin_blank_or_damaged():
    truth = path(6, 50)
    sweep, slips = measured([None, BLANK, *windows(truth)])
    assert not sweep[:3].any() and slips[:3].tolist() == [0, np.inf, np.inf]
    assert errors(sweep[2:], truth).max() < 0.2


@pytest.mark.parametrize("shape", [(270, 480), (2, 2), (9, 2000), (40, 30)])
@pytest.mark.parametrize("noise", [0, 10])
def test_video_of_nothing_is_lost_throughout(shape, noise):
    sweep, slips = measured(noisy([np.full(shape, 90)] * 5, noise))
    assert not sweep.any() and np.isinf(slips[1:]).all()


def test_a_single_frame_has_a_sweep():
    sweep, slips = measured(windows(path(1)))
    assert sweep.tolist() == [[0, 0, 0, 0]] and slips.tolist() == [0]


def test_coming_back_removes_the_drift_without_a_jump(monkeypatch):
    # No flat panorama holds a loop on a sphere, so this one is sure to drift.
    angles = np.linspace(0, 2 * np.pi, 50)
    pictures = turning(0.2 * np.sin(angles), 0.1 * (1 - np.cos(angles)), 1500.0)
    closed, _ = measured(pictures)
    monkeypatch.setattr(keys, "MOST_KEYS", 1)
    drifting, _ = measured(pictures)
    assert errors(drifting, path(50))[-1] > 10
    assert errors(closed, path(50))[-1] < 2
    assert np.abs(np.diff(closed - drifting, 2, axis=0)[:, :2]).max() < 1


@pytest.mark.parametrize("noise", [1, 12])
def test_slips_are_about_as_large_as_the_errors_of_the_steps(noise):
    truth = path(30, 411, 37, 0.05, 0.1)
    sweep, slips = measured(windows(truth, texture(contrast=20.0), noise))
    wrong = relative_to(sweep[1:], sweep[:-1]) - relative_to(truth[1:], truth[:-1])
    assert 0.25 < np.sqrt(np.mean((wrong[:, :2] / slips[1:, None]) ** 2)) < 1.5


def test_an_easy_pan_needs_no_search(monkeypatch):
    monkeypatch.setattr(matching, "correlation", None)
    truth = path(30, 0.3 * np.arange(30) ** 2)
    assert errors(measured(windows(truth))[0], truth).max() < 0.3


def test_only_so_many_pictures_are_held(monkeypatch):
    alive, counts, pick = weakref.WeakSet(), [], tracking.pick

    def counting(view):
        alive.add(view)
        counts.append(len(alive))
        return pick(view)

    monkeypatch.setattr(keys, "MOST_KEYS", 2)
    monkeypatch.setattr(tracking, "pick", counting)
    measured(windows(path(16, np.linspace(-900, 900, 16))))
    assert len(counts) > 12 and max(counts) <= 4


def test_the_same_video_gives_the_same_sweep():
    pictures = windows(path(8, 300), noise=8)
    np.testing.assert_array_equal(measured(pictures)[0], measured(pictures)[0])


def test_it_stops_when_cancelled():
    reports = []

    def listen(done, text):
        reports.append(done)
        if done >= 0.5:
            progress.cancel()

    progress = Progress(listen)
    with pytest.raises(Cancelled):
        measure(Footage(windows(path(8))), no_boxes(8), progress)
    assert reports == [0, 0.125, 0.25, 0.375, 0.5]


def test_a_real_pan_gives_a_clean_overlay(shared):
    with open_media(shared / "data/single-camera/davis_paragliding-launch.mp4") as media:
        sweep, slips = measure(media, no_boxes(80), Progress())
        frames = [0, 20, 40, 60, 79]
        pictures = [media.read(frame).rgb() for frame in frames]
    assert np.isfinite(slips).all() and abs(sweep[-1, X]) > 500
    # The lens is not a long one, and the grass is near, so no similarity is exact.
    for at in range(4):
        assert mismatch(*pictures[at : at + 2], sweep[frames[at : at + 2]]) < 3
