"""Advice and warnings, each with the button that deals with it.

They have a place of their own beside the panes: a banner that came and went would move the
pictures under the user's pointer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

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
from poseapp.gui.dialogs.wording import in_the_window

MOST_IN_STATUS = 200  # Characters.


class Button(NamedTuple):
    """action: its name in the table. text: if not the action's own."""

    action: str
    text: str = ""


@dataclass(frozen=True)
class Notice:
    """lasting: it cannot be dismissed, only settled."""

    text: str
    warning: bool = False
    buttons: tuple[Button, ...] = ()
    lasting: bool = False


class Notices(QScrollArea):
    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._actions = actions
        self.shown: list[Notice] = []
        self._standing: Sequence[Notice] = ()
        self._passing: Sequence[Notice] = ()
        self._outcome: Sequence[Notice] = ()
        self._lesser: Sequence[Notice] = ()
        self._dismissed: set[Notice] = set()
        self.setWidgetResizable(True)
        self.setMinimumHeight(40)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def set_standing(self, notices: Sequence[Notice], lesser: Sequence[Notice] = ()) -> None:
        """Those that follow from the project as it is. lesser: to come after an outcome."""
        self._standing, self._lesser = notices, lesser
        self._rebuild()

    def set_passing(self, warnings: Sequence[str]) -> None:
        """The warnings of the latest command."""
        self._passing, self._outcome = [Notice(text, warning=True) for text in warnings], ()
        self._dismissed -= set(self._passing)
        self._rebuild()

    def add_button(self, text: str, action: str) -> None:
        """To that warning of the latest command, which then comes first."""
        notice = Notice(text, True, (Button(action),))
        self._passing = [notice, *(each for each in self._passing if each.text != text)]
        self._dismissed.discard(notice)
        self._rebuild()

    def add_outcome(self, notes: Sequence[str]) -> None:
        """What that command said, if it is too long for the status bar."""
        if len(text := "\n".join(notes)) > MOST_IN_STATUS:
            self._outcome = [Notice(text)]
            self._dismissed.discard(Notice(text))
            self._rebuild()

    def add_export(self, notes: Sequence[str]) -> None:
        """What that command wrote, with the way to it."""
        notice = Notice(" ".join(notes), buttons=(Button("exported", "Open its folder"),))
        self._passing, self._outcome = [*self._passing, notice], ()
        self._dismissed.discard(notice)
        self._rebuild()

    def _act(self, name: str, *_: object) -> None:
        """A button opens its panel, and never closes it."""
        if not self._actions[name].isChecked():
            self._actions[name].trigger()

    def _dismiss(self, notice: Notice) -> None:
        self._dismissed.add(notice)
        self._rebuild()

    def _rebuild(self) -> None:
        every = *self._passing, *self._standing, *self._outcome, *self._lesser
        wanted = [each for each in every if each not in self._dismissed]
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
        text = theme.plain_label(in_the_window(notice.text), wrap=True)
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
            for name, words in notice.buttons:
                button = QPushButton(words or self._actions[name].text())
                button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
                button.clicked.connect(partial(self._act, name))
                buttons.addWidget(button)
            buttons.addStretch()
            layout.addLayout(buttons)
        return card
