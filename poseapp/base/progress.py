"""How long work reports on itself and learns that it should stop."""

import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any


class Cancelled(Exception):
    """Raised inside a job whose result is no longer wanted."""


class Progress:
    """Passes reports to a listener, and stops the work at its next report once cancelled.

    setbacks: by file, the first thing that could not be read of it. Its steps share them.
    """

    def __init__(self, listener: Callable[[float, str], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()
        self.setbacks: dict[Path, str] = {}

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        """May be called from any thread."""
        self._cancelled.set()

    def report(self, fraction: float, text: str = "") -> None:
        """Say that `fraction` (0 to 1) of the work is done. Raises Cancelled if it should stop."""
        if self.cancelled:
            raise Cancelled
        if self._listener is not None:
            self._listener(fraction, text)

    def silent(self, listener: Callable[[float, str], None] | None = None) -> "Progress":
        """One that does not report to this but is cancelled with it, for another thread."""
        step = Progress(listener)
        step._cancelled, step.setbacks = self._cancelled, self.setbacks
        return step

    def afresh(self) -> "Progress":
        """The same, with setbacks of its own."""
        step = self.silent(self.report)
        step.setbacks = {}
        return step

    def watch(self, jobs: Collection[Future[Any]], done: Callable[[], float], text: str) -> None:
        """Report from this thread until the jobs of others have ended."""
        try:
            while wait(jobs, timeout=0.1).not_done:
                self.report(done(), text)
        except BaseException:
            self.cancel()  # Or an interrupt would wait for them.
            raise

    def part(self, start: float, end: float) -> "Progress":
        """The progress of a step that fills `start` to `end` of this work."""
        step = self.silent()
        step._listener = lambda done, text: self.report(start + done * (end - start), text)
        return step
