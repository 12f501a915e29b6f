"""A worker process from the outside.

It is this program started afresh, not a child of `multiprocessing`. So it depends on no start
method, never imports the caller's script, and can be started from one of Dask's workers.
"""

import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Self

from poseapp.base.errors import os_reason
from poseapp.base.progress import Progress
from poseapp.base.text import shown
from poseapp.cli.batch.job import Job, Outcome
from poseapp.cli.batch.worker import GRACE_SECONDS, WORKER_FLAG

POLL_SECONDS = 0.1
THREAD_LIMITS = (
    "PYTHON_CPU_COUNT",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
)


def worker_command() -> list[str]:
    if getattr(sys, "frozen", False):
        return [sys.executable, WORKER_FLAG]
    return [sys.executable, "-P", "-m", "poseapp", WORKER_FLAG]


def worker_environment(cores: int) -> dict[str, str]:
    environment = {**os.environ, **dict.fromkeys(THREAD_LIMITS, str(cores))}
    if not getattr(sys, "frozen", False):
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
    return environment


class Worker:
    """Runs one job after another, in a process that is started again if it dies."""

    def __init__(self, cores: int) -> None:
        self._cores, self._open = cores, ExitStack()
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._process = None
        self._open.close()

    def run(self, job: Job, progress: Progress) -> Outcome:
        outcome, done, over = Outcome(), 0.0, False
        progress.report(done)
        try:
            process = self._running(job.folder)
        except OSError as error:
            return Outcome(error=f"cannot start a worker in {job.folder}: {os_reason(error)}")
        assert process.stdin is not None
        with suppress(OSError):  # Its death shows below.
            process.stdin.write(job.packed().encode() + b"\n")
            process.stdin.flush()
        while not over:
            progress.report(done)
            try:
                line = self._news.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if not line.endswith(b"\n"):
                outcome.fail(self._death(process))
                break
            if line.startswith(b"["):  # A start-up script may have printed something.
                with suppress(ValueError):
                    done, over, fields = json.loads(line)
                    outcome = Outcome(**fields)
        return outcome

    def _running(self, folder: Path) -> "subprocess.Popen[bytes]":
        if self._process is not None and self._process.poll() is None:
            return self._process
        self.close()
        self._log = self._open.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._news = queue.SimpleQueue[bytes]()
        self._process = subprocess.Popen(
            worker_command(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=folder,
            env=worker_environment(self._cores),
        )
        self._open.callback(_stop, self._process)
        threading.Thread(
            target=_relay, args=(self._process.stdout, self._news), daemon=True
        ).start()
        return self._process

    def _death(self, process: "subprocess.Popen[bytes]") -> str:
        if (status := _stop(process)) < 0:
            return f"its worker was killed by signal {-status}; if memory ran out, lower --jobs"
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"its worker ended with status {status}" + (f": {shown(said, 200)}" if said else "")


def _relay(stream: IO[bytes], news: "queue.SimpleQueue[bytes]") -> None:
    with stream:
        for line in stream:
            news.put(line)
    news.put(b"")


def _stop(process: "subprocess.Popen[bytes]") -> int:
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()
    try:
        return process.wait(GRACE_SECONDS + 1)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()
