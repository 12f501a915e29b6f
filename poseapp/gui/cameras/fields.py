"""Fields that have the keyboard only while one types in them, since most keys are shortcuts."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QWidget,
)


def end_typing() -> None:
    """What was typed is taken, and the keys are shortcuts again."""
    if isinstance(field := QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
        field.clearFocus()


class Fields(QObject):
    """Watches all the fields of a panel."""

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        for field in panel.findChildren(QWidget):
            if isinstance(field, QLineEdit | QAbstractSpinBox):
                # With Tab focus, the first field would get the keys whenever a dialog closes.
                field.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
                field.installEventFilter(self)
            elif isinstance(field, QComboBox | QCheckBox):
                field.setFocusPolicy(Qt.FocusPolicy.NoFocus)
                field.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Wheel:
            # It scrolls the panel, and must not change what passes under the pointer.
            event.ignore()
            return True
        if kind == QEvent.Type.MouseButtonRelease and not isinstance(watched, QLineEdit):
            end_typing()
        return False
