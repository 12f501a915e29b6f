"""Progress and warnings on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from poseapp.base.progress import Progress


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """One line that rewrites itself on a terminal; nothing in a log or a pipe."""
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
        yield Progress(lambda done, text: show(f"{done:4.0%} {text}"[:78]))
    finally:
        show("")


def tell(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    for line in (*notes, *(f"warning: {warning}" for warning in warnings)):
        print(line, file=sys.stderr)
