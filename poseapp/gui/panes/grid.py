"""All the panes, tiled so that the pictures are as large as they can be."""

import math

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from poseapp.gui.labelling import Labelling
from poseapp.gui.panes import budget
from poseapp.gui.panes.canvas import Showing
from poseapp.gui.panes.pane import Pane
from poseapp.gui.session import Session
from poseapp.media.cache import FrameCache

GAP = 3
TIDY_MS = 1000
FORESEE_MS = 2  # After the panes are painted, and well before a held key repeats.


def best_columns(count: int, width: float, height: float, aspect: float) -> int:
    """The number of columns in which pictures of that shape come out largest."""

    def picture_height(columns: int) -> float:
        return min(height / math.ceil(count / columns), width / columns / aspect)

    return max(range(1, count + 1), key=picture_height)


class PaneGrid(QWidget):
    """enlarged: the camera that has all the room, if any. resting: hidden, and decoding nothing."""

    relink_wanted = Signal(int)
    moved = Signal()

    def __init__(self, session: Session, labelling: Labelling) -> None:
        super().__init__()
        self._session, self._labelling = session, labelling
        self.cache, self.showing = FrameCache(0), Showing()
        self.panes: list[Pane] = []
        self._views: object = None
        self._tidy = QTimer(self, interval=TIDY_MS)
        self._tidy.timeout.connect(budget.give_back_freed_pictures)
        self.enlarged: int | None = None
        self.resting = self._previewed = False
        self.setMinimumSize(320, 240)
        self._match_views()
        self._frame, self._stride = session.frame, 0
        self._foresee = QTimer(self, singleShot=True, interval=FORESEE_MS)
        self._foresee.timeout.connect(self._look_ahead)
        session.frame_changed.connect(self._note_step)
        session.updated.connect(self.catch_up)
        session.glimpsed.connect(self._show_preview)
        session.visited.connect(self._show_place)

    @property
    def active(self) -> Pane:
        return self.panes[self._session.camera]

    @property
    def ready(self) -> bool:
        """Whether every pane in sight shows the present frame."""
        return all(pane.footage.ready for pane in self._in_sight())

    def catch_up(self) -> None:
        self._match_views()
        if self.enlarged not in (None, self._session.camera):
            self.enlarged = self._session.camera
            self._arrange()
        for pane in self._in_sight():
            pane.catch_up()

    def fit(self) -> None:
        for pane in self.panes:
            pane.canvas.fit()

    def frame_subject(self) -> None:
        for pane in self.panes:
            pane.canvas.frame_subject()

    def toggle_enlarged(self, camera: int) -> None:
        self._session.select(camera=camera)
        self.enlarged = camera if self.enlarged is None else None
        self._arrange()
        self.catch_up()

    def reopen(self, camera: int) -> None:
        """Open a camera's media afresh, keeping how the pane looks at it."""
        old, new = self.panes[camera], self._new_pane(camera)
        self.panes[camera] = new
        self._arrange()
        new.canvas.turn_to(old.canvas.viewport.angle)
        new.canvas.set_tone(old.canvas.tone)
        self._drop(old)
        new.catch_up()
        if self.showing.follow:
            new.canvas.frame_subject()

    def close_media(self) -> None:
        self._tidy.stop()
        self._foresee.stop()
        for pane in self.panes:
            pane.footage.close()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _note_step(self) -> None:
        """One step is mostly followed by another the same way."""
        self._frame, self._stride = self._session.frame, self._session.frame - self._frame
        if abs(self._stride) == 1:
            self._foresee.start()
        else:
            self._foresee.stop()

    def _show_preview(self) -> None:
        preview, before = self._session.figures.preview, self._previewed
        self._previewed = preview is not None and preview.frame == self._session.frame
        if before or self._previewed:
            self.catch_up()

    def _look_ahead(self) -> None:
        self._session.foresee(self._frame + self._stride, self.showing.body)

    def _show_place(self, whole: bool) -> None:
        for pane in self.panes:
            (pane.canvas.frame_subject if whole else pane.canvas.frame_joint)()

    def _in_sight(self) -> list[Pane]:
        if self.resting:
            return []
        return self._arranged()

    def _arranged(self) -> list[Pane]:
        return self.panes if self.enlarged is None else [self.panes[self.enlarged]]

    def _match_views(self) -> None:
        views = self._session.project.views
        if views is not self._views:
            self._views, self.cache.max_bytes = views, budget.cache_bytes(views)
            self.cache.sparing = budget.is_tight(views)
            if self.cache.sparing:
                budget.give_back_freed_pictures()
                self._tidy.start()
        if len(self.panes) != len(views):
            while len(self.panes) > len(views):
                self._drop(self.panes.pop())
            self.panes += [self._new_pane(camera) for camera in range(len(self.panes), len(views))]
            self.enlarged = None
            self._arrange()
        for camera, view in enumerate(views):
            shown = self.panes[camera].footage.view
            if (shown.media, shown.size, shown.frames) != (view.media, view.size, view.frames):
                self.reopen(camera)

    def _new_pane(self, camera: int) -> Pane:
        pane = Pane(self._session, camera, self.cache, self.showing, self._labelling)
        pane.setParent(self)
        pane.enlarge_wanted.connect(self.toggle_enlarged)
        pane.relink_wanted.connect(self.relink_wanted)
        pane.canvas.moved.connect(self.moved)
        return pane

    def _drop(self, pane: Pane) -> None:
        pane.footage.close()
        pane.hide()
        pane.deleteLater()

    def _arrange(self) -> None:
        shown = self._arranged()
        sizes = [pane.footage.view.size for pane in shown]
        # Panes are mostly zoomed in on an upright subject, so they lean towards square.
        aspect = math.sqrt(sum(width / height for width, height in sizes) / len(sizes))
        columns = best_columns(len(shown), self.width(), self.height(), aspect)
        rows = math.ceil(len(shown) / columns)
        for index, pane in enumerate(shown):
            row, column = divmod(index, columns)
            across = min(columns, len(shown) - row * columns)
            left, right = ((self.width() + GAP) * c // across for c in (column, column + 1))
            top, bottom = ((self.height() + GAP) * r // rows for r in (row, row + 1))
            pane.setGeometry(left, top, right - left - GAP, bottom - top - GAP)
        for pane in self.panes:
            pane.setVisible(pane in shown)
