"""How much of the take is within the accuracy that was asked for, and how much is approved."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from poseapp.base.progress import Progress
from poseapp.gui import theme
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.reviewing.fixes import distance_words
from poseapp.operations.reviewing.meter import Meter, meter
from poseapp.project.model import Project


def _read(project: Project, subject: int, _: Progress) -> Meter:
    return meter(project, subject)


class MeterBar(QWidget):
    read = Signal(object)

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__()
        self._session = session
        self._shown: object = None
        self.bar, self.text = QProgressBar(textVisible=False), theme.plain_label()
        self.bar.setFixedSize(90, 10)
        self.setToolTip(
            theme.plain_tip(
                "The share of joints, over all frames, that lie within this distance of the truth "
                "95 times in 100. Set the distance in the Review panel."
            )
        )
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar)
        layout.addWidget(self.text)
        self.bar.hide()
        self.follower = Follower(
            self, jobs, lambda: partial(_read, session.project, session.subject), self._show
        )
        session.updated.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        project = self._session.project
        state = project.motion, project.review, project.calibration, self._session.subject
        if state != self._shown:
            self._shown = state
            self.follower.request()

    def _show(self, reading: Meter) -> None:
        parts = []
        if reading.share is not None:
            self.bar.setValue(int(100 * reading.share))
            parts.append(f"{self.bar.value()}% within {distance_words(reading.accuracy)}")
        parts += [f"{reading.approved:,} of {reading.frames:,} approved"] * bool(reading.approved)
        self.bar.setVisible(reading.share is not None)
        self.text.setText("  ·  ".join(parts))
        self.read.emit(reading)
