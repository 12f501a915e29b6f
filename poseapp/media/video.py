"""Reading any frame of a video file, exactly as a decode from the start would give it."""

from collections.abc import Callable
from pathlib import Path

import av
import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.media.decoding import KeyFrames, Run
from poseapp.media.frames import upright_frame
from poseapp.media.indexing import index_video
from poseapp.media.packets import PacketReader, av_reason
from poseapp.media.source import Frame, Media, MediaInfo, Watcher, check_index

# A seek empties the decoder, which costs about as much as decoding this many pictures.
_SEEK_COST = 2


class Video(Media):
    def __init__(self, path: Path, progress: Progress) -> None:
        self._path = path
        self._index = index = index_video(path, progress)
        self.info = MediaInfo(index.orientation.size(*index.stored_size), index.times)
        self._keys = KeyFrames(index)
        self._frame_of = np.full(len(index.packet_of), -1, np.int32)
        self._frame_of[index.frames] = np.arange(len(index.frames))
        self._reader: PacketReader | None = PacketReader(path, index.table)
        self._run: Run | None = None
        self._last: tuple[int, Frame] | None = None

    def read(self, index: int, watcher: Watcher | None = None) -> Frame:
        check_index(self._path, self.info, index)
        if self._last is not None and self._last[0] == index:
            return self._last[1]
        try:
            decoded = self._decode(int(self._index.frames[index]), watcher)
        except Cancelled:
            raise
        except PoseappError as error:
            self.close()
            raise PoseappError(f"{error} (at frame {index})") from error
        except BaseException:
            self.close()  # The reader may have lost its place.
            raise
        if decoded is None:
            raise PoseappError(
                f"{self._path}, frame {index}: it is damaged, or builds on a damaged or lost frame"
            )
        self._last = index, self._finish(index, decoded)
        return self._last[1]

    def close(self) -> None:
        if self._reader is not None:
            self._reader.file.close()
        self._reader = self._run = self._last = None

    def _decode(self, picture: int, watcher: Watcher | None) -> av.VideoFrame | None:
        check = watcher.check if watcher else lambda: None
        # The key frame is looked up at every step, because the run may prove it false.
        while (key := self._keys.before(picture)) is not None:
            run = self._run
            if run is None or run.start > key or not key - _SEEK_COST <= run.next <= picture:
                run = self._start(key, check)
            passing = run.next
            decoded = run.take(check)
            if passing == picture:
                if decoded is not None or (self._keys.before(picture) or 0) >= run.start:
                    return decoded
            elif watcher is not None and decoded is not None:
                frame = int(self._frame_of[passing])
                fits = (decoded.width, decoded.height) == self._index.stored_size
                if frame >= max(watcher.keep_from, 0) and fits:
                    watcher.keep(frame, self._finish(frame, decoded))
        return None

    def _start(self, key: int, check: Callable[[], None]) -> Run:
        self._run = None
        if self._reader is None:
            self._reader = PacketReader(self._path, self._index.table)
        self._reader.go_to(int(self._index.packet_of[key]), check)
        self._run = Run(self._index, self._keys, self._reader, key)
        return self._run

    def _finish(self, index: int, decoded: av.VideoFrame) -> Frame:
        if (decoded.width, decoded.height) != self._index.stored_size:
            found = self._index.orientation.size(decoded.width, decoded.height)
            raise PoseappError(
                f"{self._path}, frame {index}: expected {self.info.size[0]}×{self.info.size[1]} "
                f"pixels like the first frame, found {found[0]}×{found[1]}"
            )
        try:
            return upright_frame(decoded, self._index.orientation)
        except av.FFmpegError as error:
            raise PoseappError(
                f"{self._path}, frame {index}: cannot convert its colours: {av_reason(error)}"
            ) from error
