import av
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.media.opening import open_media
from poseapp.media.writing import write_video
from tests.media.clips import ffmpeg_frames, number_in, numbers_read, picture


@pytest.mark.parametrize("size", [(96, 64), (97, 65)])
def test_written_frames_come_back_with_their_size_and_rate(tmp_path, size):
    path = tmp_path / "new" / "caméra.mp4"
    write_video(path, (picture(number, size) for number in range(30)), 30000 / 1001)
    with open_media(path) as media:
        assert media.info.size == size
        assert numbers_read(media) == list(range(30))
        np.testing.assert_allclose(media.info.times, np.arange(30) * 1001 / 30000)
    with av.open(path) as container:
        assert sum(packet.is_keyframe for packet in container.demux()) >= 3
    assert [number_in(frame) for frame in ffmpeg_frames(path, size)] == list(range(30))


def test_colours_survive(tmp_path):
    write_video(tmp_path / "a.mp4", [np.full((64, 96, 3), (220, 120, 30), np.uint8)], 25)
    np.testing.assert_allclose(ffmpeg_frames(tmp_path / "a.mp4")[0, 9, 9], (220, 120, 30), atol=3)


@pytest.mark.parametrize(
    ("frames", "fps", "cause"),
    [
        ([], 25, "no frames"),
        ([picture(0)], 0, "frame rate"),
        ([picture(0), picture(1, (32, 32))], 25, "frame 1"),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, frames, fps, cause):
    path = tmp_path / "a.mp4"
    path.write_text("old")
    with pytest.raises(PoseappError, match=cause):
        write_video(path, frames, fps)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
