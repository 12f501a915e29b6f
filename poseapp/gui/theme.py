"""Colours and icons. The frame follows the system; pictures always sit on a dark ground."""

from collections.abc import Callable
from html import escape

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QLabel, QToolButton

from poseapp.base.files import resource
from poseapp.body.skeleton import SIDE_COLOURS

GROUND = QColor(24, 26, 31)
INK = QColor(235, 235, 235)
FAINT_INK = QColor(150, 155, 165)
OUTLINE = QColor(0, 0, 0, 190)
SUSPECT = QColor(255, 45, 120)
GUIDE = QColor(255, 245, 110)
SIDES = {side: QColor(*rgb) for side, rgb in SIDE_COLOURS.items()}


def faded(colour: QColor, alpha: int) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), alpha)


def icon(name: str) -> QIcon:
    """One of resources/icons, in the colour of the theme's text."""
    ink = QApplication.palette().color(QPalette.ColorRole.WindowText).name()
    drawing = resource("icons", f"{name}.svg").read_text("utf-8").replace("currentColor", ink)
    result, renderer = QIcon(), QSvgRenderer(drawing.encode())
    for side in (20, 40, 128):
        pixmap = QPixmap(side, side)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
    return result


def small_button(name: str, tip: str, act: Callable[[], object]) -> QToolButton:
    """An icon to click, which leaves the keyboard where it was."""
    button = QToolButton(autoRaise=True)
    button.setIcon(icon(name))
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
