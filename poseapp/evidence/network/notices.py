"""Keeping LiteRT's notices off standard error, for which it has no setting."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

_STDERR = 2
_NOTICE = re.compile(rb"INFO: Created TensorFlow Lite .*\n")
_lock = threading.Lock()


@contextmanager
def without_notices() -> Iterator[None]:
    """Holds back all that any thread writes there, and then passes on the rest. So be brief."""
    with _lock, ExitStack() as stack:
        # A windowed program has no standard error, and a full disk no room for the file.
        with suppress(OSError):
            real = os.dup(_STDERR)
            stack.callback(os.close, real)
            held = stack.enter_context(tempfile.TemporaryFile())
            os.dup2(held.fileno(), _STDERR)
            stack.callback(_pass_on, held, real)
        yield


def _pass_on(held: IO[bytes], real: int) -> None:
    os.dup2(real, _STDERR)
    with suppress(OSError):
        held.seek(0)
        if rest := _NOTICE.sub(b"", held.read()):
            os.write(_STDERR, rest)
