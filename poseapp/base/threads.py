"""Keeping the linear algebra library to one thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit, _users = threading.Lock(), ExitStack(), [0]
_controller = cache(ThreadpoolController)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Our matrices are too small for BLAS's own threads, which only get in the way.

    The limit holds for the whole process, so it lasts until the last job has left.
    """
    with _lock:
        if not _users[0]:
            _limit.enter_context(_controller().limit(limits=1))
        _users[0] += 1
    try:
        yield
    finally:
        with _lock:
            _users[0] -= 1
            if not _users[0]:
                _limit.close()
