"""The row above the timeline: play, step, the frame number and the time."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSpinBox, QToolButton, QWidget

from poseapp.gui import theme
from poseapp.gui.session import Session
from poseapp.gui.timeline import COLOURS, LEGEND


class Transport(QWidget):
    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session = session
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 2, 8, 2)
        for name in ("previous_frame", "play", "next_frame"):
            button = QToolButton(autoRaise=True)
            button.setAutoRepeat(name != "play")
            button.setDefaultAction(actions[name])
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            layout.addWidget(button)
        self.number = QSpinBox()
        self.number.setKeyboardTracking(False)
        self.number.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.number.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.number.setToolTip("Type a frame number to go there")
        self.number.setMinimumWidth(60)
        self.number.valueChanged.connect(session.go_to)
        self.number.editingFinished.connect(self.number.clearFocus)
        self._time = theme.plain_label()
        self._time.setFixedWidth(self.fontMetrics().horizontalAdvance("of 0000000    00:00.000"))
        keys = (
            f'<font color="{QColor(*COLOURS[c]).name()}">■</font> {t}' for c, t in LEGEND.items()
        )
        for widget in (QLabel("Frame"), self.number, self._time):
            layout.addWidget(widget)
        layout.addStretch()
        layout.addWidget(QLabel(" &nbsp; ".join(keys)))
        self._catch_up()
        session.frame_changed.connect(self._catch_up)
        session.project_changed.connect(self._catch_up)

    def _catch_up(self) -> None:
        project, frame = self._session.project, self._session.frame
        if (self.number.maximum(), self.number.value()) != (project.frames - 1, frame):
            self.number.blockSignals(True)
            self.number.setMaximum(project.frames - 1)
            self.number.setValue(frame)
            self.number.blockSignals(False)
        minutes, seconds = divmod(float(project.times[frame]), 60)
        self._time.setText(f"of {project.frames - 1}    {minutes:.0f}:{seconds:06.3f}")
