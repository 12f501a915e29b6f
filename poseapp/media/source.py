"""What videos and image folders have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self

from poseapp.base.arrays import Floats, Image
from poseapp.base.errors import PoseappError


@dataclass(frozen=True, eq=False)
class MediaInfo:
    """size: (width, height) in pixels as displayed, after rotation.

    times: (frame,) in seconds, strictly increasing from 0.
    images: the file name of each frame of a folder, None for a video.
    """

    size: tuple[int, int]
    times: Floats
    images: tuple[str, ...] | None = None


class Frame(Protocol):
    """An upright picture. Any thread may convert it, also after its media is closed."""

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""

    def bgra(self) -> Image:
        """(height, width, 4), C-contiguous, alpha 255. May be shared, and is then read-only."""

    def bgra_padded(self) -> Image:
        """Like `bgra`, but there may be spare columns on the right, which saves a copy."""

    def halved(self) -> "Frame":
        """The whole picture at about half the width and height, for showing it small."""

    def rgb(self) -> Image:
        """(height, width, 3), C-contiguous, the caller's own."""


@dataclass(frozen=True)
class Watcher:
    """Follows a read, which may have to decode many frames to reach the one asked for.

    check: called between steps; raises Cancelled to give up the read.
    keep: is given the frames passed on the way, from number `keep_from` on.
    """

    check: Callable[[], None]
    keep: Callable[[int, Frame], None]
    keep_from: int


class Media(Protocol):
    """A sequence of frames, for one thread at a time."""

    info: MediaInfo

    def read(self, index: int, watcher: Watcher | None = None) -> Frame:
        """Frame `index`, or a PoseappError after which other frames can still be read."""

    def close(self) -> None:
        """Give up files and buffers. A later `read` takes them again."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def check_index(path: Path, info: MediaInfo, index: int) -> None:
    if not 0 <= index < len(info.times):
        raise PoseappError(f"{path} has no frame {index}; its last is {len(info.times) - 1}")
