"""Decoded frames of all cameras, within one budget of memory."""

import threading
from collections import OrderedDict
from collections.abc import Container, Hashable
from dataclasses import dataclass, field

from poseapp.media.source import Frame

TURNS = 2


@dataclass
class _Shelf:
    frames: OrderedDict[int, Frame] = field(default_factory=OrderedDict)
    nbytes: int = 0

    def trim(self, most: int) -> None:
        while self.nbytes > most:
            self.nbytes -= self.frames.popitem(last=False)[1].nbytes


class FrameCache:
    """Holds at most `max_bytes`, split equally among its owners. Safe from any thread.

    An owner that fills its share loses its own least recently used frames. It cannot borrow from
    the others: a decoder recycles buffers instead of freeing them, so a loan would never return.

    sparing: the owners' decoders are so large that each must choose between its decoder and its
        share. turns: for those that have chosen the share, and need a decoder for a moment.
    """

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max(max_bytes, 0)
        self.sparing, self.turns = False, threading.Semaphore(TURNS)
        self._shelves: dict[Hashable, _Shelf] = {}
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(shelf.nbytes for shelf in self._shelves.values())

    @property
    def share(self) -> int:
        """The bytes that each owner may hold at present."""
        return self.max_bytes // max(len(self._shelves), 1)

    def join(self, owner: Hashable) -> None:
        """Give `owner` a share, at the expense of the others."""
        with self._lock:
            self._shelves.setdefault(owner, _Shelf())
            for shelf in self._shelves.values():
                shelf.trim(self.share)

    def leave(self, owner: Hashable) -> None:
        """Drop the owner's frames and hand its share to the others."""
        with self._lock:
            self._shelves.pop(owner, None)

    def keep_only(self, owner: Hashable, indices: Container[int]) -> None:
        """Drop the owner's other frames."""
        with self._lock:
            if (shelf := self._shelves.get(owner)) is not None:
                for index in [each for each in shelf.frames if each not in indices]:
                    shelf.nbytes -= shelf.frames.pop(index).nbytes

    def get(self, owner: Hashable, index: int) -> Frame | None:
        """The frame, which thereby counts as used, or None."""
        with self._lock:
            shelf = self._shelves.get(owner)
            if shelf is None or index not in shelf.frames:
                return None
            shelf.frames.move_to_end(index)
            return shelf.frames[index]

    def put(self, owner: Hashable, index: int, frame: Frame, grow_to: int | None = None) -> None:
        """Keep the frame, unless it is larger than a share or `owner` has not joined.

        grow_to: an owner that holds this many frames gives one up even if there is room.
        """
        with self._lock:
            shelf = self._shelves.get(owner)
            if shelf is None or frame.nbytes > self.share:
                return
            replaced = shelf.frames.pop(index, None)
            if replaced is None and grow_to is not None and len(shelf.frames) >= max(grow_to, 1):
                replaced = shelf.frames.popitem(last=False)[1]
            shelf.frames[index] = frame
            shelf.nbytes += frame.nbytes - (0 if replaced is None else replaced.nbytes)
            shelf.trim(self.share)
