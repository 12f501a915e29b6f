"""Progress and warnings on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.progress import Progress


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """One line that rewrites itself on a terminal; nothing in a log or a pipe.

    A report of no progress and no text clears it.
    """
    if not sys.stderr.isatty():
        yield Progress()
        return
    shown = ""

    def show(line: str) -> None:
        nonlocal shown
        if line != shown:
            print(f"\r{' ' * len(shown)}\r{line}", end="", file=sys.stderr, flush=True)
            shown = line

    try:
        yield Progress(lambda done, text: show(f"{done:4.0%} {text}"[:78] if done or text else ""))
    finally:
        show("")


def failure_text(error: Exception) -> str:
    """One line for the user."""
    if isinstance(error, PoseappError):
        text = str(error)
    elif isinstance(error, OSError):
        text = f"{error.filename or 'error'}: {os_reason(error)}"
    elif isinstance(error, MemoryError):
        text = "there is not enough memory; close other programs, or split the take"
    else:
        text = f"a fault in poseapp ({error!r}); run the command by itself for the details"
    return " ".join(text.splitlines())


def tell(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    for line in (*notes, *(f"warning: {warning}" for warning in warnings)):
        print(line, file=sys.stderr)
