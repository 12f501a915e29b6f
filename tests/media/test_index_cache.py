import shutil
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

from poseapp.base.progress import Cancelled, Progress
from poseapp.media import index_cache, indexing, packets
from poseapp.media.opening import open_media
from tests.media.clips import number_in, picture, write_clip


@pytest.fixture
def scans(tmp_path, monkeypatch):
    """The files that have been read through."""
    found, scan = [], indexing.scan_packets
    monkeypatch.setattr(index_cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(index_cache, "LEAST_PACKETS", 0)
    monkeypatch.setattr(indexing, "scan_packets", lambda *given: found.append(1) or scan(*given))
    return found


def shown(path):
    with open_media(path) as media:
        return [number_in(media.read(n).bgra()) for n in (30, 7, 19)], media.info.times.tolist()


@pytest.mark.parametrize("name", ["clip.mp4", "clip.ts", "clip.h264"])
def test_a_video_is_read_through_only_once(tmp_path, scans, name):
    clip = write_clip(tmp_path / name)
    first = shown(clip)
    assert first[0] == [30, 7, 19] and shown(clip) == first and len(scans) == 1


def test_a_video_that_is_written_over_is_indexed_again(tmp_path, scans):
    clip = write_clip(tmp_path / "clip.mp4")
    shown(clip)
    other = write_clip(tmp_path / "b.mp4", ticks=range(40), draw=lambda n, s: picture(n + 1, s))
    shutil.copy2(other, clip)
    numbers, times = shown(clip)
    assert (numbers, len(times)) == ([31, 8, 20], 40)


def test_a_damaged_cache_is_never_believed(tmp_path, scans):
    clip = write_clip(tmp_path / "clip.mp4")
    expected, place = shown(clip), index_cache.place_for(clip)
    sound = place.read_bytes()
    for at in np.linspace(0, len(sound) - 1, 20).astype(int):
        for damaged in (sound[:at], sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :]):
            place.write_bytes(damaged)
            assert shown(clip) == expected


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path, scans):
    (tmp_path / "cache").touch()
    assert shown(write_clip(tmp_path / "clip.mp4"))[0] == [30, 7, 19]


def test_the_oldest_indexes_make_room(tmp_path, scans, monkeypatch):
    monkeypatch.setattr(index_cache, "MOST_BYTES", 0)
    for name in ("a.mp4", "b.mp4"):
        shown(clip := write_clip(tmp_path / name))
    assert list((tmp_path / "cache" / "indexes").iterdir()) == [index_cache.place_for(clip)]


def test_only_a_long_video_waits_for_anothers_indexing_and_can_be_cancelled(tmp_path, monkeypatch):
    clip, progress = write_clip(tmp_path / "clip.mp4"), Progress()
    with packets._turn, ThreadPoolExecutor(1) as pool:
        expected = shown(clip)
        monkeypatch.setattr(packets, "_OUT_OF_TURN", 10)
        waiting = pool.submit(indexing.index_video, clip, progress)
        assert not wait([waiting], 0.2).done
        progress.cancel()
        assert isinstance(waiting.exception(), Cancelled)
    assert shown(clip) == expected and not packets._turn.locked()
