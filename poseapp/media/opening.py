"""Opening a video file or a folder of images."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.progress import Progress
from poseapp.media.images import IMAGE_SUFFIXES, ImageFolder, image_names
from poseapp.media.source import Frame, Media, Watcher
from poseapp.media.video import Video

__all__ = ["IMAGE_SUFFIXES", "VIDEO_SUFFIXES", "image_names", "open_media"]

# For file dialogs and for finding videos in a folder. Opening goes by a file's content.
VIDEO_SUFFIXES = (
    *(".3gp", ".avi", ".flv", ".m4v", ".mkv", ".mov", ".mp4", ".mxf", ".ogv", ".webm", ".wmv"),
    *(".m2ts", ".mpeg", ".mpg", ".mts", ".ts"),
    *(".264", ".265", ".h264", ".h265", ".hevc", ".m2v", ".mjpeg", ".mjpg", ".y4m"),
)


def open_media(path: Path, fps: float = 30.0, progress: Progress | None = None) -> Media:
    """Index a local video or image folder; `fps` is the frame rate of a folder.

    Raises PoseappError, or Cancelled if `progress` is cancelled. Faults in opening and in later
    reading are also noted among its setbacks, so that a job that goes on still tells of them.
    """
    progress = progress or Progress()
    with _noting(path, progress):
        return _Noted(_opened(path, fps, progress), path, progress)


class _Noted(Media):
    def __init__(self, media: Media, path: Path, progress: Progress) -> None:
        self._media, self._path, self._progress = media, path, progress
        self.info = media.info

    def read(self, index: int, watcher: Watcher | None = None) -> Frame:
        with _noting(self._path, self._progress):
            return self._media.read(index, watcher)

    def close(self) -> None:
        self._media.close()


@contextmanager
def _noting(path: Path, progress: Progress) -> Iterator[None]:
    try:
        yield
    except PoseappError as error:
        progress.setbacks.setdefault(path, str(error))
        raise


def _opened(path: Path, fps: float, progress: Progress) -> Media:
    try:
        status = path.stat()
    except OSError as error:
        raise PoseappError(f"cannot open {path}: {os_reason(error)}") from error
    except ValueError as error:
        raise PoseappError(f"cannot open {str(path)!r}: no file can have that name") from error
    if stat.S_ISDIR(status.st_mode):
        return ImageFolder(path.absolute(), fps, progress)
    if not stat.S_ISREG(status.st_mode):
        raise PoseappError(f"cannot open {path}: it is neither a file nor a folder")
    if status.st_size == 0:
        raise PoseappError(f"cannot open {path}: the file is empty")
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise PoseappError(f"cannot open {path}: it is a single image; choose its folder")
    return Video(path.absolute(), progress)
