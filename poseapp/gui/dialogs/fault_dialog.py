"""The dialog of an unexpected error, with its log to copy."""

from pathlib import Path

from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from poseapp.gui import theme
from poseapp.gui.dialogs.messages import text_page

INTRO = (
    "Something went wrong inside poseapp. Every finished edit is saved, and you can go on working. "
    "If you report it, please copy this log and say what you were doing."
)


class FaultDialog(QDialog):
    def __init__(self, parent: QWidget, heading: str, file: Path | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        self.log = text_page(f"{heading}\n")
        buttons = QDialogButtonBox()
        self.copy = buttons.addButton("&Copy the log", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(self._copy)
        go_on = buttons.addButton("Go on", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        layout = QVBoxLayout(self)
        layout.addWidget(theme.plain_label(INTRO, wrap=True))
        layout.addWidget(self.log, 1)
        if file is not None:
            layout.addWidget(theme.plain_label(f"It is also kept in {file}", wrap=True))
        layout.addWidget(buttons)
        go_on.setDefault(True)
        go_on.setFocus()
        self.resize(760, 440)

    def add(self, trace: str) -> None:
        self.log.appendPlainText(trace)
        self.copy.setText("&Copy the log")

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.log.toPlainText())
        self.copy.setText("&Copied")
