"""Pictures of several cameras for a job, which may go through them backward too."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.media.cache import FrameCache
from poseapp.media.opening import open_media
from poseapp.media.source import Frame, Media, Watcher

CACHE_BYTES = 320 * 2**20
LOOK_BACK = 32


class Pictures:
    """Each camera may be read by one thread at a time. Its media is opened when first needed.

    media: by camera, its path and its size. problems: by camera, why a picture could not be had.
    """

    def __init__(
        self,
        media: Mapping[int, tuple[Path, tuple[int, int]]],
        progress: Progress,
        cache_bytes: int = CACHE_BYTES,
    ) -> None:
        self._media, self._progress = media, progress.silent()
        self._open: dict[int, Media | None] = {}
        self._last: dict[int, int] = {}
        self._cache = FrameCache(cache_bytes)
        self.problems: dict[int, str] = {}
        for camera in media:
            self._cache.join(camera)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for media in self._open.values():
            if media is not None:
                media.close()

    def lend(self, camera: int, index: int, frame: Frame) -> None:
        """Take a picture that has been decoded elsewhere."""
        self._cache.put(camera, index, frame)

    def read(self, camera: int, index: int) -> Frame | None:
        if camera not in self._media or index < 0:
            return None
        if (cached := self._cache.get(camera, index)) is not None:
            return cached
        # A step back decodes from a key frame, so the frames on the way are worth keeping.
        backward, self._last[camera] = 0 < self._last.get(camera, -1) - index <= LOOK_BACK, index
        watcher = Watcher(
            lambda: self._progress.report(0.0),
            lambda passed, frame: self._cache.put(camera, passed, frame),
            index - LOOK_BACK * backward,
        )
        try:
            media = self._opened(camera)
            return None if media is None else media.read(index, watcher)
        except PoseappError as error:
            self.problems.setdefault(camera, str(error))
            return None

    def _opened(self, camera: int) -> Media | None:
        if camera not in self._open:
            self._open[camera], (path, size) = None, self._media[camera]
            media = open_media(path, progress=self._progress)
            if media.info.size != size:
                media.close()
                raise PoseappError(f"{path} is not of the size that the project was made with")
            self._open[camera] = media
        return self._open[camera]
