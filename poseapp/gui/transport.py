"""The row above the timeline: play, step, the frame number and the time."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSpinBox, QToolButton, QWidget

from poseapp.gui import theme
from poseapp.gui.playback import SPEEDS, Playback
from poseapp.gui.session import Session
from poseapp.gui.timeline import FILLED, LEGEND, filled_of


class Transport(QWidget):
    def __init__(
        self, session: Session, actions: Mapping[str, QAction], playback: Playback, meter: QWidget
    ) -> None:
        super().__init__()
        self._session = session
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 2, 8, 2)
        for name in ("previous_frame", "play", "next_frame", "loop"):
            button = QToolButton(autoRaise=True)
            button.setAutoRepeat(name.endswith("frame"))
            button.setDefaultAction(actions[name])
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            layout.addWidget(button)
        self.speed = QComboBox()
        self.speed.addItems([f"{speed:g}×" for speed in SPEEDS])
        self.speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.speed.setToolTip("Playback speed")
        self.speed.activated.connect(playback.set_speed)
        playback.speed_changed.connect(
            lambda: self.speed.setCurrentIndex(SPEEDS.index(playback.speed))
        )
        playback.change_speed(0)
        self.number = QSpinBox()
        self.number.setKeyboardTracking(False)
        self.number.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.number.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.number.setToolTip("Type a frame number to go there")
        self.number.setMinimumWidth(60)
        self.number.valueChanged.connect(session.go_to)
        self._time = theme.plain_label()
        self._time.setFixedWidth(self.fontMetrics().horizontalAdvance("of 0000000    00:00.000"))
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText)
        for widget in (self.speed, QLabel("Frame"), self.number, self._time, meter):
            layout.addWidget(widget)
        layout.addStretch()
        layout.addWidget(self.legend)
        self._show_legend()
        self._catch_up()
        session.frame_changed.connect(self._catch_up)
        session.project_changed.connect(self._catch_up)
        session.project_changed.connect(self._show_legend)

    def _show_legend(self) -> None:
        project = self._session.project
        keys = [(QColor(*colour), "■", text) for text, colour in LEGEND.items()]
        if any(filled_of(project, n) is not None for n in range(len(project.subjects))):
            keys.append((QColor(*FILLED), "■", "from the library"))
        if project.posture_marks:
            keys.append((theme.POSTURE, "▲", "key posture"))
        parts = (f'<font color="{ink.name()}">{sign}</font> {text}' for ink, sign, text in keys)
        self.legend.setText(" &nbsp; ".join(parts))

    def _catch_up(self) -> None:
        project, frame = self._session.project, self._session.frame
        if (self.number.maximum(), self.number.value()) != (project.frames - 1, frame):
            self.number.blockSignals(True)
            self.number.setMaximum(project.frames - 1)
            self.number.setValue(frame)
            self.number.blockSignals(False)
        minutes, seconds = divmod(float(project.times[frame]), 60)
        self._time.setText(f"of {project.frames - 1}    {minutes:.0f}:{seconds:06.3f}")
