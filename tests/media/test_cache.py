from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from poseapp.media.cache import FrameCache


def filled(cache, owner, indices, nbytes=10):
    cache.join(owner)
    for index in indices:
        cache.put(owner, index, SimpleNamespace(nbytes=nbytes))
    return cache


def held(cache, owner):
    return [index for index in range(100) if cache.get(owner, index) is not None]


def test_the_least_recently_used_frame_goes_first():
    cache = filled(FrameCache(30), "a", [0, 1, 2, 2])
    cache.get("a", 0)
    assert held(filled(cache, "a", [3]), "a") == [0, 2, 3]
    assert cache.nbytes == 30


def test_a_busy_camera_does_not_evict_another():
    cache = filled(filled(FrameCache(60), "a", range(6)), "b", range(100))
    assert (held(cache, "a"), held(cache, "b")) == ([3, 4, 5], [97, 98, 99])


def test_leaving_frees_the_frames_and_the_share():
    cache = filled(filled(FrameCache(60), "a", range(3)), "b", range(3))
    cache.leave("a")
    cache.put("a", 0, SimpleNamespace(nbytes=10))
    assert (cache.nbytes, cache.share) == (30, 60)


def test_a_frame_too_large_to_keep_evicts_nothing():
    cache = filled(filled(FrameCache(30), "a", [0]), "a", [1], nbytes=31)
    assert held(cache, "a") == [0]


def test_the_bound_holds_under_many_threads():
    cache = FrameCache(500)

    def churn(owner):
        return max(filled(cache, owner, [index], 7).nbytes for index in range(1000))

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(churn, range(8))) <= 500


def test_a_cache_told_not_to_grow_trades_one_frame_for_another():
    cache = filled(FrameCache(1000), "a", range(4))
    cache.put("a", 4, SimpleNamespace(nbytes=10), grow_to=2)
    assert held(cache, "a") == [1, 2, 3, 4] and cache.nbytes == 40
