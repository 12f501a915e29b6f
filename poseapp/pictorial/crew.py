"""Serial kernels on several cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from poseapp.base.progress import Progress

THREADS = min(os.cpu_count() or 1, 4)


class Crew:
    """The caller's thread and a few more, which start when first needed and end with the search."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(max(THREADS - 1, 1), "pictorial")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def share(
        self, work: Callable[[int, int], None], start: int, stop: int, size: int, progress: Progress
    ) -> None:
        """Call `work(first, last)` for pieces of `size` that cover `start` to `stop`."""
        firsts = range(start, stop, size)
        waiting = list(reversed(firsts))

        def take(reporter: Progress) -> None:
            while True:
                try:
                    first = waiting.pop()
                except IndexError:
                    return
                reporter.report((first - start) / (stop - start))
                work(first, min(first + size, stop))

        others = range(min(THREADS, len(firsts)) - 1)
        jobs = [self._pool.submit(take, progress.silent()) for _ in others]
        try:
            take(progress)
        finally:
            waiting.clear()
        for job in jobs:
            if not job.cancel():
                job.result()
