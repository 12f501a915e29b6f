"""The labels that the fit doubted. It stays open beside the window, and a click goes to each."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QListWidget, QVBoxLayout, QWidget

from poseapp.gui import theme
from poseapp.gui.session import Session
from poseapp.operations.motion.findings import Finding, findings

MOST_SHOWN = 1000


class FindingsList(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Doubted labels")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session = session
        self._findings: list[Finding] = []
        self._intro, self.list = theme.plain_label(wrap=True), QListWidget()
        self.list.currentRowChanged.connect(self._go)
        layout = QVBoxLayout(self)
        layout.addWidget(self._intro)
        layout.addWidget(self.list)
        self.resize(620, 340)
        self._catch_up()
        session.project_changed.connect(self._catch_up)

    def _catch_up(self) -> None:
        project = self._session.project
        found = findings(project, project.motion) if project.motion else []
        more = (
            f" These are the first {MOST_SHOWN:,} of {len(found):,}."
            if len(found) > MOST_SHOWN
            else ""
        )
        self._intro.setText(
            f"The motion corrects the swaps and ignores the errors. Labels are unchanged.{more}"
            if found
            else "Smooth motion has doubted no label."
        )
        if found[:MOST_SHOWN] != self._findings:
            self.list.clear()
            self._findings = found[:MOST_SHOWN]
            self.list.addItems([each.words(project) for each in self._findings])

    def _go(self, row: int) -> None:
        if row >= 0:
            finding, project = self._findings[row], self._session.project
            view = project.views[finding.camera]
            self._session.go_to(
                int(project.frames_near(np.array(view.times[finding.first] + view.offset)))
            )
            self._session.select(
                subject=finding.subject, camera=finding.camera, joint=finding.joints[0]
            )
