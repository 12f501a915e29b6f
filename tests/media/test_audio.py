import av
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.media.audio import RATE, read_sound
from poseapp.media.opening import open_media
from tests.media.clips import MPEG, number_in, ruin_packet, write_clip
from tests.media.sounds import write_with_sound

MILLISECOND = 1e-3


def pips(times, rate, seconds=2.0):
    """A short tone centred on each of the times."""
    since = np.arange(round(seconds * rate))[:, None] / rate - times
    return 0.5 * (np.exp(-((since / 0.004) ** 2)) * np.cos(2 * np.pi * 1000 * since)).sum(axis=1)


def pip_near(sound, time):
    """When the pip within 0.2 s of that time comes, after frame 0."""
    times = sound.start + np.arange(len(sound.samples)) / RATE
    energy = sound.samples**2 * (np.abs(times - time) < 0.2)
    assert energy.max() > 0.05
    return np.average(times, weights=energy)


def assert_pips(path, *times):
    sound = read_sound(path, Progress())
    assert [pip_near(sound, time) for time in times] == pytest.approx(times, abs=MILLISECOND)
    return sound


def first_number(path):
    with open_media(path) as media:
        return number_in(media.read(0).bgra())


def seconds(packet):
    return float(packet.pts * packet.time_base)


@pytest.mark.parametrize(
    ("name", "codec", "rate", "layout"),
    [
        ("a.mp4", "aac", 44100, "stereo"),
        ("a.mp4", "aac", 16000, "5.1"),
        ("a.mov", "pcm_s16le", 48000, "mono"),
        ("a.mkv", "libopus", 48000, "stereo"),
        ("a.mkv", "aac", 22050, "mono"),
        ("a.ts", "ac3", 48000, "stereo"),
        ("a.ts", "aac", 48000, "stereo"),
    ],
)
def test_sound_is_on_the_clock_of_the_frames_despite_priming(tmp_path, name, codec, rate, layout):
    path = write_with_sound(tmp_path / name, pips([0.3, 1.7], rate), rate, codec, layout=layout)
    sound = assert_pips(path, 0.3, 1.7)
    assert len(sound.samples) / RATE == pytest.approx(2.0, abs=0.1)


def test_sound_of_an_avi_file_starts_with_its_first_frame(tmp_path):
    path = tmp_path / "a.avi"
    write_with_sound(path, pips([0.5], 8000), 8000, "pcm_s16le", video=("mpeg4", {}))
    assert_pips(path, 0.5)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
@pytest.mark.parametrize(("first_tick", "sound_at"), [(10, 0.0), (0, 0.7), (2500, 99.5)])
def test_sound_and_pictures_may_start_at_different_times(tmp_path, name, first_tick, sound_at):
    ticks = range(first_tick, first_tick + 25)
    write_with_sound(tmp_path / name, pips([1.0], 16000), 16000, ticks=ticks, sound_at=sound_at)
    assert_pips(tmp_path / name, sound_at + 1.0 - first_tick / 25)


def test_frames_that_an_edit_list_leaves_out_do_not_count(tmp_path):
    path = tmp_path / "a.mp4"
    write_with_sound(path, pips([1.0], 16000), 16000, ticks=range(-5, 20), sound_at=-0.2)
    assert first_number(path) == 5
    assert_pips(path, 1.0 - 5 / 25)


def test_frames_before_the_first_key_frame_of_a_cut_stream_do_not_count(tmp_path):
    def keep(packet):
        return packet.stream.type == "audio" or seconds(packet) > 0

    path = tmp_path / "a.ts"
    write_with_sound(path, pips([1.0], 16000), 16000, video=("mpeg2video", MPEG), keep=keep)
    assert first_number(path) > 0
    assert_pips(path, 1.0 - first_number(path) / 25)


def test_a_damaged_first_frame_still_counts(tmp_path):
    path = write_with_sound(tmp_path / "a.mp4", pips([1.0], 16000), 16000)
    ruin_packet(path, 0)
    with open_media(path) as media:
        assert number_in(media.read(12).bgra()) == 12
    assert_pips(path, 1.0)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_sound_after_a_gap_keeps_its_time(tmp_path, name):
    def keep(packet):
        return packet.stream.type == "video" or not 0.8 < seconds(packet) < 1.2

    path = write_with_sound(tmp_path / name, pips([0.3, 1.7], 16000), 16000, keep=keep)
    assert_pips(path, 0.3, 1.7)


def ruin_sound(path, chosen):
    data = bytearray(path.read_bytes())
    with av.open(path) as container:
        for packet in container.demux(audio=0):
            if packet.size and chosen(seconds(packet)):
                data[packet.pos : packet.pos + packet.size] = b"\x55" * packet.size
    path.write_bytes(data)


def test_sound_after_damaged_packets_keeps_its_time(tmp_path):
    path = write_with_sound(tmp_path / "a.mp4", pips([0.3, 1.7], 16000), 16000)
    ruin_sound(path, lambda time: 0.8 < time < 1.2)
    assert_pips(path, 0.3, 1.7)


def test_the_sample_rate_may_change_within_a_file(tmp_path):
    one, other = tmp_path / "1.ts", tmp_path / "2.ts"
    write_with_sound(other, pips([0.5], 32000), 32000, ticks=range(100, 125), sound_at=4.0)
    write_with_sound(one, pips([0.5], 16000), 16000, ticks=range(25, 50), sound_at=1.0)
    one.write_bytes(one.read_bytes() + other.read_bytes())
    assert_pips(one, 0.5, 3.5)


def test_sound_ends_where_the_clock_of_joined_files_restarts(tmp_path):
    one = write_with_sound(tmp_path / "1.ts", pips([0.5], 16000), 16000)
    other = write_with_sound(tmp_path / "2.ts", pips([1.5], 16000), 16000)
    one.write_bytes(one.read_bytes() + other.read_bytes())
    assert np.abs(assert_pips(one, 0.5).samples[RATE:]).max() < 0.01


def test_only_the_start_of_a_long_recording_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("poseapp.media.audio.LONGEST", 1.0)
    path = write_with_sound(tmp_path / "a.mp4", pips([0.5], 16000), 16000)
    assert len(assert_pips(path, 0.5).samples) == RATE


def test_there_is_no_sound_in_a_folder_a_mute_video_or_a_ruined_track(tmp_path):
    ruined = write_with_sound(tmp_path / "a.mp4", pips([0.5], 16000), 16000)
    ruin_sound(ruined, lambda time: True)
    for path in (tmp_path, write_clip(tmp_path / "mute.mp4"), ruined):
        assert read_sound(path, Progress()) is None


def test_a_playlist_is_not_followed(tmp_path):
    write_with_sound(tmp_path / "a.ts", pips([0.5], 16000), 16000)
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.ts\n")
    with pytest.raises(PoseappError, match="not a video"):
        read_sound(tmp_path / "list.mp4", Progress())


def test_a_missing_file_is_reported(tmp_path):
    with pytest.raises(PoseappError, match=r"gone\.mp4"):
        read_sound(tmp_path / "gone.mp4", Progress())


def test_reading_can_be_cancelled(tmp_path):
    path = write_with_sound(tmp_path / "a.mp4", pips([0.5], 16000), 16000)
    progress = Progress(lambda fraction, text: progress.cancel())
    with pytest.raises(Cancelled):
        read_sound(path, progress)
