from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from av.video.reformatter import ColorRange, Colorspace

from poseapp.media.opening import open_media
from tests.media.clips import ffmpeg_frames, picture, write_clip

ORANGE = (220, 120, 30)


def orange(number, size):
    return np.full((size[1], size[0], 3), ORANGE, np.uint8)


@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le"])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_phone_video_is_shown_upright(tmp_path, degrees, mirrored, layout):
    path = write_clip(
        tmp_path / "phone.mp4",
        options={"qp": "1"},
        ticks=range(4),
        size=(100, 60),
        layout=layout,
        prepare=lambda stream: stream.set_display_rotation(degrees, hflip=mirrored),
    )
    expected = np.rot90(picture(3, (100, 60)), degrees // 90)[:, :: -1 if mirrored else 1]
    with open_media(path) as media:
        assert media.info.size == expected.shape[1::-1]
        np.testing.assert_allclose(media.read(3).rgb(), expected, atol=6)


def test_rotation_agrees_with_the_ffmpeg_command(tmp_path):
    path = write_clip(tmp_path / "phone.mov", prepare=lambda it: it.set_display_rotation(-90))
    with open_media(path) as media:
        np.testing.assert_allclose(media.read(5).rgb(), ffmpeg_frames(path, (64, 96))[5], atol=3)


@pytest.mark.parametrize("degrees", [0, 90])
@pytest.mark.parametrize("levels", [ColorRange.MPEG, ColorRange.JPEG])
@pytest.mark.parametrize(
    ("matrix", "tag"), [(Colorspace.ITU601, 6), (Colorspace.ITU709, 1), (Colorspace.BT2020, 9)]
)
def test_colours_follow_the_tagged_matrix_and_range(tmp_path, matrix, tag, levels, degrees):
    def prepare(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = tag, levels
        stream.set_display_rotation(degrees)

    colours = {"dst_colorspace": matrix, "dst_color_range": levels}
    path = write_clip(tmp_path / "a.mp4", ticks=[0], draw=orange, prepare=prepare, **colours)
    with open_media(path) as media:
        np.testing.assert_allclose(media.read(0).rgb()[20, 20], ORANGE, atol=3)


@pytest.mark.parametrize("size", [(97, 65), (98, 66), (90, 64)])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p", "yuv444p10le", "yuva420p", "bgra"])
def test_any_size_and_layout_converts_up_to_the_edges(tmp_path, size, layout):
    path = write_clip(
        tmp_path / "a.mkv", "ffv1", {}, ticks=[0], size=size, layout=layout, draw=orange
    )
    with open_media(path) as media:
        frame = media.read(0)
    bgra, rgb = frame.bgra(), frame.rgb()
    assert bgra.shape == (size[1], size[0], 4) and bgra.dtype == np.uint8
    assert bgra.flags.c_contiguous and rgb.flags.c_contiguous
    assert (bgra[..., 3] == 255).all()
    np.testing.assert_allclose(rgb, orange(0, size), atol=3)
    np.testing.assert_array_equal(bgra[..., 2::-1], rgb)


@pytest.mark.parametrize("layout", ["gray", "bgr24", "bgra"])
def test_uncompressed_avi_is_the_right_way_up(tmp_path, layout):
    path = write_clip(tmp_path / "a.avi", "rawvideo", {}, ticks=range(4), layout=layout)
    with open_media(path) as media:
        np.testing.assert_allclose(media.read(3).rgb(), picture(3), atol=2)


def test_a_frame_is_held_in_less_memory_than_its_pixels(tmp_path):
    with open_media(write_clip(tmp_path / "a.mp4", ticks=[0], size=(640, 480))) as media:
        assert 1.5 <= media.read(0).nbytes / (640 * 480) < 2


def test_threads_convert_a_frame_while_others_are_decoded(tmp_path):
    with open_media(write_clip(tmp_path / "a.mp4")) as media, ThreadPoolExecutor(2) as pool:
        frame = media.read(7)
        expected = frame.bgra()
        conversions = [pool.submit(frame.bgra) for _ in range(200)]
        for index in range(50):
            media.read(index).rgb()
        assert all(np.array_equal(done.result(), expected) for done in conversions)


@pytest.mark.parametrize("layout", ["yuv420p", "yuv444p"])
def test_a_tall_frame_keeps_its_rows_whole_halved_and_turned(tmp_path, layout):
    path = write_clip(
        tmp_path / "a.mkv", "ffv1", {}, ticks=range(6), size=(100, 300), layout=layout
    )
    with open_media(path) as media:
        frame = media.read(5)
    whole = picture(5, (100, 300))
    np.testing.assert_allclose(frame.bgra()[..., :3], whole, atol=3)
    halved = whole.reshape(150, 2, 50, 2, 3).mean(axis=(1, 3))
    halving = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25]])
    for sampling in ("linear", "average"):
        np.testing.assert_allclose(
            frame.warped(halving, (50, 150), sampling)[..., :3], halved, atol=3
        )
    turning = np.array([[0, -1, 299.0], [1, 0, 0]])
    turned = frame.warped(turning, (299, 99), "nearest")[..., :3]
    np.testing.assert_allclose(turned, np.rot90(whole, -1)[:99, :299], atol=3)


@pytest.mark.parametrize("halvings", [0, 1, 2])
@pytest.mark.parametrize(("layout", "size"), [("gray", (98, 66)), ("bgra", (97, 65))])
def test_grey_is_the_mean_of_whole_blocks(tmp_path, layout, size, halvings):
    levels = np.random.default_rng(0).integers(0, 256, size[::-1], np.uint8)
    path = write_clip(
        tmp_path / "a.mkv",
        "ffv1",
        {},
        ticks=[0],
        size=size,
        layout=layout,
        draw=lambda *_: np.dstack([levels] * 3),
    )
    with open_media(path) as media:
        grey = media.read(0).grey(halvings)
    side, rows, columns = 2**halvings, size[1] >> halvings, size[0] >> halvings
    blocks = levels[: rows * side, : columns * side].reshape(rows, side, columns, side)
    np.testing.assert_allclose(grey, blocks.mean(axis=(1, 3)), atol=1.5)
    assert grey.flags.writeable and grey.flags.c_contiguous
