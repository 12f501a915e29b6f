import av
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.media.opening import open_media
from tests.media.clips import MPEG, X264, X265, number_in, ruin_packet, write_clip


def refused_frames(path, intact):
    """The frames that give an error. All others must equal `intact`, in any order of reading."""
    refusals = []
    with open_media(path) as media:
        count = len(media.info.times)
        for order in [range(count), reversed(range(count))]:
            refusals.append(set())
            for index in order:
                try:
                    np.testing.assert_array_equal(media.read(index).rgb(), intact[index])
                except PoseappError as error:
                    assert f"{path.name}, frame {index}:" in str(error)
                    refusals[-1].add(index)
    assert refusals[0] == refusals[1]
    return refusals[0], count


def all_frames(path):
    with av.open(path) as container:
        return [frame.to_ndarray(format="bgra")[..., 2::-1] for frame in container.decode(video=0)]


@pytest.mark.parametrize("start", [0.0, 0.5])
@pytest.mark.parametrize("packet", [1, 12, 13, 15])
@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [("h264.mp4", "libx264", X264), ("mpeg4.mp4", "mpeg4", MPEG), ("h264.avi", "libx264", X264)],
)
def test_damage_costs_its_group_of_frames_and_shifts_none(
    tmp_path, name, codec, options, packet, start
):
    path = write_clip(tmp_path / name, codec, options, ticks=range(36))
    intact = all_frames(path)
    ruin_packet(path, packet, start)
    refused, count = refused_frames(path, intact)
    assert count == 36
    assert refused and len(refused) <= 16 and max(refused) < 24


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv"])
def test_a_lost_first_frame_does_not_renumber_the_rest(tmp_path, name):
    path = write_clip(tmp_path / name)
    intact = all_frames(path)
    ruin_packet(path, 0)
    assert refused_frames(path, intact) == (set(range(12)), 50)


def test_a_lost_h265_frame_is_an_error(tmp_path):
    path = write_clip(tmp_path / "h265.mp4", "libx265", X265)
    intact = all_frames(path)
    ruin_packet(path, 16)
    refused, count = refused_frames(path, intact)
    assert count == 50 and refused and refused <= set(range(12, 24))


@pytest.mark.parametrize("packet", [0, 20])
def test_a_damaged_mjpeg_frame_costs_only_itself(tmp_path, packet):
    path = write_clip(tmp_path / "camera.avi", "mjpeg", {}, layout="yuvj420p")
    intact = all_frames(path)
    ruin_packet(path, packet)
    assert refused_frames(path, intact) == ({packet}, 50)


@pytest.mark.parametrize("name", ["cut.mkv", "cut.ts", "cut.avi"])
def test_a_recording_that_breaks_off_is_read_as_far_as_it_goes(tmp_path, name):
    path = write_clip(tmp_path / name, options={"g": "12", "bf": "0"})
    intact = all_frames(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    refused, count = refused_frames(path, intact)
    assert 25 < count < 50 and refused <= {count - 1}


def test_frames_of_another_size_are_errors(tmp_path):
    first = write_clip(tmp_path / "first.h264", ticks=range(12))
    second = write_clip(tmp_path / "second.h264", ticks=range(12), size=(128, 64))
    first.write_bytes(first.read_bytes() + second.read_bytes())
    with open_media(first) as media:
        with pytest.raises(PoseappError, match=r"frame 15: expected 96×64 .* found 128×64"):
            media.read(15)
        assert number_in(media.read(11).rgb()) == 11


def test_a_file_overwritten_while_open_is_an_error(tmp_path):
    path = write_clip(tmp_path / "camera.mp4")
    with open_media(path) as media:
        media.close()
        write_clip(path, options={"g": "5"})
        with pytest.raises(PoseappError, match=r"camera\.mp4 has changed"):
            media.read(30)
