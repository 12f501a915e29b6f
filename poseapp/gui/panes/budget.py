"""How much memory the pictures may take."""

import ctypes
import platform
from collections.abc import Sequence

from poseapp.project.model import View

CACHE_BYTES = 768 << 20
VIDEO_BYTES = 900 << 20  # For the cache and the decoders together.
DECODERS_PICTURES = 6  # Of each camera.
M_MMAP_THRESHOLD, LARGE_BLOCK = -3, 1 << 20


def _one_picture_each(views: Sequence[View]) -> int:
    """A byte and a half for each pixel, and the decoder's padding."""
    return sum(round(1.55 * view.size[0] * view.size[1]) for view in views if view.media)


def is_tight(views: Sequence[View]) -> bool:
    """Whether the decoders alone take half of it, as from seven 4K videos on."""
    return 2 * DECODERS_PICTURES * _one_picture_each(views) > VIDEO_BYTES


def cache_bytes(views: Sequence[View]) -> int:
    """What the decoders' own pictures leave for the cache. If it is tight, the two take turns."""
    decoders = DECODERS_PICTURES * _one_picture_each(views)
    return min(decoders if is_tight(views) else VIDEO_BYTES - decoders, CACHE_BYTES)


def give_back_freed_pictures() -> None:
    """glibc would keep them for each thread, half a gigabyte in all.

    This makes large arrays slower to allocate from then on, so it is only for when memory is tight.
    """
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK)
        library.malloc_trim(0)
