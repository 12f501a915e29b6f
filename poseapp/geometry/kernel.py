"""Compiling a numba kernel only when it is worth the wait."""

import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

_compiler = threading.Lock()


@cache
def _make_callable_from_kernels(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True)(function)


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
                import numba

                for function in self._calls:
                    _make_callable_from_kernels(function)
                jit = numba.njit(self._signature, nogil=True, cache=True, error_model="numpy")
                self._compiled = jit(self._function)
            return self._compiled

    def __call__(self, *arguments: object) -> None:
        self.run(*arguments, small=False)

    def run(self, *arguments: object, small: bool) -> None:
        if self._compiled is None and small:
            with np.errstate(all="ignore"):
                self._function(*arguments)
        else:
            (self._compiled or self.compile())(*arguments)
