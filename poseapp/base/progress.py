"""How long work reports on itself and learns that it should stop."""

import threading
from collections.abc import Callable


class Cancelled(Exception):
    """Raised inside a job whose result is no longer wanted."""


class Progress:
    """Passes reports to a listener, and stops the work at its next report once cancelled."""

    def __init__(self, listener: Callable[[float, str], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()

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

    def silent(self) -> "Progress":
        """One that reports to nobody but is cancelled with this, for work on another thread."""
        step = Progress()
        step._cancelled = self._cancelled
        return step

    def part(self, start: float, end: float) -> "Progress":
        """The progress of a step that fills `start` to `end` of this work."""
        step = self.silent()
        step._listener = lambda done, text: self.report(start + done * (end - start), text)
        return step
