"""The Review panel: the next click, the queue, and approval."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QDoubleSpinBox, QLabel, QListWidget, QPushButton, QWidget

from poseapp.base.progress import Progress
from poseapp.gui.cameras.fields import Fields
from poseapp.gui.cameras.parts import button, stack, words
from poseapp.gui.review.meter import MeterBar
from poseapp.gui.review.queue import Queue
from poseapp.gui.session import Session
from poseapp.gui.shortcuts import key_name
from poseapp.gui.widgets import row
from poseapp.operations.reviewing.fixes import fix_of, where_words, why_words
from poseapp.operations.reviewing.meter import Meter
from poseapp.operations.reviewing.review import AccuracyOptions, meter_words, set_accuracy

WIDTH, MOST_SHOWN = 290, 200
DOUBTED = (
    "Nothing here needs a fix. The smooth motion has dealt with the labels that it doubted; "
    "Project > Doubted labels lists them."
)
TITLES = {
    "next_click": "Next click",
    "skip_click": "Cannot see it",
    "fix": "Fix",
    "pass": "Keep as it is",
    "approve": "Approve",
    "lock": "Lock",
}


class ReviewPanel(QWidget):
    def __init__(
        self, session: Session, queue: Queue, meter: MeterBar, actions: Mapping[str, QAction]
    ) -> None:
        super().__init__()
        self._session, self._queue, self._actions = session, queue, actions
        self._lines: list[str] = []
        self._doubted = False
        self.buttons = {
            n: button(t, actions[n].text(), actions[n].trigger) for n, t in TITLES.items()
        }
        self.accuracy = QDoubleSpinBox(suffix=" mm", decimals=1, minimum=0.1, maximum=1e6)
        self.accuracy.setKeyboardTracking(False)
        self.accuracy.valueChanged.connect(self._set_accuracy)
        self.reading, self.heading, self.list = words(), words(), QListWidget()
        self.list.setWordWrap(True)
        # With spacing instead, Qt measures a row at one width and wraps it at another.
        self.list.setAlternatingRowColors(True)
        self.list.setMinimumHeight(40)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.clicked.connect(lambda index: queue.go(index.row()))
        self.list.activated.connect(lambda index: queue.go(index.row()))
        self.list.currentRowChanged.connect(
            lambda row: queue.go(row) if self.list.hasFocus() else None
        )
        self.offer = words(faint=True)
        stack(
            self,
            row(QLabel("Good enough within"), self.accuracy),
            self.reading,
            row(*self._named("next_click", "skip_click")),
            self.heading,
            self.list,
            self.offer,
            row(*self._named("fix", "pass")),
            row(*self._named("approve", "lock")),
        ).setContentsMargins(8, 6, 8, 4)
        Fields(self)
        self.setMinimumWidth(WIDTH)
        queue.changed.connect(self._show_queue)
        meter.read.connect(self._show_meter)
        for name in (*TITLES, "next_entry", "previous_entry"):
            actions[name].changed.connect(self._name_buttons)
        self._name_buttons()

    def showEvent(self, event: QShowEvent) -> None:
        self._queue.want(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self._queue.want(False)

    def set_doubted(self, doubted: bool) -> None:
        """The fit is stricter than the queue, and its notice leads here."""
        if doubted != self._doubted:
            self._doubted = doubted
            self._show_queue()

    def _named(self, *names: str) -> list[QPushButton]:
        return [self.buttons[name] for name in names]

    def _key(self, name: str) -> str:
        return key_name(self._actions[name].shortcut())

    def _name_buttons(self) -> None:
        for name, title in TITLES.items():
            key = self._key(name).replace("&", "&&")
            self.buttons[name].setText(f"{title} ({key})" if key else title)
        self._show_queue()

    def _set_accuracy(self, millimetres: float) -> None:
        options = AccuracyOptions(millimetres)
        self._session.apply(set_accuracy(self._session.project, options, Progress()), "accuracy")

    def _show_meter(self, reading: Meter) -> None:
        self.reading.setText(meter_words(reading))
        if not self.accuracy.hasFocus():
            self.accuracy.blockSignals(True)
            self.accuracy.setValue(1000 * reading.accuracy)
            self.accuracy.blockSignals(False)

    def _show_queue(self) -> None:
        queue, project = self._queue, self._queue.checked
        count, current, fix = len(queue.entries), queue.current, None
        if project is None:
            self.heading.setText("Checking the labels…")
        else:
            keys = self._key("next_entry"), self._key("previous_entry")
            heading = f"{count:,} to review, worst first."
            heading += f" {' and '.join(keys)} go through them." * all(keys)
            self.heading.setText(
                heading if count else DOUBTED if self._doubted else "Nothing looks wrong."
            )
            row = queue.entries.index(current) if current else -1
            shown = queue.entries[: max(MOST_SHOWN, row + 1)]
            lines = [f"{where_words(project, e)}\n{why_words(project, e)}" for e in shown]
            with QSignalBlocker(self.list):
                if lines != self._lines:
                    self._lines = lines
                    self.list.clear()
                    self.list.addItems(lines)
                self.list.setCurrentRow(row)
            fix = fix_of(project, current) if current else None
        by_hand = "Only you can tell what is right here." if current else ""
        self.offer.setText(f"Fix: {fix.title.lower()}." if fix else by_hand)
        self.buttons["fix"].setEnabled(fix is not None)
        self.buttons["pass"].setEnabled(current is not None)
