"""What the parts of the skeleton editor share: the draft, the selection, and kinds of field."""

from collections.abc import Callable, Hashable, Mapping, Sequence

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QGroupBox,
    QLabel,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from poseapp.body.skeleton_draft import Draft


class Drafting(QObject):
    """joint, bone: the chosen ones; bone is -1 if there is none. both_sides: twins follow."""

    changed = Signal()

    def __init__(self, parent: QObject, draft: Draft) -> None:
        super().__init__(parent)
        self.draft, self.joint, self.both_sides = draft, 0, True
        self.bone = 0 if draft.skeleton.bones else -1
        self.earlier: list[tuple[Draft, int, int]] = []
        self._field: Hashable = None
        self._showing = False

    def put(
        self,
        draft: Draft,
        field: Hashable = None,
        joint: int | None = None,
        bone: int | None = None,
    ) -> None:
        """Successive changes to one `field` are undone together."""
        if self._showing:
            return
        if draft != self.draft and (field is None or field != self._field):
            self.earlier.append((self.draft, self.joint, self.bone))
        if draft != self.draft or field is None:
            self.draft, self._field = draft, field
        self._show(self.joint if joint is None else joint, self.bone if bone is None else bone)

    def before(self, field: Hashable) -> Draft:
        """The draft as it was before the present run of changes to that field."""
        return self.earlier[-1][0] if self.earlier and field == self._field else self.draft

    def choose(self, joint: int | None = None, bone: int | None = None) -> None:
        self.put(self.draft, None, joint, bone)

    def undo(self) -> None:
        if self.earlier:
            self.draft, joint, bone = self.earlier.pop()
            self.choose(joint, bone)

    def _show(self, joint: int, bone: int) -> None:
        self.joint = min(max(joint, 0), len(self.draft.skeleton.joints) - 1)
        self.bone = min(max(bone, 0), len(self.draft.skeleton.bones) - 1)
        # Fields report a change also when it is the draft that fills them.
        self._showing = True
        try:
            self.changed.emit()
        finally:
            self._showing = False


class ListBox(QGroupBox):
    """A titled list, beside which a form shows the chosen row."""

    def __init__(self, title: str, columns: Sequence[str], chosen: Callable[[int], object]) -> None:
        super().__init__(title)
        self.list = _table(title.replace("&", ""), columns, chosen)

    def bind(self, keys: Mapping[str, QPushButton]) -> None:
        """Keys that press buttons while the list has the focus."""
        for key, pressed in keys.items():
            shortcut = QShortcut(QKeySequence(key), self.list, pressed.click)
            shortcut.setContext(Qt.ShortcutContext.WidgetShortcut)

    def event(self, event: QEvent) -> bool:
        # The title's key would lead back to whichever field was used last.
        if event.type() == QEvent.Type.Shortcut:
            self.list.setFocus(Qt.FocusReason.ShortcutFocusReason)
            return True
        return super().event(event)


def label_for(text: str, field: QWidget) -> QLabel:
    label = QLabel(text)
    label.setBuddy(field)
    return label


def number_field(
    name: str, low: float, high: float, decimals: int, act: Callable[[float], object]
) -> QDoubleSpinBox:
    field = QDoubleSpinBox(decimals=decimals, minimum=low, maximum=high)
    field.setAccessibleName(name)
    field.setSingleStep(0.01 if decimals else 5)
    field.setSuffix(" m" if decimals else "°")
    field.valueChanged.connect(act)
    return field


def show_number(field: QDoubleSpinBox, value: float) -> None:
    """Leaves alone what is being typed."""
    if field.value() != round(value, field.decimals()):
        field.setValue(value)


def choice_field(act: Callable[[int], object], tip: str = "") -> QComboBox:
    field = QComboBox(minimumContentsLength=12, maxVisibleItems=20)
    field.setToolTip(tip)
    field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    field.activated.connect(act)
    return field


def show_choices(field: QComboBox, texts: Sequence[str], chosen: int) -> None:
    if [field.itemText(n) for n in range(field.count())] != list(texts):
        field.clear()
        field.addItems(list(texts))
    field.setCurrentIndex(chosen)


def _table(name: str, columns: Sequence[str], chosen: Callable[[int], object]) -> QTreeWidget:
    made = QTreeWidget()
    made.setRootIsDecorated(False)
    made.setAccessibleName(name)
    made.setHeaderLabels(list(columns))
    made.header().setDefaultSectionSize(76)
    made.setColumnWidth(0, 140)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    made.setMinimumWidth(340)
    made.currentItemChanged.connect(lambda item: item and chosen(made.indexOfTopLevelItem(item)))
    return made


def show_rows(tree: QTreeWidget, rows: Sequence[Sequence[str]], chosen: int) -> None:
    """Items are kept, and with them the place that the user has scrolled to."""
    while tree.topLevelItemCount() > len(rows):
        tree.takeTopLevelItem(len(rows))
    for number, texts in enumerate(rows):
        item = tree.topLevelItem(number) or QTreeWidgetItem(tree)
        for column, text in enumerate(texts):
            item.setText(column, text)
        if number == chosen and tree.currentItem() is not item:
            tree.setCurrentItem(item)
