import queue
import shutil
import threading
import time
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from poseapp.media import feed as feed_module
from poseapp.media.cache import FrameCache
from poseapp.media.feed import FrameFeed
from poseapp.media.opening import open_media
from poseapp.media.packets import VideoFile
from poseapp.media.source import Media, MediaInfo
from tests.media.clips import number_in, picture, ruin_packet, write_clip

# Only a test that is failing waits this long.
TIMEOUT = 20


@pytest.fixture
def start():
    """Starts a feed; its callbacks arrive in `feed.events` as (kind, index, value)."""
    feeds = []

    def started(path, cache=None):
        events = queue.Queue()
        feed = FrameFeed(
            path,
            cache or FrameCache(10**8),
            on_open=lambda info: events.put(("open", None, info)),
            on_frame=lambda index, frame: events.put(("frame", index, frame)),
            on_error=lambda index, message: events.put(("error", index, message)),
        )
        feed.events = events
        feeds.append(feed)
        return feed

    yield started
    for feed in feeds:
        feed.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("feed")]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("feed") / "clip.mp4")


def next_event(feed):
    event = feed.events.get(timeout=TIMEOUT)
    return next_event(feed) if event[0] == "open" else event


def shown(feed, index):
    frame = feed.request(index)
    if frame is None:
        kind, answered, frame = next_event(feed)
        assert (kind, answered) == ("frame", index)
    return number_in(frame.bgra())


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


class GatedMedia(Media):
    """Reads take until `gate` is set, and note which frames were asked for."""

    info = MediaInfo((1, 1), np.arange(10**6, dtype=float))

    def __init__(self):
        self.gate, self.asked = threading.Event(), []

    def read(self, index, watcher=None):
        self.asked.append(index)
        while not self.gate.wait(0.001):
            watcher.check()
        if index == 13:
            raise ZeroDivisionError("unlucky")
        return SimpleNamespace(nbytes=4)

    def close(self):
        pass


@pytest.fixture
def gated(monkeypatch):
    media = GatedMedia()
    monkeypatch.setattr(feed_module, "open_media", lambda *arguments: media)
    return media


def test_a_frame_comes_by_callback_and_then_from_the_cache(start, clip):
    feed = start(clip)
    assert feed.request(17) is None
    kind, _, info = feed.events.get(timeout=TIMEOUT)
    assert (kind, len(info.times)) == ("open", 50)
    kind, index, frame = next_event(feed)
    assert (kind, index, number_in(frame.bgra())) == ("frame", 17, 17)
    assert feed.request(17) is frame


@pytest.mark.parametrize("budget", [0, 50_000, 10**8])
def test_any_walk_shows_the_right_frames_within_the_budget(start, clip, budget):
    cache = FrameCache(budget)
    feed = start(clip, cache)
    jumps = np.random.default_rng(0).integers(50, size=60).tolist()
    for index in [*range(50), *reversed(range(50)), *jumps]:
        assert shown(feed, index) == index
        assert cache.nbytes <= budget


def test_moving_forward_reads_ahead(start, clip):
    cache = FrameCache(10**8)
    feed = start(clip, cache)
    shown(feed, 20)
    wait_until(lambda: cache.get(feed, 23) is not None)
    assert number_in(feed.request(21).bgra()) == 21


def test_stepping_back_is_served_from_the_cache_down_to_the_key_frame(start, clip):
    feed = start(clip)
    shown(feed, 49)
    shown(feed, 35)
    for index in range(34, 23, -1):
        assert number_in(feed.request(index).bgra()) == index


def test_sixteen_feeds_each_keep_the_frames_just_behind(start, clip):
    with open_media(clip) as media:
        cache = FrameCache(16 * 5 * media.read(0).nbytes)
    feeds = [start(clip, cache) for _ in range(16)]
    for index in (49, 35):
        assert [shown(feed, index) for feed in feeds] == [index] * 16
    for index in (34, 33, 32, 31):
        assert [number_in(feed.request(index).bgra()) for feed in feeds] == [index] * 16


def test_a_feed_goes_on_when_its_share_shrinks(start, clip):
    cache = FrameCache(10**8)
    feed = start(clip, cache)
    shown(feed, 3)
    start(clip, cache)
    assert shown(feed, 40) == 40


def test_the_newest_request_replaces_pending_ones(start, gated, clip, monkeypatch):
    monkeypatch.setattr(feed_module, "_PATIENCE", np.inf)
    feed = start(clip)
    for index in (100, 200, 300):
        feed.request(index)
    wait_until(lambda: 300 in gated.asked)
    gated.gate.set()
    assert next_event(feed)[:2] == ("frame", 300)


def test_an_overdue_read_is_finished_though_newer_requests_wait(start, gated, clip, monkeypatch):
    monkeypatch.setattr(feed_module, "_PATIENCE", 0)
    feed = start(clip)
    feed.request(100)
    wait_until(lambda: gated.asked)
    for index in (200, 300):
        feed.request(index)
        time.sleep(0.01)
    gated.gate.set()
    assert [next_event(feed)[1] for _ in range(2)] == [100, 300]


def test_no_older_frame_follows_one_served_from_the_cache(start, gated, clip):
    cache = FrameCache(1000)
    feed = start(clip, cache)
    cache.put(feed, 50, SimpleNamespace(nbytes=4))
    feed.request(100)
    wait_until(lambda: gated.asked)
    assert feed.request(50) is not None
    gated.gate.set()
    feed.request(200)
    assert next_event(feed)[:2] == ("frame", 200)


def test_a_bad_frame_is_reported_and_later_requests_work(start, tmp_path):
    path = write_clip(tmp_path / "clip.avi", "mjpeg", {}, layout="yuvj420p")
    ruin_packet(path, 20)
    feed = start(path)
    assert shown(feed, 19) == 19
    for index in (20, 50, -1):
        assert feed.request(index) is None
        kind, answered, message = next_event(feed)
        assert (kind, answered) == ("error", index) and "clip.avi" in message
    assert shown(feed, 21) == 21


def test_an_unforeseen_exception_is_reported_and_survived(start, gated, clip):
    gated.gate.set()
    feed = start(clip)
    feed.request(13)
    kind, index, message = next_event(feed)
    assert (kind, index) == ("error", 13) and "unlucky" in message
    feed.request(140)
    assert next_event(feed)[:2] == ("frame", 140)


def test_a_missing_video_is_reported_and_takes_no_share(start, clip, tmp_path):
    cache = FrameCache(10**8)
    good, missing = start(clip, cache), start(tmp_path / "moved.mp4", cache)
    kind, index, message = next_event(missing)
    assert (kind, index) == ("error", None) and "moved.mp4" in message
    assert missing.request(3) is None
    assert shown(good, 3) == 3 and cache.share == 10**8


def test_a_folder_that_vanishes_is_reported_as_a_whole(start, tmp_path):
    folder = tmp_path / "images"
    folder.mkdir()
    cv2.imencode(".png", picture(0))[1].tofile(folder / "0.png")
    feed = start(folder)
    assert feed.events.get(timeout=TIMEOUT)[0] == "open"
    shutil.rmtree(folder)
    feed.request(0)
    assert next_event(feed) == ("error", None, f"{folder} has been moved or deleted")


def test_closing_drops_the_frames(start, clip):
    cache = FrameCache(10**8)
    feed = start(clip, cache)
    shown(feed, 5)
    feed.close()
    assert cache.nbytes == 0 and feed.request(5) is None


def test_closing_interrupts_a_read(start, gated, clip):
    feed = start(clip)
    feed.request(1)
    wait_until(lambda: gated.asked)
    feed.close()
    assert [event[0] for event in feed.events.queue] == ["open"]


def test_closing_interrupts_indexing(start, clip, monkeypatch):
    def index_for_ever(path, fps, progress):
        while True:
            progress.report(0)

    monkeypatch.setattr(feed_module, "open_media", index_for_ever)
    feed = start(clip)
    feed.close()
    assert feed.events.empty()


@pytest.mark.parametrize(("hurry", "first_kept"), [(0, 0), (np.inf, 34)])
def test_slow_steps_are_all_kept_and_playback_leaves_a_trail(
    start, clip, monkeypatch, hurry, first_kept
):
    monkeypatch.setattr(feed_module, "_HURRY", hurry)
    cache = FrameCache(10**8)
    feed = start(clip, cache)
    for index in range(50):
        shown(feed, index)
    assert [k for k in range(50) if cache.get(feed, k) is not None] == [*range(first_kept, 50)]


def test_a_sparing_feed_keeps_its_decoder_going_forward_and_its_frames_going_back(
    start, clip, monkeypatch
):
    cache, opened, original = FrameCache(10**8), [], VideoFile.__init__
    monkeypatch.setattr(VideoFile, "__init__", lambda *given: opened.append(original(*given)))
    cache.sparing, feed = True, start(clip, cache)
    assert shown(feed, 14) == 14
    one, before = cache.nbytes, len(opened)
    assert [shown(feed, index) for index in range(15, 31)] == list(range(15, 31))
    assert (cache.nbytes, len(opened)) == (2 * one, before)
    assert [shown(feed, index) for index in range(29, 11, -1)] == list(range(29, 11, -1))
    assert len(opened) == before + 2  # Once for each group of pictures.
    assert shown(feed, 40) == 40 and cache.nbytes == one
