"""The status bar: messages, the running job with its Cancel button, and the project's state."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from poseapp.gui import theme
from poseapp.gui.jobs import Jobs

MESSAGE_MS = 10_000


class StatusBar(QStatusBar):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._doing, self.state = theme.plain_label(), theme.plain_label()
        self.state.setContentsMargins(14, 0, 6, 0)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setMaximumSize(160, 14)
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.cancel.clicked.connect(jobs.cancel_shown)
        for widget in (self._doing, self.bar, self.cancel, self.state):
            self.addPermanentWidget(widget)
        # Or the panes would move whenever the button appears.
        self.setFixedHeight(self.sizeHint().height())
        self._show_job()
        self.messageChanged.connect(self._make_room)
        jobs.changed.connect(self._show_job)

    def say(self, text: str) -> None:
        self.showMessage(text, MESSAGE_MS)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Qt would cut a long message off in the middle of a letter."""
        edges = [each.x() for each in (self._doing, self.state) if each.isVisible()]
        room = QRect(6, 0, min(edges, default=self.width() - 16) - 12, self.height())
        text = self.fontMetrics().elidedText(
            self.currentMessage(), Qt.TextElideMode.ElideRight, room.width()
        )
        with QPainter(self) as painter:
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, text)

    def _make_room(self, text: str) -> None:
        """The state gives way to a long message, and the tool tip has all of it."""
        room = self.width() - self.state.sizeHint().width() - 30
        self.state.setVisible(not text or self.fontMetrics().horizontalAdvance(text) <= room)
        self.setToolTip(text and theme.plain_tip(text))
        self.update()

    def _show_job(self) -> None:
        shown = self._jobs.shown
        for widget in (self._doing, self.bar, self.cancel):
            widget.setVisible(bool(shown))
        if shown:
            job = next((each for each in reversed(shown) if each.thread), shown[0])
            waiting = (each.title.lower() for each in shown if not (each.thread or each is job))
            self._doing.setText(", then ".join([job.text or job.title, *waiting]) + "…")
            self.bar.setValue(round(100 * job.fraction))
