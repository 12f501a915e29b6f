"""What videos and image folders have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol, Self

from poseapp.base.arrays import Floats, Image
from poseapp.base.errors import PoseappError

# "average" is linear, but takes the time to blend all the pixels where it shrinks much.
Sampling = Literal["nearest", "linear", "average"]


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

    def warped(self, matrix: Floats, size: tuple[int, int], sampling: Sampling) -> Image:
        """BGRA of that (width, height), in which pixel p of this frame lies at `matrix @ (p, 1)`.

        Past the frame's edge its border repeats. The rows may have gaps between them.
        """

    def rgb(self) -> Image:
        """(height, width, 3), C-contiguous, the caller's own."""

    def grey(self, halvings: int = 0) -> Image:
        """(height >> halvings, width >> halvings), the caller's own: means of square blocks.

        The levels are the video's own, so black may be 16.
        """


@dataclass(frozen=True)
class Watcher:
    """Follows a read, which may have to decode many frames to reach the one asked for.

    check: called between steps; raises Cancelled to give up the read.
    keep: is given the frames passed on the way, from number `keep_from` on.
    """

    check: Callable[[], None]
    keep: Callable[[int, Frame], object]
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
