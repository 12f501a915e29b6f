"""The first screen: new, open, recent, demo."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme

CENTRED = Qt.AlignmentFlag.AlignCenter


def _heading(text: str, scale: float) -> QLabel:
    label = QLabel(text, alignment=CENTRED)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    label.setFont(font)
    return label


class StartScreen(QWidget):
    chosen = Signal(object)

    def __init__(self, actions: Mapping[str, QAction], recent: Sequence[Path]) -> None:
        super().__init__()
        logo = QLabel(alignment=CENTRED)
        logo.setPixmap(theme.icon("poseapp").pixmap(64, 64))
        drop = QFrame()
        drop.setObjectName("drop")
        drop.setStyleSheet("#drop { border: 2px dashed palette(mid); border-radius: 12px; }")
        inside = QVBoxLayout(drop)
        inside.setContentsMargins(24, 36, 24, 36)
        inside.addWidget(_heading("Drop videos or image folders here", 1.5))
        inside.addWidget(_heading("One for each camera. You need no calibration.", 1.0))

        row = QHBoxLayout()
        self.buttons = {name: QPushButton(actions[name].text()) for name in ("new", "open", "demo")}
        for name, button in self.buttons.items():
            button.setMinimumHeight(38)
            button.clicked.connect(actions[name].trigger)
            row.addWidget(button)

        self.recent = QListWidget()
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setSpacing(2)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setMaximumHeight(190)
        for path in recent:
            item = QListWidgetItem(f"{path.stem}   –   {path.parent}", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, str(path))
        self.recent.itemClicked.connect(self._choose)
        self.recent.itemActivated.connect(self._choose)

        column = QVBoxLayout()
        column.setSpacing(12)
        column.addStretch(2)
        column.addWidget(logo)
        column.addWidget(_heading("poseapp", 2.4))
        column.addWidget(
            _heading("Click joints in synchronized videos. See the 3D pose at once.", 1.1)
        )
        column.addSpacing(8)
        column.addWidget(drop)
        column.addLayout(row)
        if recent:
            column.addWidget(QLabel("Recent projects"))
            column.addWidget(self.recent)
        column.addStretch(3)
        layout = QHBoxLayout(self)
        layout.addStretch(3)
        layout.addLayout(column, 4)
        layout.addStretch(3)

    def _choose(self, item: QListWidgetItem) -> None:
        self.chosen.emit(Path(item.data(Qt.ItemDataRole.UserRole)))
