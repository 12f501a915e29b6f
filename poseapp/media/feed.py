"""One camera's frames, decoded on a thread of their own so that the window never waits."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.media.cache import FrameCache
from poseapp.media.frames import detached
from poseapp.media.opening import open_media
from poseapp.media.source import Frame, Media, MediaInfo, Watcher

_READ_AHEAD = 4
# After this many seconds without a picture, a read is finished even if a newer request waits.
_PATIENCE = 0.1
# Touching fresh memory costs half as much as decoding into it. So while forward requests come
# within this many seconds of each other, the cache stops growing at `_TRAIL` frames.
_HURRY = 0.1
_TRAIL = 16

_log = logging.getLogger(__name__)


class FrameFeed:
    """Opens `path` and serves its frames. The callbacks run on the feed's thread.

    on_open(info): once, before any frame.
    on_frame(index, frame): for a request that returned None. While requests come faster than
        frames, `index` may be that of an earlier request; the newest is always answered last.
    on_error(index, message): that frame cannot be read. With None for `index` the media cannot
        be opened or has vanished, and the feed has stopped for good.
    on_progress(fraction, text): during indexing.
    fps: the frame rate of an image folder.
    """

    def __init__(
        self,
        path: Path,
        cache: FrameCache,
        *,
        on_open: Callable[[MediaInfo], None],
        on_frame: Callable[[int, Frame], None],
        on_error: Callable[[int | None, str], None],
        on_progress: Callable[[float, str], None] | None = None,
        fps: float = 30.0,
    ) -> None:
        self._path, self._cache, self._fps = path, cache, fps
        self._on_open, self._on_frame, self._on_error = on_open, on_frame, on_error
        self._progress = Progress(on_progress)
        self._changed = threading.Condition()
        # Guarded by `_changed`.
        self._position: int | None = None  # the newest request
        self._backward = False
        self._waiting_since: float | None = None  # None once the newest request is answered
        self._requested_at = -math.inf
        self._hurried = False
        self._requests = 0
        self._hits = 0
        # The thread's own.
        self._frame_bytes = 1
        self._largest_share = 0
        self._borrowing = False  # The decoder will be closed after this read.
        self._unreadable: set[int] = set()
        cache.join(self)
        self._thread = threading.Thread(target=self._run, name=f"feed {path.name}", daemon=True)
        self._thread.start()

    def request(self, index: int) -> Frame | None:
        """The frame if it is cached; otherwise None, and a callback follows."""
        with self._changed:
            frame = self._cache.get(self, index)
            if self._position is not None and index != self._position:
                self._backward = index < self._position
            now = time.monotonic()
            self._hurried = not self._backward and now - self._requested_at < _HURRY
            self._position, self._requested_at = index, now
            self._requests += 1
            if frame is not None:
                self._hits += 1
                self._waiting_since = None
            elif self._waiting_since is None:
                self._waiting_since = now
            if frame is None or not self._backward:
                self._changed.notify()
        return frame

    def close(self) -> None:
        """Stop the thread and drop the cached frames. No callback comes after this returns."""
        with self._changed:
            self._progress.cancel()
            self._changed.notify()
        if threading.current_thread() is not self._thread:
            self._thread.join()
        self._cache.leave(self)

    def _run(self) -> None:
        try:
            with open_media(self._path, self._fps, self._progress) as media:
                # Until a frame shows its true size, assume the largest.
                self._frame_bytes = 4 * media.info.size[0] * media.info.size[1]
                self._on_open(media.info)
                self._serve(media)
        except Cancelled:
            pass
        except Exception as error:
            self._cache.leave(self)
            message = self._describe(error)
            if not self._progress.cancelled:
                self._on_error(None, message)

    def _serve(self, media: Media) -> None:
        handled = 0
        while True:
            with self._changed:
                while self._requests == handled and not self._progress.cancelled:
                    self._changed.wait()
                if self._progress.cancelled:
                    return
                handled, index, backward = self._requests, self._position or 0, self._backward
                waiting, hits = self._waiting_since is not None, self._hits
            with suppress(Cancelled):
                if waiting:
                    self._answer(media, index, backward, hits)
                if not backward:
                    self._read_ahead(media, index, handled)

    def _answer(self, media: Media, index: int, backward: bool, hits: int) -> None:
        def check() -> None:
            with self._changed:
                since = self._waiting_since
                if self._progress.cancelled or self._hits != hits or since is None:
                    raise Cancelled
                if self._position != index and time.monotonic() - since < _PATIENCE:
                    raise Cancelled

        behind = self._room() - 1 if backward else self._reach()
        frame, message = self._cache.get(self, index), ""
        try:
            if frame is None:
                with self._making_room(media, index, backward, check):
                    frame = self._read(media, index, Watcher(check, self._keep, index - behind))
        except Cancelled:
            raise
        except Exception as error:
            if not os.path.exists(self._path):  # noqa: PTH110 (Path.exists can raise)
                raise PoseappError(f"{self._path} has been moved or deleted") from error
            message = self._describe(error)
        with self._changed:
            # Once a newer request has been served from the cache, this picture is a step back.
            if self._progress.cancelled or self._hits != hits:
                return
            self._waiting_since = None if self._position == index else time.monotonic()
        if frame is None:
            self._on_error(index, message)
        else:
            self._on_frame(index, frame)

    @contextmanager
    def _making_room(
        self, media: Media, index: int, backward: bool, check: Callable[[], None]
    ) -> Iterator[None]:
        """Going forward needs the decoder, and going back needs the cache. Neither needs both."""
        if not self._cache.sparing or not self._path.exists():
            yield
        elif not backward:
            self._cache.keep_only(self, [index - 1])
            yield
        else:
            self._cache.keep_only(self, range(index - self._room(), index))
            media.close()
            while not self._cache.turns.acquire(timeout=_PATIENCE / 4):
                check()
            self._borrowing = True
            try:
                yield
            finally:
                self._borrowing = False
                media.close()
                self._cache.turns.release()

    def _read_ahead(self, media: Media, index: int, handled: int) -> None:
        def check() -> None:
            if self._progress.cancelled or self._requests != handled:
                raise Cancelled

        last = min(index + self._reach(), len(media.info.times) - 1)
        for ahead in range(max(index + 1, 0), last + 1):
            check()
            if ahead in self._unreadable or self._cache.get(self, ahead) is not None:
                continue
            try:
                self._read(media, ahead, Watcher(check, self._keep, ahead))
            except Cancelled:
                raise
            except Exception:
                # It is tried again, and reported, if it is ever asked for.
                self._unreadable.add(ahead)

    def _read(self, media: Media, index: int, watcher: Watcher) -> Frame:
        share = self._cache.share
        if share < self._largest_share * 2 // 3 and self._path.exists():
            # The decoder keeps the buffers of evicted frames for reuse until it is closed.
            media.close()
            self._largest_share = 0
        self._largest_share = max(self._largest_share, share)
        return self._keep(index, media.read(index, watcher))

    def _keep(self, index: int, frame: Frame) -> Frame:
        if self._borrowing:
            frame = detached(frame)
        self._frame_bytes = frame.nbytes
        self._cache.put(self, index, frame, _TRAIL if self._hurried else None)
        return frame

    def _room(self) -> int:
        """How many frames fit in this feed's share of the cache."""
        return self._cache.share // self._frame_bytes

    def _reach(self) -> int:
        """How many frames to hold on either side of the present one when moving forward."""
        if self._cache.sparing:
            return 0
        return max(min(_READ_AHEAD, (self._room() - 1) // 2), 0)

    def _describe(self, error: Exception) -> str:
        if isinstance(error, PoseappError):
            return str(error)
        _log.error("Unexpected failure while reading %s", self._path, exc_info=error)
        return f"cannot read {self._path}: {error!r}"
