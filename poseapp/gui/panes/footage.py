"""One camera's pictures, brought from its decoding thread to the GUI thread."""

from PySide6.QtCore import QObject, Qt, Signal, Slot

from poseapp.media.cache import FrameCache
from poseapp.media.feed import FrameFeed
from poseapp.media.source import Frame, MediaInfo
from poseapp.project.model import View


class Footage(QObject):
    """picture: frame `shown`, which lags behind `wanted` while that is being decoded.

    problem: why there is no picture. caution: a doubt about the media that does not stop it.
    """

    changed = Signal()
    _opened = Signal(object)
    _decoded = Signal(int, object)
    _failed = Signal(object, str)

    def __init__(self, view: View, cache: FrameCache, parent: QObject) -> None:
        super().__init__(parent)
        self.view = view
        self.picture: Frame | None = None
        self.wanted = self.shown = -1
        self.problem = self.caution = ""
        self._feed: FrameFeed | None = None
        queued = Qt.ConnectionType.QueuedConnection
        self._opened.connect(self._check, queued)
        self._decoded.connect(self._arrive, queued)
        self._failed.connect(self._fail, queued)
        if view.media is not None:
            self._feed = FrameFeed(
                view.media,
                cache,
                on_open=self._opened.emit,
                on_frame=self._decoded.emit,
                on_error=self._failed.emit,
            )

    @property
    def ready(self) -> bool:
        return self.shown == self.wanted

    def show(self, frame: int) -> None:
        """Ask for a frame, or with -1 for none."""
        if frame == self.wanted:
            return
        self.wanted = frame
        if self._feed is None:
            self.shown = frame
        elif frame < 0:
            self.picture, self.shown, self.problem = None, frame, ""
        elif (cached := self._feed.request(frame)) is not None:
            self._take(frame, cached)

    def close(self) -> None:
        if self._feed is not None:
            self._feed.close()
        self._feed, self.picture, self.shown = None, None, self.wanted

    def _take(self, index: int, frame: Frame) -> None:
        self.picture, self.shown, self.problem = frame, index, ""

    @Slot(object)
    def _check(self, info: MediaInfo) -> None:
        view = self.view
        if info.size != view.size:
            sizes = "{}x{}, but the project was made with {}x{}".format(*info.size, *view.size)
            self._fail(None, f"{view.media} is {sizes}")
        elif len(info.times) != view.frames:
            self.caution = f"has {len(info.times)} frames instead of {view.frames}"
            self.changed.emit()

    @Slot(int, object)
    def _arrive(self, index: int, frame: Frame) -> None:
        if self._feed is not None and (index == self.wanted or not self.ready):
            self._take(index, frame)
            self.changed.emit()

    @Slot(object, str)
    def _fail(self, index: int | None, message: str) -> None:
        if self._feed is None or index not in (None, self.wanted):
            return
        if index is None:
            self.close()
        self.picture, self.shown, self.problem = None, self.wanted, message
        self.changed.emit()
