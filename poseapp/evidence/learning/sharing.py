"""Sharing the steps of training among the processor's cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from poseapp.base.progress import Progress

T = TypeVar("T")
_MOST_THREADS = 8


def in_parallel(job: Callable[[int], T], count: int, progress: Progress, text: str) -> list[T]:
    """The results for 0 to `count` - 1. Only the calling thread reports."""
    pool, results = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)), []
    try:
        progress.report(0.0, text)
        for result in pool.map(job, range(count)):
            results.append(result)
            progress.report(len(results) / count, text)
    finally:
        pool.shutdown(cancel_futures=True)
    return results
