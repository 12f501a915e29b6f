"""Compiling a numba kernel only when it is worth the wait."""

import hashlib
import pickle
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import EnumType
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

_compiler = threading.Lock()


@cache
def _make_callable_from_kernels(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True)(function)


def _file_of(function: Callable[..., Any]) -> Path:
    """In a stand-alone build its code's own file name is relative, and so no place for a cache."""
    return Path(function.__globals__["__file__"])


def _foreign_digest(function: Callable[..., Any], calls: Sequence[Callable[..., Any]]) -> str:
    """Of what is compiled into a kernel but may be written in another file: calls and constants."""
    digest = hashlib.sha256()
    for file in sorted({_file_of(each) for each in calls} - {_file_of(function)}):
        # A stand-alone build has no source. There numba watches the whole program.
        if file.is_file():
            digest.update(file.read_bytes())
    for each in (function, *calls):
        for value in map(each.__globals__.get, each.__code__.co_names):
            if isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif isinstance(value, EnumType):
                digest.update(repr(value.__members__).encode())
            elif isinstance(value, int | float | tuple | slice | np.number):
                digest.update(repr(value).encode())
    return digest.hexdigest()[:8]


def _renamed(function: Callable[..., None], suffix: str) -> Callable[..., None]:
    code = function.__code__.replace(co_filename=str(_file_of(function)))
    copy = FunctionType(
        code, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = f"{function.__qualname__}_{suffix}"
    return copy


def _compile(
    function: Callable[..., None], signature: str, calls: Sequence[Callable[..., Any]]
) -> Callable[..., None]:
    import numba

    for each in calls:
        _make_callable_from_kernels(each)
    # numba's cache goes by the function's name, and notices changes only to its own file.
    function = _renamed(function, _foreign_digest(function, calls))
    jit = partial(numba.njit, signature, nogil=True, error_model="numpy")
    compiled: Callable[..., None] | None = None
    # No folder can be written, the disk is full, or the cache is damaged: do without it.
    with suppress(RuntimeError, OSError, EOFError, pickle.UnpicklingError):
        compiled = jit(cache=True)(function)
    return compiled or jit(cache=False)(function)


class Kernel:
    """A function in the subset of Python that numba compiles, with the functions it calls.

    Compiling takes seconds the first time. Until that has happened, small inputs run in the
    interpreter, so that the window never waits for the compiler. Kernels are serial and release
    the GIL: numba's own threads abort the process where OpenMP is absent.
    """

    def __init__(
        self,
        function: Callable[..., None],
        signature: str,
        calls: Sequence[Callable[..., Any]] = (),
    ) -> None:
        self._function, self._signature, self._calls = function, signature, calls
        self._compiled: Callable[..., None] | None = None

    def compile(self) -> Callable[..., None]:
        with _compiler:
            if self._compiled is None:
                self._compiled = _compile(self._function, self._signature, self._calls)
            return self._compiled

    def __call__(self, *arguments: object) -> None:
        self.run(*arguments, small=False)

    def run(self, *arguments: object, small: bool) -> None:
        if self._compiled is None and small:
            with np.errstate(all="ignore"):
                self._function(*arguments)
        else:
            (self._compiled or self.compile())(*arguments)
