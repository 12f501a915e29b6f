"""Who has the keyboard: the panes, for which keys are shortcuts, or a control in a panel.

The panels' controls are not in Qt's focus chain, or a click or a closing dialog would hand them
the keys. So the way into them, and from one to the next, is made here.
"""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPalette, QPen
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QScrollArea,
    QTabBar,
    QWidget,
)

Key, Modifier = Qt.Key, Qt.KeyboardModifier
FIELDS = QLineEdit | QAbstractSpinBox
CONTROLS = FIELDS | QAbstractButton | QAbstractItemView | QComboBox | QTabBar
RETURNS = (Key.Key_Return, Key.Key_Enter)
ARROWS: dict[int, int] = {Key.Key_Left: -1, Key.Key_Up: -1, Key.Key_Right: 1, Key.Key_Down: 1}
TAKEN = (
    *(*RETURNS, *ARROWS, Key.Key_Tab, Key.Key_Backtab, Key.Key_Space, Key.Key_Escape),
    *(Key.Key_Home, Key.Key_End, Key.Key_PageUp, Key.Key_PageDown),
    *(Key.Key_Delete, Key.Key_Backspace),
)
HINT = "Tab goes to the next control, and Esc back to the panes."


def controls_of(panel: QWidget) -> list[QWidget]:
    """Those that can be used just now, in reading order."""

    def within(widget: QWidget) -> list[QWidget]:
        if not (widget.isVisible() and widget.isEnabled()):
            return []
        if isinstance(widget, CONTROLS):
            return [widget]
        return [c for each in widget.children() if isinstance(each, QWidget) for c in within(each)]

    boxes = {each: QRect(each.mapTo(panel, QPoint()), each.size()) for each in within(panel)}

    def place(control: QWidget) -> tuple[bool, int, int]:
        box = boxes[control]
        row = (b.top() for b in boxes.values() if b.top() <= box.center().y() <= b.bottom())
        # What is scrolled out of sight may lie above the tabs.
        return not isinstance(control, QTabBar), min(row, default=box.top()), box.left()

    scrolls = isinstance(panel, QScrollArea) and panel.verticalScrollBar().maximum() > 0
    return sorted(boxes, key=place) or [panel] * scrolls


class _Ring(QWidget):
    """Most styles mark the focus too faintly to find it."""

    def __init__(self, control: QWidget) -> None:
        super().__init__(control)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.resize(control.size())
        self.show()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().color(QPalette.ColorRole.Highlight), 2))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 3, 3)


class Keyboard(QObject):
    """home: has the focus while the keys are shortcuts. panels: in the order of the tour."""

    def __init__(
        self, home: QWidget, panels: Sequence[QWidget], say: Callable[[str], None]
    ) -> None:
        super().__init__(home)
        self._home, self._panels, self._say = home, panels, say
        self._toured: QWidget | None = None  # The panel that was entered by key.
        # A click on anything that takes no focus then ends up here.
        home.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._check = QTimer(self, singleShot=True, interval=0)
        self._check.timeout.connect(self._stay_in_panel)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def tour(self, way: int) -> None:
        """On to the next panel that is open, or with -1 back; after the last come the panes."""
        here = self._panel_of(QApplication.focusWidget())
        stops = [None, *(each for each in self._panels if each is here or controls_of(each))]
        if (panel := stops[(stops.index(here) + way) % len(stops)]) is None:
            self.leave()
        else:
            self.enter(panel)

    def enter(self, panel: QWidget) -> None:
        self._focus(controls_of(panel)[0])
        self._toured = panel
        self._say(HINT)

    def leave(self) -> None:
        if self._toured is not None:
            self._toured = None
            self._say("")
        self._home.setFocus()

    def _panel_of(self, widget: QWidget | None) -> QWidget | None:
        return next((p for p in self._panels if widget and p.isAncestorOf(widget)), None)

    def _focus(self, control: QWidget) -> None:
        # For any other reason a list makes its first row the current one, and Down skips it.
        listing, reasons = isinstance(control, QAbstractItemView), Qt.FocusReason
        control.setFocus(reasons.MouseFocusReason if listing else reasons.TabFocusReason)
        for area in self._home.findChildren(QScrollArea):
            if (page := area.widget()) is not None and page.isAncestorOf(control):
                area.ensureWidgetVisible(control, 0, 20)

    def _follow(self, _: QWidget | None, new: QWidget | None) -> None:
        if new is None:
            self._check.start()
        elif self._panel_of(new) is not None:
            new.installEventFilter(self)
            _Ring(new)
            if isinstance(new, QAbstractItemView):
                new.viewport().installEventFilter(self)
        elif self._home.window().isAncestorOf(new):
            self._toured = None

    def _stay_in_panel(self) -> None:
        """A button that was just used may be gone, and the next Return must not approve."""
        if self._toured and self._home.isActiveWindow() and QApplication.focusWidget() is None:
            if controls := controls_of(self._toured):
                self._focus(controls[0])
            else:
                self.leave()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if not isinstance(watched, QWidget):
            return False
        if kind in (QEvent.Type.FocusOut, QEvent.Type.Resize):
            for ring in watched.children():
                if isinstance(ring, _Ring):
                    ring.resize(watched.size())
                    if kind == QEvent.Type.FocusOut:
                        ring.hide()
                        ring.deleteLater()
        elif kind == QEvent.Type.MouseButtonPress and not isinstance(watched, FIELDS):
            self.leave()
        elif isinstance(event, QKeyEvent) and watched.hasFocus() and event.key() in TAKEN:
            if event.modifiers() & ~(Modifier.ShiftModifier | Modifier.KeypadModifier):
                return False
            if kind == QEvent.Type.ShortcutOverride:
                event.accept()
                return True
            return kind == QEvent.Type.KeyPress and self._press(watched, event)
        return False

    def _press(self, control: QWidget, event: QKeyEvent) -> bool:
        """False if the control is to deal with the key itself."""
        key, panel = event.key(), self._panel_of(control)
        typed = key in RETURNS and isinstance(control, FIELDS)
        if key == Key.Key_Escape or (typed and self._toured in (None, control)):
            self.leave()
        elif key in (Key.Key_Tab, Key.Key_Backtab):
            back = key == Key.Key_Backtab or event.modifiers() & Modifier.ShiftModifier
            self._step(panel, control, -1 if back else 1)
        elif key in ARROWS and isinstance(control, QAbstractButton):
            self._step(panel, control, ARROWS[key])
        elif key in RETURNS and isinstance(control, QAbstractButton):
            control.click()
        elif key in RETURNS and isinstance(control, QComboBox):
            control.showPopup()
        else:
            return False
        return True

    def _step(self, panel: QWidget | None, control: QWidget, way: int) -> None:
        if panel is not None and control in (controls := controls_of(panel)):
            self._toured = panel
            self._focus(controls[(controls.index(control) + way) % len(controls)])
