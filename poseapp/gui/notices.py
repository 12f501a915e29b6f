"""Advice and warnings, each with the button that deals with it.

They have a place of their own beside the panes: a banner that came and went would move the
pictures under the user's pointer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme


@dataclass(frozen=True)
class Notice:
    """buttons: names of actions. lasting: it cannot be dismissed, only settled."""

    text: str
    warning: bool = False
    buttons: tuple[str, ...] = ()
    lasting: bool = False


class Notices(QScrollArea):
    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._actions = actions
        self.shown: list[Notice] = []
        self._standing: Sequence[Notice] = ()
        self._passing: Sequence[Notice] = ()
        self._dismissed: set[Notice] = set()
        self.setWidgetResizable(True)
        self.setMinimumHeight(40)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def set_standing(self, notices: Sequence[Notice]) -> None:
        """Those that follow from the project as it is."""
        self._standing = notices
        self._rebuild()

    def set_passing(self, warnings: Sequence[str]) -> None:
        """The warnings of the latest command."""
        self._passing = [Notice(text, warning=True) for text in warnings]
        self._dismissed -= set(self._passing)
        self._rebuild()

    def _dismiss(self, notice: Notice) -> None:
        self._dismissed.add(notice)
        self._rebuild()

    def _rebuild(self) -> None:
        wanted = [each for each in (*self._passing, *self._standing) if each not in self._dismissed]
        if wanted == self.shown:
            return
        self.shown, page = wanted, QWidget()
        layout = QVBoxLayout(page)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.setSpacing(4)
        for notice in wanted:
            layout.addWidget(self._card(notice))
        layout.addStretch()
        # The old page may hold the very button whose click led here.
        if (old := self.takeWidget()) is not None:
            old.deleteLater()
        self.setWidget(page)

    def _card(self, notice: Notice) -> QWidget:
        card = QFrame()
        card.setObjectName("card")
        colour = "235, 170, 30" if notice.warning else "70, 150, 235"
        card.setStyleSheet(
            f"#card {{ background: rgba({colour}, 36); border-left: 3px solid rgb({colour}); }}"
        )
        text = theme.plain_label(notice.text, wrap=True)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        text.setSizePolicy(policy)
        row = QHBoxLayout()
        row.addWidget(text, 1)
        if not notice.lasting:
            close = theme.small_button("close", "Dismiss", lambda: self._dismiss(notice))
            row.addWidget(close, alignment=Qt.AlignmentFlag.AlignTop)
        layout = QVBoxLayout(card)
        layout.setContentsMargins(8, 4, 2, 4)
        layout.setSpacing(3)
        layout.addLayout(row)
        if notice.buttons:
            buttons = QHBoxLayout()
            for name in notice.buttons:
                button = QPushButton(self._actions[name].text())
                button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
                button.clicked.connect(self._actions[name].trigger)
                buttons.addWidget(button)
            buttons.addStretch()
            layout.addLayout(buttons)
        return card
