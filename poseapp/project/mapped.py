"""Large arrays (subject, frame, ...) that are mapped from a private scratch file.

Only the parts that are used take memory, and a copy costs no more than what has been changed since
the file was written: a refit of a few frames must not copy the whole take.
"""

import mmap
import os
import weakref
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

STEP = 64  # Frames, by which changes are remembered.


class _Mapping(mmap.mmap):
    """Writing to it leaves the file alone. changed: the subjects' steps that differ from that."""

    descriptor: int
    changed: frozenset[tuple[int, int]]


def mapped(file: IO[bytes], shape: tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
    """file: holds the array's bytes. It may be closed, but never written again. Raises OSError."""
    file.flush()
    return _map(file.fileno(), shape, kind)


def _map(descriptor: int, shape: tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
    mapping = _Mapping(descriptor, 0, access=mmap.ACCESS_COPY)
    mapping.descriptor, mapping.changed = os.dup(descriptor), frozenset()
    weakref.finalize(mapping, os.close, mapping.descriptor)
    return np.ndarray(shape, kind, mapping)


def copy_to_change(array: NDArray[Any], runs: Iterable[tuple[int, range]]) -> NDArray[Any]:
    """A copy, which may be written to only in those runs of a subject's frames."""
    source = array.base
    if not isinstance(source, _Mapping) or array.nbytes != len(source):
        return array.copy()
    try:
        copy = _map(source.descriptor, array.shape, array.dtype)
    except OSError:
        return array.copy()
    for subject, step in source.changed:
        there = subject, slice(step * STEP, (step + 1) * STEP)
        copy[there] = array[there]
    assert isinstance(copy.base, _Mapping)
    copy.base.changed = source.changed | {
        (subject, step)
        for subject, frames in runs
        for step in range(frames.start // STEP, -(-frames.stop // STEP))
    }
    return copy
