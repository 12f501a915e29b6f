"""One step of a guided task, which says how it stands."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QLayout, QWidget

from poseapp.gui.cameras.parts import stack, words


class Step(QFrame):
    def __init__(self, title: str, *parts: QWidget | QLayout) -> None:
        super().__init__()
        self.setObjectName("step")
        self._title, self.heading, self.advice = title, QLabel(), words()
        self.next = False
        # The buttons below must not move under the pointer when it changes.
        self.advice.setMinimumHeight(2 * self.fontMetrics().height())
        self.advice.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.column = stack(self, self.heading, self.advice, *parts)
        self.column.setContentsMargins(9, 5, 6, 7)
        self.column.setSpacing(4)

    def show_state(self, advice: str, done: bool, is_next: bool = False) -> None:
        self.heading.setText(f"<b>{self._title}</b>" + " &nbsp;✓" * done)
        self.advice.setText(advice)
        self.advice.setVisible(bool(advice))
        if is_next != self.next:
            self.next, blue = is_next, "70, 150, 235"
            look = f"#step {{ background: rgba({blue}, 36); border-left: 3px solid rgb({blue}); }}"
            self.setStyleSheet(look * is_next)
