"""The inside of a worker process: a job a line comes in, and news of it goes out.

It stops when its input closes, be that because the batch is cancelled or because it was killed.
"""

import json
import os
import queue
import signal
import sys
import threading
import time
from dataclasses import asdict
from typing import TextIO

from poseapp.base.progress import Cancelled, Progress
from poseapp.cli.terminal import failure_text

WORKER_FLAG = "--batch-worker"
GRACE_SECONDS = 3.0
NEWS_SECONDS = 0.2


def serve() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the batch to handle.
    if sys.version_info < (3, 13) and (cores := os.environ.get("PYTHON_CPU_COUNT")):
        os.cpu_count = lambda: int(cores)  # As later versions do by themselves.
    # The pipes are moved aside, where no library prints to them or waits on them.
    incoming = os.fdopen(os.dup(0), encoding="ascii")
    news = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs, whole = queue.SimpleQueue[str](), Progress()

    def listen() -> None:
        for line in incoming:
            jobs.put(line)
        whole.cancel()
        jobs.put("")
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while line := jobs.get():
            _work(line, news, whole)
    except Cancelled:
        return 1
    return 0


def _work(line: str, news: TextIO, whole: Progress) -> None:
    # Only now, since some modules count the cores as they load.
    from poseapp.cli.batch.job import Job, Outcome
    from poseapp.cli.batch.resuming import run_job

    outcome, sending = Outcome(), threading.Lock()
    sent_at, sent_when = outcome.at, 0.0

    def send(done: float, over: bool = False) -> None:
        nonlocal sent_at, sent_when
        with sending:
            if over or outcome.at != sent_at or time.monotonic() > sent_when + NEWS_SECONDS:
                sent_at, sent_when = outcome.at, time.monotonic()
                try:
                    print(json.dumps([float(done), over, asdict(outcome)]), file=news, flush=True)
                except OSError as error:
                    raise Cancelled from error

    try:
        run_job(Job.unpacked(line), outcome, whole.silent(lambda done, _: send(done)))
    except Cancelled:
        raise
    except Exception as error:
        outcome.fail(failure_text(error))
    send(1.0, over=True)
