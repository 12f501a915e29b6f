"""The picture area of a pane: one camera's frame under its labels."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats, known
from poseapp.gui import theme
from poseapp.gui.panes.footage import Footage
from poseapp.gui.panes.overlay import Focus, paint_overlay
from poseapp.gui.panes.viewport import Tone, Viewport, corners, render
from poseapp.gui.session import Session
from poseapp.operations.live import LiveFrame

LOUPE = 150  # Its side, in points.
LOUPE_POWER, LEAST_LOUPE_ZOOM = 4.0, 5.0
SETTLE_MS = 200  # At rest for this long, a shrunken picture is drawn again with more care.
SUBJECT_MARGIN = 1.45


@dataclass
class Showing:
    """Switches that all panes share."""

    labels: bool = True
    errors: bool = True
    magnifier: bool = False
    follow: bool = True


class Canvas(QWidget):
    """live: the labels that belong to the picture shown, which may lag behind the session's."""

    moved = Signal()

    def __init__(self, session: Session, camera: int, footage: Footage, showing: Showing) -> None:
        super().__init__()
        self.session, self.camera, self.footage, self.showing = session, camera, footage, showing
        self.viewport, self.tone = Viewport((1, 1)), Tone()
        self.live: LiveFrame | None = None
        self.pointer: Floats | None = None
        # What to keep framed through resizes, until the user pans or zooms; and the margin.
        self._framed: tuple[Floats, float] | None = corners(footage.view.size), 1.0
        self._followed: Floats | None = None
        self._drawn: tuple[object, QImage] | None = None
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._settle.timeout.connect(self._refine)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(60, 40)
        font = self.font()
        font.setPixelSize(10)
        self.setFont(font)

    @property
    def editable(self) -> bool:
        """A click must never land on another frame's picture than the one it is saved for."""
        return self.footage.ready and self.footage.shown >= 0 and not self.footage.problem

    def catch_up(self) -> None:
        """Take the session's frame and labels, as soon as the picture for them is there."""
        live = self.session.live
        self.footage.show(int(live.frames[self.camera]))
        if self.footage.ready:
            stepped = self.live is None or self.live.frame != live.frame
            self.live = live
            if self.session.held is None:
                self._follow(stepped)
        elif self.live is not None and self.live.frames[self.camera] != self.footage.shown:
            self.live = None
        self.update()

    def look(self, viewport: Viewport) -> None:
        self._framed = None
        self._show(viewport)

    def fit(self) -> None:
        self._frame(corners(self.footage.view.size), 1.0)

    def frame_subject(self) -> None:
        pixels = self._subject()
        if known(pixels).sum() >= 3:
            self._followed = pixels
            self._frame(pixels[known(pixels)], SUBJECT_MARGIN)

    def turn_to(self, angle: float) -> None:
        self._show(replace(self.viewport, angle=(angle + 180) % 360 - 180))

    def set_tone(self, tone: Tone) -> None:
        self.tone = tone
        self.update()

    def _frame(self, pixels: Floats, margin: float) -> None:
        self._framed = pixels, margin
        self._show(self.viewport)

    def _show(self, viewport: Viewport) -> None:
        self.viewport = viewport.framing(*self._framed) if self._framed else viewport
        self.moved.emit()
        self.update()

    def _subject(self) -> Floats:
        """Its joints (joint, 2) in this picture, or where they probably are."""
        session = self.session
        pose = session.pose
        labels = pose.pixels[self.camera]
        pixels: Floats = np.where(np.isnan(labels), pose.reprojected[self.camera], labels)
        if not np.isnan(pixels).all():
            return pixels
        return session.coverage.whereabouts(session.project, self.camera, session.frame)

    def _follow(self, stepped: bool) -> None:
        """Move with the subject from frame to frame, so what is zoomed in on stays in view."""
        pixels, before = self._subject(), self._followed
        if np.isnan(pixels).all():
            return
        self._followed = pixels
        whole = self._framed is not None and self._framed[1] == 1.0
        if not stepped or not self.showing.follow or whole or before is None:
            return
        shifts = pixels - before
        if count := np.count_nonzero(np.isfinite(shifts)) // 2:
            shift = np.nansum(shifts, axis=0) / count
            self.viewport = viewport = self.viewport.moved(shift)
            self.moved.emit()
            if self._framed is not None:
                self._framed = self._framed[0] + shift, self._framed[1]
                if (abs(viewport.to_pane(pixels) / viewport.size - 0.5) > 0.44).any():
                    self.frame_subject()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show(self.viewport.resized((self.width(), self.height())))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._picture(fine=False))
            self._paint_labels(painter, self.viewport, self.showing.errors)
            if self.showing.magnifier and self.pointer is not None:
                self._paint_loupe(painter, self.pointer)

    def _render(self, viewport: Viewport, fine: bool) -> QImage:
        footage, density = self.footage, self.devicePixelRatioF()
        return render(footage.picture, footage.view.size, viewport, self.tone, density, fine)

    def _picture(self, fine: bool) -> QImage:
        density = self.devicePixelRatioF()
        key = self.footage.picture, self.viewport, self.tone, density
        if fine or self._drawn is None or self._drawn[0] != key:
            self._drawn = key, self._render(self.viewport, fine)
            if not fine and self.viewport.zoom * density <= 0.5:
                self._settle.start()
        return self._drawn[1]

    def _refine(self) -> None:
        self._picture(fine=True)
        self.update()

    def _paint_labels(self, painter: QPainter, viewport: Viewport, errors: bool) -> None:
        session, live = self.session, self.live
        if live is not None and self.showing.labels and session.subject < len(live.poses):
            focus = Focus(session.subject, session.joint, session.recent, session.held, errors)
            paint_overlay(painter, viewport, session.project.skeleton, live, self.camera, focus)

    def _paint_loupe(self, painter: QPainter, pixel: Floats) -> None:
        zoom = max(self.viewport.zoom * LOUPE_POWER, LEAST_LOUPE_ZOOM)
        loupe = Viewport((LOUPE, LOUPE), (pixel[0], pixel[1]), zoom, self.viewport.angle)
        x, y = self.viewport.to_pane(pixel)
        left = x + 28 if x + 28 + LOUPE <= self.width() else x - 28 - LOUPE
        top = max(min(y - 28 - LOUPE, self.height() - LOUPE), 0)
        box, middle = QRectF(0, 0, LOUPE, LOUPE), LOUPE / 2
        painter.translate(round(left), round(top))
        painter.setClipRect(box)
        painter.drawImage(0, 0, self._render(loupe, fine=False))
        self._paint_labels(painter, loupe, errors=False)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in (QPen(theme.OUTLINE, 3), QPen(theme.INK, 1)):
            painter.setPen(pen)
            painter.drawRect(box.adjusted(0.5, 0.5, -0.5, -0.5))
            for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                ends = [QPointF(middle + dx * reach, middle + dy * reach) for reach in (6, 20)]
                painter.drawLine(*ends)
        caption = QRectF(2, LOUPE - 16, LOUPE - 4, 14)
        painter.fillRect(caption, theme.OUTLINE)
        painter.drawText(caption, Qt.AlignmentFlag.AlignCenter, f"{pixel[0]:.2f}, {pixel[1]:.2f}")
