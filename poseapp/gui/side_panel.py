"""A widget that can wait a moment to be repainted, so that the panes do not wait for it."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

DELAY_MS = 60


class SidePanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._delay = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._delay.timeout.connect(self.update)

    def update_soon(self) -> None:
        if not self._delay.isActive():
            self._delay.start()
