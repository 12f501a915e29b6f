import zlib

import av
import numpy as np
import pytest

from poseapp.base.progress import Cancelled, Progress
from poseapp.media import indexing
from poseapp.media.opening import open_media
from poseapp.media.source import Watcher
from tests.media.clips import (
    MPEG,
    SIZE,
    X264,
    X264_OPEN,
    X265,
    ffmpeg,
    ffmpeg_frames,
    number_in,
    numbers_read,
    write_clip,
)

VPX = {"g": "12", "cpu-used": "8", "b": "500k"}
KINDS = {
    "b_frames.mp4": ("libx264", X264),
    "b_frames.mkv": ("libx264", X264),
    "b_frames.ts": ("libx264", X264),
    "b_frames.avi": ("libx264", X264),
    "b_frames.flv": ("libx264", X264),
    "b_frames.h264": ("libx264", X264),
    "no_b_frames.avi": ("libx264", {"g": "12", "bf": "0"}),
    "no_b_frames.h264": ("libx264", {"g": "12", "bf": "0"}),
    "intra_refresh.mp4": ("libx264", {"x264-params": "keyint=12:intra-refresh=1:bframes=0"}),
    "open_gop.mp4": ("libx264", X264_OPEN),
    "open_gop.ts": ("libx264", X264_OPEN),
    "open_gop.avi": ("libx264", X264_OPEN),
    "open_gop.h264": ("libx264", X264_OPEN),
    "h265.mp4": ("libx265", X265),
    "h265.mkv": ("libx265", X265),
    "h265.ts": ("libx265", X265),
    "h265.hevc": ("libx265", X265),
    "mpeg4.avi": ("mpeg4", MPEG),
    "mpeg4.mp4": ("mpeg4", MPEG),
    "mpeg2.ts": ("mpeg2video", MPEG),
    "mpeg2.mpg": ("mpeg2video", MPEG),
    "mpeg2.m2v": ("mpeg2video", MPEG),
    "vp8.webm": ("libvpx", VPX),
    "vp9.webm": ("libvpx-vp9", VPX),
    "mjpeg.avi": ("mjpeg", {}),
    "mjpeg.mjpeg": ("mjpeg", {}),
    "raw.avi": ("rawvideo", {}),
    "raw.y4m": ("rawvideo", {}),
}


def write_kind(folder, name, **settings):
    layout = "yuvj420p" if name.startswith("mjpeg") else "yuv420p"
    return write_clip(folder / name, *KINDS[name], layout=layout, **settings)


@pytest.mark.parametrize("name", KINDS)
def test_every_seek_gives_the_frame_that_was_written(tmp_path, name, capfd):
    path = write_kind(tmp_path, name)
    capfd.readouterr()
    with open_media(path) as media:
        assert numbers_read(media) == list(range(50))
        assert (media.info.size, media.info.images) == (SIZE, None)
        np.testing.assert_allclose(media.info.times, np.arange(50) / 25)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", [name for name in KINDS if name != "intra_refresh.mp4"])
def test_indexing_decodes_only_the_first_frames(tmp_path, name, monkeypatch):
    survey = indexing._survey

    def refuse_full_decode(path, table, progress, most=None, skim=False):
        assert skim or most
        return survey(path, table, progress, most, skim)

    monkeypatch.setattr(indexing, "_survey", refuse_full_decode)
    # Only at a real size does the MPEG-4 decoder notice that its packets are too short.
    settings = {"size": (1024, 576), "ticks": range(14)} if name == "mpeg4.avi" else {}
    open_media(write_kind(tmp_path, name, **settings)).close()


def test_a_codec_that_cannot_be_skimmed_is_indexed_by_decoding(tmp_path, monkeypatch):
    monkeypatch.setattr(indexing, "can_skim", lambda codec: False)
    with open_media(write_kind(tmp_path, "open_gop.avi")) as media:
        assert numbers_read(media) == list(range(50))


@pytest.mark.parametrize("name", ["b_frames.mp4", "b_frames.ts", "vp9.webm", "no_b_frames.avi"])
def test_variable_rate_and_dropped_frames_keep_their_times(tmp_path, name):
    ticks = np.cumsum([0, *np.random.default_rng(1).choice([1, 1, 2, 7], 39)]).tolist()
    with open_media(write_kind(tmp_path, name, ticks=ticks)) as media:
        assert numbers_read(media) == list(range(40))
        np.testing.assert_allclose(media.info.times, np.array(ticks) / 25)


@pytest.mark.parametrize("name", ["b_frames.avi", "mpeg4.avi"])
def test_avi_with_b_frames_keeps_a_gap_where_frames_were_dropped(tmp_path, name):
    ticks = [*range(20), *range(30, 50)]
    with open_media(write_kind(tmp_path, name, ticks=ticks)) as media:
        assert numbers_read(media) == list(range(40))
        np.testing.assert_allclose(media.info.times, np.array(ticks) / 25)


@pytest.mark.parametrize(
    "name", ["b_frames.ts", "b_frames.mkv", "open_gop.ts", "open_gop.h264", "mpeg2.ts"]
)
def test_a_stream_cut_between_key_frames_starts_at_the_next_one(tmp_path, name):
    path = write_kind(tmp_path, name, keep=lambda number, packet: number >= 3)
    with open_media(path) as media:
        assert numbers_read(media) == list(range(12, 50))
    assert [number_in(frame) for frame in ffmpeg_frames(path)] == list(range(12, 50))


def test_h265_cut_at_an_open_gop_starts_at_its_key_frame(tmp_path):
    keys = []

    def from_second_key(number, packet):
        keys.extend([number] * packet.is_keyframe)
        return len(keys) > 1

    with open_media(write_kind(tmp_path, "h265.ts", keep=from_second_key)) as media:
        assert numbers_read(media) == list(range(12, 50))


def test_an_edit_list_hides_the_frames_before_its_start(tmp_path):
    path = write_kind(tmp_path, "b_frames.mp4", ticks=range(-17, 33))
    with open_media(path) as media:
        assert numbers_read(media) == list(range(17, 50))
        assert media.info.times[0] == 0
    assert [number_in(frame) for frame in ffmpeg_frames(path)] == list(range(17, 50))


def test_joined_streams_whose_clock_restarts_play_one_after_the_other(tmp_path):
    path = write_kind(tmp_path, "b_frames.ts", ticks=range(20))
    path.write_bytes(path.read_bytes() * 2)
    with open_media(path) as media:
        assert numbers_read(media) == [*range(20)] * 2
        np.testing.assert_allclose(media.info.times, np.arange(40) / 25)


def test_b_frames_copied_into_mp4_without_their_times_are_in_order(tmp_path):
    ffmpeg("-i", write_kind(tmp_path, "b_frames.avi"), "-c", "copy", tmp_path / "copy.mp4")
    expected = [number_in(frame) for frame in ffmpeg_frames(tmp_path / "copy.mp4")]
    with open_media(tmp_path / "copy.mp4") as media:
        assert numbers_read(media) == expected


@pytest.mark.parametrize("name", ["sound.mp4", "sound.ts", "sound.avi", "sound.mkv"])
def test_a_sound_track_does_not_disturb_seeking(tmp_path, name):
    source = write_kind(tmp_path, "b_frames.mp4")
    sound = ["-f", "lavfi", "-i", "sine=d=2", "-map", "1", "-map", "0"]
    ffmpeg("-i", source, *sound, "-c:v", "copy", tmp_path / name)
    with open_media(tmp_path / name) as media:
        assert numbers_read(media) == list(range(50))


def test_frames_falsely_marked_as_key_frames_are_not_started_from(tmp_path):
    def mark(number, packet):
        packet.is_keyframe = True
        return True

    path = write_clip(tmp_path / "marked.avi", "mpeg4", {**MPEG, "bf": "0"}, keep=mark)
    with av.open(path) as container:
        expected = [frame.to_ndarray(format="bgra") for frame in container.decode(video=0)]
    with open_media(path) as media:
        for index in [30, 7, 49, 18]:
            np.testing.assert_array_equal(media.read(index).bgra(), expected[index])


def test_a_single_frame_is_a_video(tmp_path):
    with open_media(write_clip(tmp_path / "one.mp4", ticks=[0])) as media:
        assert numbers_read(media) == [0]
        assert media.info.times.tolist() == [0]


@pytest.mark.parametrize("name", ["b_frames.mp4", "b_frames.ts"])
def test_a_read_given_up_at_any_step_does_not_spoil_the_next(tmp_path, name):
    def give_up_after(steps):
        left = iter(range(steps))

        def check():
            if next(left, None) is None:
                raise Cancelled

        return Watcher(check, lambda index, frame: None, 0)

    with open_media(write_kind(tmp_path, name)) as media:
        for steps in range(10):
            media.read(2)
            with pytest.raises(Cancelled):
                media.read(35, give_up_after(steps))
            assert number_in(media.read(30).bgra()) == 30


def test_indexing_reports_progress_and_can_be_cancelled(tmp_path):
    path = write_kind(tmp_path, "b_frames.avi")
    reports = []
    open_media(path, progress=Progress(lambda done, text: reports.append(done))).close()
    assert reports == sorted(reports) and reports[-1] == 1
    progress = Progress(lambda done, text: progress.cancel())
    with pytest.raises(Cancelled):
        open_media(path, progress=progress)


def test_packed_b_frames_are_counted_even_if_the_first_frames_have_none(shared, monkeypatch):
    monkeypatch.setattr(indexing, "_HEAD", 1)
    with open_media(shared / "data/seated/cam1/video.avi") as media:
        assert len(media.info.times) == 426


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("single-camera/opencap_walk/video.mp4", 75),
        ("single-camera/golfdb_test_video.mp4", 264),
        ("seated/cam1/video.avi", 426),
        ("charuco/cam_0.mp4", 57),
    ],
)
def test_seeks_in_real_recordings_match_a_sequential_decode(shared, name, count):
    path = shared / "data" / name
    chosen = [0, count - 1, *np.random.default_rng(0).choice(count, 6).tolist()]
    with av.open(path) as container:
        expected = [
            zlib.crc32(frame.to_ndarray(format="bgra").tobytes()) if index in chosen else None
            for index, frame in enumerate(container.decode(video=0))
        ]
    with open_media(path) as media:
        assert len(media.info.times) == len(expected) == count
        for index in chosen:
            assert zlib.crc32(media.read(index).bgra()) == expected[index]
