"""The widgets that the panel's pages are made of."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme
from poseapp.gui.cameras.fields import end_typing


def button(text: str, tip: str, act: Callable[[], object]) -> QPushButton:
    """It leaves the keyboard with the panes."""
    made = QPushButton(text)
    made.setToolTip(theme.plain_tip(tip))
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.pressed.connect(end_typing)
    made.clicked.connect(lambda: act())
    return made


class _FaintLabel(QLabel):
    def __init__(self, text: str) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._fade()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._fade()
        super().changeEvent(event)

    def _fade(self) -> None:
        palette, role = self.palette(), QPalette.ColorRole.WindowText
        if (ink := theme.faded(QApplication.palette().color(role), 175)) != palette.color(role):
            palette.setColor(role, ink)
            self.setPalette(palette)


def words(text: str = "", faint: bool = False) -> QLabel:
    """Wrapped text that never widens the panel."""
    label = _FaintLabel(text) if faint else theme.plain_label(text, wrap=True)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(True)
    label.setSizePolicy(policy)
    return label


def stack(page: QWidget, *parts: QWidget | QLayout) -> QVBoxLayout:
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 2, 0, 0)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def narrow(box: QComboBox) -> QComboBox:
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    return box


def fill(box: QComboBox, choices: Mapping[Any, str], chosen: object) -> None:
    box.clear()
    for value, text in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findData(chosen), 0))
