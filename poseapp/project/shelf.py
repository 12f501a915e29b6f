"""A private scratch file for the labels of a long take, which would take too much memory.

They are not read from the project's own file on demand, because that changes: jobs and undo hold
earlier versions, and another program may rewrite or cut it. Nobody else can reach this one.
"""

import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.errors import PoseappError, os_reason

Chunk: TypeAlias = NDArray[np.void]
KEPT_BYTES = 16 << 20  # Of the chunks read last, so that stepping and dragging never wait.


def bytes_of(chunk: Chunk) -> bytes:
    """Without a copy if it was made from bytes, as nearly all chunks are."""
    data: object = chunk.base
    if isinstance(data, bytes) and len(data) == chunk.nbytes and chunk.flags.c_contiguous:
        return data
    return chunk.tobytes()


class Shelf:
    """Holds chunks of one shape and type. Safe from any thread. Raises OSError if it cannot."""

    def __init__(self, shape: tuple[int, int], record: np.dtype[np.void]) -> None:
        self._shape, self._record = shape, record
        self._size = shape[0] * shape[1] * record.itemsize
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._count = 0
        self._kept: OrderedDict[int, Chunk] = OrderedDict()
        self._lock = threading.Lock()

    def put(self, chunks: Sequence[Chunk]) -> list["Shelved"]:
        data = b"".join(map(bytes_of, chunks))
        with self._lock:
            self._file.seek(self._count * self._size)
            if self._file.write(data) != len(chunks) * self._size:
                raise OSError("the scratch file was written only in part")
            first, self._count = self._count, self._count + len(chunks)
        return [Shelved(self, first + number) for number in range(len(chunks))]

    def get(self, place: int) -> Chunk:
        # Without the lock, which a worker that reads on and on would hardly ever give up.
        if (chunk := self._kept.get(place)) is not None:
            return chunk
        with self._lock:
            try:
                self._file.seek(place * self._size)
                data = self._file.read(self._size)
            except OSError as error:
                raise PoseappError(
                    f"cannot read from the folder for temporary files: {os_reason(error)}; "
                    "open the project again"
                ) from error
            self._kept[place] = chunk = np.ndarray(self._shape, self._record, data)
            if len(self._kept) * self._size > KEPT_BYTES:
                self._kept.popitem(last=False)
        return chunk


class Shelved(NamedTuple):
    """Stands for a chunk."""

    shelf: Shelf
    place: int
