import sys
from pathlib import Path

import pytest

from poseapp.base.errors import PoseappError
from poseapp.media.opening import open_media
from tests.media.clips import ffmpeg, numbers_read, write_clip


@pytest.mark.parametrize("name", ["caméra 一.MP4", "take%03d #1.mp4", "concat:a.mp4", "no suffix"])
def test_any_file_name_is_only_a_name(tmp_path, monkeypatch, name):
    if ":" in name and sys.platform == "win32":
        pytest.skip("Windows allows no colon in a name")
    write_clip(tmp_path / "clip.mp4", ticks=range(3)).rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    with open_media(Path(name)) as media:
        assert numbers_read(media) == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.mp4", None, "no such file|cannot find"),
        ("empty.mp4", b"", "empty"),
        ("noise.mp4", bytes(range(256)) * 20, "not a video"),
        ("notes.txt", b"left camera\n" * 500, "not a video"),
        ("photo.png", b"\x89PNG", "choose its folder"),
        ("list.mp4", b"ffconcat version 1.0\nfile clip.mp4\n", "not a video"),
    ],
    ids=["absent", "empty", "noise", "text", "image", "playlist"],
)
def test_what_is_no_video_gets_one_line_with_name_and_cause(tmp_path, capfd, name, content, cause):
    write_clip(tmp_path / "clip.mp4", ticks=range(3))
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(PoseappError, match=cause) as caught:
        open_media(tmp_path / name)
    assert name in str(caught.value) and "\n" not in str(caught.value)
    assert capfd.readouterr().err == ""


def test_an_unfinished_mp4_is_called_so(tmp_path):
    path = write_clip(tmp_path / "clip.mp4")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(PoseappError, match="unfinished"):
        open_media(path)


def test_a_sound_file_holds_no_video(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "sound.mp4")
    with pytest.raises(PoseappError, match="holds no video"):
        open_media(tmp_path / "sound.mp4")


@pytest.mark.parametrize("index", [-1, 3])
def test_a_frame_beyond_the_ends_is_an_error(tmp_path, index):
    path = write_clip(tmp_path / "clip.mp4", ticks=range(3))
    with open_media(path) as media, pytest.raises(PoseappError, match="its last is 2"):
        media.read(index)
