"""The pop-up for a pane's brightness, contrast and rotation. They change the view, never labels."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QFrame, QHBoxLayout, QLabel, QPushButton, QSlider

from poseapp.gui.panes.canvas import Canvas
from poseapp.gui.panes.viewport import Tone


class Adjustments(QFrame):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas.parentWidget(), Qt.WindowType.Popup)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        # The click that closes the pop-up must not also place a joint.
        self.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self._canvas, self._form = canvas, QFormLayout(self)
        self.brightness = self._slider("Brightness", 100, 100 * canvas.tone.brightness)
        self.contrast = self._slider("Contrast", 100, 100 * canvas.tone.contrast)
        self.rotation = self._slider("Rotation", 180, canvas.viewport.angle)
        reset = QPushButton("Reset")
        reset.clicked.connect(self._reset)
        self._form.addRow("", reset)

    def _slider(self, name: str, reach: int, value: float) -> QSlider:
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(-reach, reach)
        slider.setValue(round(value))
        slider.setMinimumWidth(180)
        slider.valueChanged.connect(self._apply)
        shown = QLabel(str(slider.value()))
        shown.setMinimumWidth(self.fontMetrics().horizontalAdvance("-000"))
        slider.valueChanged.connect(lambda number: shown.setText(str(number)))
        row = QHBoxLayout()
        row.addWidget(slider)
        row.addWidget(shown)
        self._form.addRow(name, row)
        return slider

    def _apply(self) -> None:
        self._canvas.set_tone(Tone(self.brightness.value() / 100, self.contrast.value() / 100))
        self._canvas.turn_to(self.rotation.value())

    def _reset(self) -> None:
        for slider in (self.brightness, self.contrast, self.rotation):
            slider.setValue(0)
