"""Measuring a camera's sweep from the background of its video (thesis, section 6.3)."""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

from poseapp.background.adjusting import Chain
from poseapp.background.similarity import radius_of
from poseapp.background.tracking import Tracker
from poseapp.background.views import View, Viewer
from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.sweeps import ROLL
from poseapp.media.source import Frame, Media

_MOST_SIDE = 600
# Frames that are decoded while an earlier one is matched.
_AHEAD = 6


def measure(media: Media, boxes: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The sweep (frame, 4), which starts at zero, and its slips (frame,).

    boxes: (frame, n, 4), left, top, right and bottom of what to ignore, NaN for none.
    A slip is the deviation in pixels of the step from the frame before. It is inf where either
    frame's background was lost: the sweep stands still there, and steps to the right place if
    the background is then recognized.
    """
    count = len(media.info.times)
    viewer = Viewer(media.info.size, _MOST_SIDE)
    chain = Chain(count)
    tracker = Tracker(chain)
    with closing(_views(media, viewer, boxes)) as views:
        for frame, view in enumerate(views):
            progress.report(frame / count, "Following the background")
            if view is not None:
                tracker.take(frame, view)
    sweep, slips = chain.adjusted(radius_of(media.info.size) / viewer.scale)
    sweep[:, :ROLL] *= viewer.scale
    progress.report(1.0, "Following the background")
    return sweep, slips * viewer.scale


def _views(media: Media, viewer: Viewer, boxes: Floats) -> Generator[View | None, None, None]:
    """One for each frame, None if it is damaged.

    Decoding cannot be split and takes the longest, so its thread does nothing else.
    """

    def prepared(frame: int, decoded: Future[Frame]) -> View | None:
        try:
            return viewer.view(decoded.result(), boxes[frame])
        except PoseappError:
            return None

    with (
        ThreadPoolExecutor(1, "background reader") as reader,
        ThreadPoolExecutor(1, "background viewer") as preparer,
    ):
        ahead: deque[Future[View | None]] = deque()
        for frame in range(len(media.info.times)):
            ahead.append(preparer.submit(prepared, frame, reader.submit(media.read, frame)))
            if len(ahead) > _AHEAD:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
