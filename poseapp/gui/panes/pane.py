"""One camera's pane: a title strip with its buttons, over the canvas."""

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.names import sentence
from poseapp.gui import theme
from poseapp.gui.labelling import Labelling
from poseapp.gui.panes.adjustments import Adjustments
from poseapp.gui.panes.canvas import Canvas, Showing
from poseapp.gui.panes.footage import Footage
from poseapp.gui.panes.gestures import Gestures
from poseapp.gui.session import Session
from poseapp.media.cache import FrameCache
from poseapp.project.review import Mark

PATIENCE_MS = 300  # A wait shorter than this needs no word.


class Pane(QWidget):
    enlarge_wanted = Signal(int)
    relink_wanted = Signal(int)

    def __init__(
        self,
        session: Session,
        camera: int,
        cache: FrameCache,
        showing: Showing,
        labelling: Labelling,
    ) -> None:
        super().__init__()
        self._session, self.camera = session, camera
        self.footage = Footage(session.project.views[camera], cache, self)
        self.canvas = Canvas(session, camera, self.footage, showing)
        self.gestures = Gestures(self.canvas, labelling)
        self._active, self._heading = False, ""
        self._slow = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._slow.timeout.connect(lambda: self.title.setText(f"{self._heading}  ·  loading…"))

        self.title: QLabel = theme.plain_label()
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._strip = QWidget()
        self._strip.setAutoFillBackground(True)
        strip = QHBoxLayout(self._strip)
        strip.setContentsMargins(6, 0, 0, 0)
        strip.setSpacing(0)
        strip.addWidget(self.title, 1)
        for icon, tip, act in (
            ("fit", "Show the whole picture", self.canvas.fit),
            ("tone", "Brightness, contrast and rotation", self.adjust),
            ("enlarge", "Enlarge this pane, or go back", lambda: self.enlarge_wanted.emit(camera)),
        ):
            strip.addWidget(theme.small_button(icon, tip, act))

        self.message = theme.plain_label(wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.relink = QPushButton("Relink…")
        self.relink.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.relink.clicked.connect(lambda: self.relink_wanted.emit(camera))
        self._card = QFrame()
        self._card.setAutoFillBackground(True)
        self._card.setCursor(Qt.CursorShape.ArrowCursor)
        self._card.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        card = QVBoxLayout(self._card)
        card.addWidget(self.message)
        card.addWidget(self.relink, alignment=Qt.AlignmentFlag.AlignHCenter)
        over = QVBoxLayout(self.canvas)
        over.setSizeConstraint(QVBoxLayout.SizeConstraint.SetNoConstraint)
        over.addWidget(self._card, alignment=Qt.AlignmentFlag.AlignBottom)
        self._card.hide()

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self._strip)
        layout.addWidget(self.canvas, 1)
        self.footage.changed.connect(self.catch_up)

    def catch_up(self) -> None:
        self.canvas.catch_up()
        footage, view = self.footage, self.footage.view
        parts = [
            self._session.project.views[self.camera].name,
            f"frame {footage.wanted}" if footage.wanted >= 0 else "",
            footage.caution,
        ]
        session = self._session
        parts += [mark.name.lower() for mark in Mark if mark.name and session.marked(mark)]
        if session.is_asked(self.camera):
            joint = session.project.skeleton.names[session.joint].replace("_", " ")
            parts.insert(1, f"click the {joint}")
        if session.tool is not None and session.camera == self.camera:
            parts.insert(1, session.tool.prompt)
        parts += ["no video"] if view.media is None else []
        if (heading := "  ·  ".join(filter(None, parts))) != self._heading or footage.ready:
            self._heading = heading
            self.title.setText(heading)
        if (active := self._session.camera == self.camera) != self._active:
            self._active, role = active, QPalette.ColorRole
            self._strip.setBackgroundRole(role.Highlight if active else role.Window)
            self.title.setForegroundRole(role.HighlightedText if active else role.WindowText)

        if not footage.ready:
            if not self._slow.isActive():
                self._slow.start()
            return
        self._slow.stop()
        if footage.problem:
            self._say(f"{sentence(footage.problem)} The labels are safe.", relink=True)
        else:
            self._say("" if footage.shown >= 0 else "This camera was not recording at this time.")

    def adjust(self) -> None:
        popup = Adjustments(self.canvas)
        corner = QPoint(self.width() - popup.sizeHint().width(), self._strip.height())
        popup.move(self.mapToGlobal(corner))
        popup.show()

    def _say(self, text: str, relink: bool = False) -> None:
        if text != self.message.text():
            self.message.setText(text)
            self.relink.setVisible(relink)
            self._card.setVisible(bool(text))
