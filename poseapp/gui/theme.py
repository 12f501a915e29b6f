"""Colours and icons. The frame follows the theme; pictures always sit on a dark ground."""

from collections.abc import Callable
from functools import cache
from html import escape

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QLabel, QToolButton, QWidget

from poseapp.base.files import resource
from poseapp.body.skeleton import SIDE_COLOURS
from poseapp.formats.drawing.marks import SUBJECT_COLOURS

LOW_SCREEN = 850
GROUND = QColor(24, 26, 31)
INK = QColor(235, 235, 235)
FAINT_INK = QColor(150, 155, 165)
OUTLINE = QColor(0, 0, 0, 190)
SUSPECT = QColor(255, 45, 120)
GUIDE = QColor(255, 245, 110)
LANDMARK = QColor(120, 255, 200)
PAST, FUTURE = QColor(255, 130, 200), QColor(110, 255, 170)
SIDES = {side: QColor(*rgb) for side, rgb in SIDE_COLOURS.items()}
POSTURE = QColor(255, 110, 60)
SILHOUETTE = QColor(255, 80, 230)
SUBJECTS = tuple(QColor(*rgb) for rgb in SUBJECT_COLOURS)


def subject_colour(number: int) -> QColor:
    """None of them is the blue or the orange of the sides."""
    return QColor(SUBJECTS[number % len(SUBJECTS)])


def on_low_screen(widget: QWidget) -> bool:
    """A laptop's, where the rows under the panes must be sparing."""
    return widget.screen().availableSize().height() < LOW_SCREEN


def faded(colour: QColor, alpha: int) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), alpha)


def icon(name: str) -> QIcon:
    """One of resources/icons, in the colour of the theme's text."""
    return _drawn(name, QApplication.palette().color(QPalette.ColorRole.WindowText).name())


@cache
def _drawn(name: str, ink: str) -> QIcon:
    drawing = resource("icons", f"{name}.svg").read_text("utf-8").replace("currentColor", ink)
    result, renderer = QIcon(), QSvgRenderer(drawing.encode())
    for side in (20, 40, 128):
        pixmap = QPixmap(side, side)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
    return result


class _IconButton(QToolButton):
    def __init__(self, name: str) -> None:
        super().__init__(autoRaise=True)
        self._name = name
        self.setIcon(icon(name))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.setIcon(icon(self._name))
        super().changeEvent(event)


def small_button(name: str, tip: str, act: Callable[[], object]) -> QToolButton:
    """An icon to click, which leaves the keyboard where it was."""
    button = _IconButton(name)
    button.setIconSize(QSize(14, 14))
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    button.clicked.connect(lambda: act())
    return button


def plain_label(text: str = "", wrap: bool = False) -> QLabel:
    """A label that never takes a user's names for markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    return label


def plain_tip(text: str) -> str:
    """The same for a tool tip, which has no plain mode. It also makes long ones wrap."""
    return f"<p>{escape(text)}</p>"
