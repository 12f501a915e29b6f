"""The picture area of a pane: one camera's frame under its labels."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.measures import apparent_size
from poseapp.geometry.ellipsoids import radius95
from poseapp.gui import theme
from poseapp.gui.body.figures import Figure
from poseapp.gui.panes.body_overlay import FleshLayer, paint_hidden, paint_silhouette
from poseapp.gui.panes.footage import Footage
from poseapp.gui.panes.ground_overlay import paint_corners, paint_grid, paint_posture
from poseapp.gui.panes.heat_overlay import paint_box, paint_heat
from poseapp.gui.panes.landmark_overlay import paint_landmarks
from poseapp.gui.panes.overlay import Focus, paint_overlay, paint_tags
from poseapp.gui.panes.time_overlay import paint_skins, paint_trail
from poseapp.gui.panes.viewport import Tone, Viewport, corners, render
from poseapp.gui.session import Session
from poseapp.gui.tool import Sketch
from poseapp.operations.cameras.landmark_marks import marks_in
from poseapp.operations.live import LiveFrame
from poseapp.operations.motion.trails import frames_around, pixels_during
from poseapp.operations.postures.key_postures import ground_grid

LOUPE = 150  # Its side, in points.
LOUPE_POWER, LEAST_LOUPE_ZOOM = 4.0, 5.0
SETTLE_MS = 200  # At rest for this long, a shrunken picture is drawn again with more care.
SUBJECT_MARGIN = 1.45
NEARLY_WHOLE = 0.9  # Of the joints.
CLOSE, LEAST_CLOSE = 0.25, 30.0  # Round a joint: a share of the subject's size, and pixels.


@dataclass
class Showing:
    """Switches that all panes share."""

    labels: bool = True
    errors: bool = True
    magnifier: bool = False
    follow: bool = True
    landmarks: bool = False
    onion: bool = False
    trails: bool = False
    body: bool = False
    ground: bool = False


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
        self._around: tuple[object, Floats, Ints] = None, np.zeros(0), np.zeros(0, int)
        self._grid: tuple[object, Floats] = None, np.zeros(0)
        self._drawn: tuple[object, QImage] | None = None
        self._flesh = FleshLayer()
        self._figures: Collection[Figure] = ()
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

    def frame_joint(self) -> None:
        """Close enough to click it, and wide enough for where it may be."""
        session, pixels = self.session, self._subject()
        pose, joint, camera = session.pose, session.joint, session.live.cameras[self.camera]
        places = np.array([pixels[joint], pose.reprojected[self.camera, joint]])
        if not known(places).any():
            # Round a pose that is only begun, the joint would be out of sight.
            if known(pixels).mean() >= NEARLY_WHOLE:
                self.frame_subject()
            return
        reach = max(CLOSE * apparent_size(session.project.skeleton, pixels), LEAST_CLOSE)
        if camera is not None and known(pose.covariances[joint]):
            aside = (
                pose.fitted[joint]
                + radius95(pose.covariances[joint]) * np.eye(2, 1, -1) * camera.rotation[0]
            )
            reach = float(np.fmax(reach, np.linalg.norm(np.diff(camera.project(aside), axis=0))))
        self._followed = pixels
        self._frame(np.concatenate([places[known(places)] + by for by in (-reach, reach)]), 1.01)
        self._framed = None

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
        if not np.isnan(pixels := session.pose.places(self.camera)).all():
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
        if len(before) != len(pixels):
            return
        shifts = pixels - before
        if self._framed is None:
            # Zoomed in on a hand, it is the hand that must stay, and not the body.
            seen = (abs(self.viewport.to_pane(before) / self.viewport.size - 0.5) < 0.5).all(axis=1)
            if known(shifts[seen]).any():
                shifts = shifts[seen]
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
            if not fine and (self.viewport.zoom * density <= 0.5 or self._figures):
                self._settle.start()
        return self._drawn[1]

    def _refine(self) -> None:
        self._picture(fine=True)
        self.update()

    def _paint_labels(self, painter: QPainter, viewport: Viewport, errors: bool) -> None:
        session, live = self.session, self.live
        if self.editable and (scores := session.heat.get(self.camera)) is not None:
            paint_heat(painter, viewport, scores, session.joint)
        if (box := (session.boxes or {}).get(self.camera)) is not None:
            paint_box(painter, viewport, box)
        if live is not None and live.poses[0].pixels.shape[1] != session.project.labels.joints:
            return
        if live is not None and self.showing.ground and self.showing.labels:
            self._paint_ground(painter, viewport, int(live.frames[self.camera]))
        if live is not None:
            self._paint_body(painter, viewport, live)
        if live is not None and self.showing.labels and session.subject < len(live.poses):
            if self.showing.onion or self.showing.trails:
                self._paint_other_frames(painter, viewport, live)
            else:  # Or it would keep an old motion in memory.
                self._around = None, *self._around[1:]
            focus = Focus(session.subject, session.joint, session.recent, session.held, errors)
            paint_overlay(painter, viewport, session.project.skeleton, live, self.camera, focus)
            if len(live.poses) > 1:
                names = [subject.name for subject in session.project.subjects]
                paint_tags(painter, viewport, live, self.camera, names)
        if (
            live is not None
            and (offer := session.offered)
            and offer[:2] == (self.camera, live.frame)
        ):
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for pen in (QPen(theme.OUTLINE, 3.5), QPen(theme.FUTURE, 2, Qt.PenStyle.DotLine)):
                painter.setPen(pen)
                painter.drawEllipse(QPointF(*viewport.to_pane(offer.pixel).tolist()), 6, 6)
        if live is not None and (self.showing.landmarks or session.landmark is not None):
            marks = marks_in(session.project, self.camera, int(live.frames[self.camera]))
            paint_landmarks(painter, viewport, marks, session.landmark)

    def _paint_ground(self, painter: QPainter, viewport: Viewport, frame: int) -> None:
        session, project, ground = self.session, self.session.project, self.session.project.ground
        if frame < 0:
            return
        if (key := (project.calibration, frame)) != self._grid[0]:
            self._grid = key, ground_grid(project, self.camera, frame)
        # It waits for the end of a drag, which must stay quick.
        if session.held is None:
            paint_grid(painter, viewport, self._grid[1], self.footage.view.size)
        if session.tool is not None:
            sketch = session.tool.sketch
        elif ground is not None:
            sketch = Sketch(ground.camera, ground.frame, np.array(ground.corners))
        else:
            sketch = None
        if sketch is not None and sketch[:2] == (self.camera, frame):
            paint_corners(painter, viewport, sketch)
        for mark in project.posture_marks:
            if mark[:3] == (session.subject, self.camera, frame):
                paint_posture(painter, viewport, mark)

    def _paint_body(self, painter: QPainter, viewport: Viewport, live: LiveFrame) -> None:
        session, figures = self.session, self.session.figures
        present = live.frame == session.frame
        if present and (shot := session.silhouettes.get(self.camera)) is not None:
            paint_silhouette(painter, viewport, shot)
        if (camera := live.cameras[self.camera]) is None:
            return
        if figures.preview is not None and figures.preview.frame == live.frame:
            self._figures = [figures.preview.figure]
        elif not self.showing.body:
            self._figures = ()
        elif session.held is None:  # It waits for the end of a drag, which must stay quick.
            self._figures = figures.of(live, session.subject).values()
        if self._figures and viewport is self.viewport:  # The loupe is for the picture itself.
            self._flesh.paint(painter, viewport, camera, self._figures, not self._settle.isActive())
        if present and session.hidden is not None and self.showing.labels:
            pixels = live.poses[session.subject].places(self.camera)
            paint_hidden(painter, viewport, pixels[session.hidden[self.camera]])

    def _paint_other_frames(self, painter: QPainter, viewport: Viewport, live: LiveFrame) -> None:
        session, project = self.session, self.session.project
        if (key := (project, live.frame, session.subject)) != self._around[0]:
            frames, own = frames_around(project, live.frame), int(live.frames[self.camera])
            where = session.subject, self.camera, frames, session.survey.noise, own
            self._around = key, pixels_during(project, *where), frames - live.frame
        _, poses, steps = self._around
        if self.showing.onion:
            paint_skins(painter, viewport, project.skeleton, poses, steps)
        if self.showing.trails:
            paint_trail(painter, viewport, poses[:, session.joint], steps)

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
