import av
import cv2
import numpy as np
import pytest

from poseapp.background import sampling
from poseapp.background.probing import probe
from poseapp.base.progress import Cancelled, Progress
from poseapp.media.opening import open_media
from tests.background.footage import (
    SIZE,
    Footage,
    captioned,
    no_boxes,
    noisy,
    paste,
    path,
    texture,
    windows,
)

BLANK = np.full(SIZE[::-1], 90, np.uint8)


def probed(pictures):
    return probe(Footage(pictures), no_boxes(len(pictures)), Progress())


@pytest.mark.parametrize("dress", [list, captioned])
@pytest.mark.parametrize(
    "sweep",
    [
        path(12, 200),
        path(12, 3, 1),
        path(12, 150 * np.sin(np.linspace(0, np.pi, 12))),
        path(12, zoom=0.04),
        path(12, roll=0.03),
        path(12, np.r_[np.zeros(10), 10, 30]),
        path(40, np.linspace(-1000, 1000, 40)),
    ],
    ids=["pan", "drift", "there and back", "zoom", "roll", "late", "far"],
)
def test_any_motion_is_noticed(sweep, dress):
    assert probed(dress(windows(sweep))) == "moving"


def test_a_big_subject_does_not_make_a_camera_move():
    pictures = windows(path(12))
    for frame, picture in enumerate(pictures):
        paste(picture, (40 + 10 * frame, 20, 320 + 10 * frame, 250))
    assert probed(pictures) == "still"


@pytest.mark.parametrize("hidden", [slice(0, 3), slice(5, 8)])
def test_a_board_that_fills_the_picture_for_a_while_does_not_make_a_camera_move(hidden):
    pictures = windows(path(12))
    pictures[hidden] = windows(path(3, 40), texture(3))
    assert probed(pictures) == "still"


def test_a_masked_subject_that_is_followed_does_not_make_a_camera_still():
    pictures, box = windows(path(12, 100)), (90, 20, 390, 270)
    for picture in pictures:
        paste(picture, box)
    assert probe(Footage(pictures), np.tile(box, (12, 1, 1)), Progress()) == "moving"


@pytest.mark.parametrize("noise", [0, 8])
def test_blank_video_is_unknown(noise):
    assert probed(noisy([BLANK] * 12, noise)) == "unknown"


def test_damaged_and_blank_frames_are_passed_over():
    assert probed([None, BLANK, *windows(path(9)), None]) == "still"
    assert probed([None, BLANK, *windows(path(9, 50)), None]) == "moving"


def test_a_single_picture_is_still():
    assert probed(windows(path(1))) == "still"


def test_it_stops_when_cancelled():
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        probe(Footage([BLANK] * 3), no_boxes(3), progress)


@pytest.mark.parametrize("group", [10, 1000])
def test_samples_span_the_video_and_use_its_key_frames(tmp_path, monkeypatch, group):
    with av.open(tmp_path / "a.mp4", "w") as container:
        options = {"g": str(group), "sc_threshold": "0", "preset": "ultrafast"}
        stream = container.add_stream("libx264", 25, options, width=64, height=48)
        for number in range(200):
            picture = cv2.cvtColor(np.full((48, 64), number, np.uint8), cv2.COLOR_GRAY2RGB)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(stream.encode(None))
    monkeypatch.setattr(sampling, "_FOR_THE_END", 64 * 48 * 12)
    with open_media(tmp_path / "a.mp4") as media:
        frames = sampling.sample(media, lambda _, frame: frame, Progress())
    numbers = list(frames)
    assert numbers[0] == 0 and numbers[-1] == 199 and np.diff(numbers).max() <= 40
    np.testing.assert_allclose([frame.rgb().mean() for frame in frames.values()], numbers, atol=3)
    assert group > 200 or all(number % group == 0 for number in numbers[:-1])


@pytest.mark.parametrize(
    ("name", "state"),
    [
        *((f"data/charuco/cam_{camera}.mp4", "still") for camera in range(4)),
        ("data/seated/cam1/video.avi", "still"),
        ("cases/court-panning/cam5.mp4", "moving"),
        ("data/single-camera/davis_paragliding-launch.mp4", "moving"),
    ],
)
def test_real_cameras_are_told_apart(shared, name, state):
    with open_media(shared / name) as media:
        assert probe(media, no_boxes(len(media.info.times)), Progress()) == state
