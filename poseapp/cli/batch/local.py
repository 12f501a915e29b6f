"""Running jobs in processes on this machine."""

import os
import queue
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from poseapp.base.progress import Progress
from poseapp.cli.batch.job import Job, Outcome
from poseapp.cli.batch.options import USUAL_JOBS
from poseapp.cli.batch.process import POLL_SECONDS, Worker


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_locally(
    jobs: Sequence[Job],
    at_once: int | None,
    progress: Progress,
    finished: Callable[[Job, Outcome], None],
) -> None:
    cores = usable_cores()
    count = min(at_once or min(cores, USUAL_JOBS), len(jobs))
    waiting, ended = queue.SimpleQueue[Job | None](), queue.SimpleQueue[tuple[Job, Outcome]]()
    for job in (*jobs, *[None] * count):
        waiting.put(job)
    shares, stop = [0.0] * count, Progress()

    def note(slot: int, done: float, _: str) -> None:
        shares[slot] = done

    def tend(slot: int) -> None:
        with Worker(max(cores // count, 1)) as worker:
            while job := waiting.get():
                outcome = worker.run(job, stop.silent(partial(note, slot)))
                shares[slot] = 0.0
                ended.put((job, outcome))

    with ThreadPoolExecutor(count, "batch") as pool:
        try:
            tending, over, most = [pool.submit(tend, slot) for slot in range(count)], 0, 0.0
            while over < len(jobs):
                most = max(most, min((over + sum(shares)) / len(jobs), 1.0))
                progress.report(most, f"{over} of {len(jobs)} projects")
                try:
                    finished(*ended.get(timeout=POLL_SECONDS))
                    over += 1
                except queue.Empty:
                    for each in filter(lambda each: each.done(), tending):
                        each.result()
        finally:
            stop.cancel()
