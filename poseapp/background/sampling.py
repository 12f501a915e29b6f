"""A few frames from all over a video, for little decoding."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.media.source import Frame, Media, Watcher

T = TypeVar("T")
# Uneven, so that a camera that swings to and fro is not always met at the same place.
_PLACES = np.array([0.0, 0.09, 0.23, 0.35, 0.52, 0.63, 0.79, 0.9, 1.0])
_ENOUGH = 4
# Pixels to decode: on the way to the last frame, and in all where key frames are too few.
_FOR_THE_END = 4e7
_FOR_A_WALK = 5e8


class _FarEnough(Cancelled):
    """Gives up a read."""


def sample(media: Media, take: Callable[[int, Frame], T], progress: Progress) -> dict[int, T]:
    """Up to nine frames by their numbers, in order: the codec's key frames, if there are enough.

    take: makes what is kept of each, as nine whole pictures can be large.
    """
    count, pixels = len(media.info.times), media.info.size[0] * media.info.size[1]
    targets = np.unique((_PLACES * (count - 1)).round().astype(int)).tolist()
    frames: dict[int, T] = {}
    reached = -2
    for done, target in enumerate(targets):
        progress.report(done / len(targets) / 2)
        most = int(_FOR_THE_END / pixels) if target == count - 1 else 1
        if found := _towards(media, target, most, progress):
            # The very next frame means that there was no key frame to jump to.
            if found[0] == target or found[0] > reached + 2:
                frames[found[0]] = take(*found)
            reached = found[0]
    if len(frames) < min(_ENOUGH, len(targets)) or max(frames) < count // 2:
        frames = {}
        for done, target in enumerate(targets):
            progress.report(0.5 + done / len(targets) / 2)
            if found := _towards(media, target, int(_FOR_A_WALK / pixels / len(targets)), progress):
                frames[found[0]] = take(*found)
    return dict(sorted(frames.items()))


def _towards(media: Media, target: int, most: int, progress: Progress) -> tuple[int, Frame] | None:
    """Frame `target`, or the one reached after passing `most` on the way to it."""
    passed, last = 0, None

    def keep(number: int, frame: Frame) -> None:
        nonlocal passed, last
        passed, last = passed + 1, (number, frame)

    def check() -> None:
        if progress.cancelled:
            raise Cancelled
        if passed >= max(most, 1):
            raise _FarEnough

    with suppress(_FarEnough, PoseappError):
        return target, media.read(target, Watcher(check, keep, 0))
    return last
