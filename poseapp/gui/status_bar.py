"""The status bar: messages, the running job with its Cancel button, and the project's state."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from poseapp.gui import theme
from poseapp.gui.jobs import Jobs
from poseapp.project.model import Project

MESSAGE_MS = 10_000


def state_of(project: Project) -> str:
    calibration = project.calibration
    if calibration is None:
        parts = ["No cameras yet"]
    elif calibration.basis is None:
        parts = ["Cameras imported"]
    else:
        parts = ["Cameras from the labels" + (", in doubt" if calibration.open_doubts else "")]
    if "assumed" in [each.scale for each in (calibration, project.body_motion) if each]:
        parts.append("Scale assumed")
    if project.motion is not None:
        parts.append("Solved 3D is stale" if project.motion_stale else "Solved")
    return "   ·   ".join(parts)


class StatusBar(QStatusBar):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._doing, self.state = theme.plain_label(), theme.plain_label()
        self.state.setContentsMargins(0, 0, 6, 0)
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
        jobs.changed.connect(self._show_job)

    def say(self, text: str) -> None:
        self.showMessage(text, MESSAGE_MS)

    def _show_job(self) -> None:
        shown = self._jobs.shown
        for widget in (self._doing, self.bar, self.cancel):
            widget.setVisible(bool(shown))
        if shown:
            self._doing.setText(f"{shown[-1].text or shown[-1].title}…")
            self.bar.setValue(round(100 * shown[-1].fraction))
