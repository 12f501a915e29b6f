"""Running jobs on a Dask cluster.

Each task starts a worker process of ours, so a crash takes neither Dask's worker nor its other
tasks with it. If Dask's worker dies, Dask sends the task elsewhere, and there it resumes.
"""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.base.text import shown
from poseapp.cli.batch.job import Job, Outcome
from poseapp.cli.batch.process import POLL_SECONDS, Worker
from poseapp.cli.batch.worker import GRACE_SECONDS

CONNECT_SECONDS = 10
ASK_SECONDS = 1.0


def _dask() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise PoseappError(
            "--scheduler needs Dask; install poseapp by pip with its extra, as in "
            'pip install ".[dask]" in a clone, or leave the option out to use this machine'
        ) from error
    return distributed


@contextmanager
def connected(address: str) -> Iterator[Any]:
    connect = _dask().Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise PoseappError(
            f"cannot reach a Dask scheduler at {address} ({shown(str(error), 120)}); "
            "check that it runs, and give its address as tcp://HOST:PORT"
        ) from error
    with client:
        yield client


def run_on_cluster(
    client: Any,
    jobs: Sequence[Job],
    at_once: int | None,
    progress: Progress,
    finished: Callable[[Job, Outcome], None],
) -> None:
    stop = _dask().Event(f"poseapp-stop-{secrets.token_hex(8)}", client)
    waiting, running, over = list(reversed(jobs)), dict[Any, Job](), 0
    try:
        while over < len(jobs):
            progress.report(over / len(jobs), f"{over} of {len(jobs)} projects on the cluster")
            while waiting and len(running) < (at_once or len(jobs)):
                job = waiting.pop()
                if client.status == "running":
                    running[client.submit(run_task, job.packed(), stop.name, pure=False)] = job
                else:
                    finished(job, Outcome(error="the scheduler is gone; start it and run again"))
                    over += 1
            time.sleep(POLL_SECONDS)
            for future in [each for each in running if each.done()]:
                finished(running.pop(future), _outcome_of(future))
                over += 1
    finally:
        if running and client.status == "running":
            # Dask cannot interrupt a task that has begun, so ours look out for this.
            with suppress(OSError):
                stop.set()
                deadline = time.monotonic() + ASK_SECONDS + GRACE_SECONDS + 2
                while time.monotonic() < deadline and not all(each.done() for each in running):
                    time.sleep(POLL_SECONDS)
                client.cancel(list(running))


def _outcome_of(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except Exception as error:
        said = shown(f"{type(error).__name__}: {error}", 200)
        return Outcome(
            error=f"the cluster could not run it ({said}); check that the scheduler and its "
            "workers run, and have this version of poseapp"
        )
    return outcome


def run_task(packed: str, stop_name: str) -> Outcome:
    """On one of Dask's threads, which stands for one core."""
    stop, asked = _dask().Event(stop_name), -ASK_SECONDS

    def look_out(_: float, __: str) -> None:
        nonlocal asked
        if time.monotonic() >= asked + ASK_SECONDS:
            asked = time.monotonic()
            if stop.is_set():
                raise Cancelled

    try:
        with Worker(cores=1) as worker:
            return worker.run(Job.unpacked(packed), Progress(look_out))
    except Cancelled:
        return Outcome(error="cancelled")
