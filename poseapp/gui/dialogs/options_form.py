"""A form made from declared options, the same that the command line makes flags of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme
from poseapp.operations.options import Spec, declared


class OptionFields(QWidget):
    """Fields for the options named in `ask`.

    values: what to show at first. choices: for options whose values depend on the project.
    """

    changed = Signal()

    def __init__(
        self,
        options: type[Any],
        ask: Sequence[str],
        values: Mapping[str, Any] | None = None,
        choices: Mapping[str, Mapping[Any, str]] | None = None,
    ) -> None:
        super().__init__()
        self._declared = {name: (spec, default) for name, spec, default in declared(options)}
        self.fields: dict[str, QWidget] = {}
        self._left_out: set[str] = set()
        self.form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for name in ask:
            spec, default = self._declared[name]
            value = (values or {}).get(name, None if default is MISSING else default)
            self.fields[name] = _field(
                spec, default, value, (choices or {}).get(name, spec.choices)
            )
            self.fields[name].setToolTip(theme.plain_tip(spec.help))
            form.addRow(spec.label, self.fields[name])
            self._watch(self.fields[name])
        self.problem = theme.plain_label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme.SUSPECT.name()}")
        self.problem.hide()
        form.addRow(self.problem)

    def _watch(self, field: QWidget) -> None:
        if isinstance(field, QCheckBox):
            field.toggled.connect(self.changed)
        elif isinstance(field, QComboBox):
            field.currentIndexChanged.connect(self.changed)
        elif isinstance(field, QLineEdit):
            field.textChanged.connect(self.changed)

    def show_only(self, names: Sequence[str]) -> None:
        """The others keep their defaults."""
        self._left_out = self.fields.keys() - names
        for name, field in self.fields.items():
            self.form.setRowVisible(field, name in names)

    def read(self) -> dict[str, Any] | None:
        """Their values by name; None if one is wrong, which it then says."""
        values: dict[str, Any] = {}
        for name, field in self.fields.items():
            spec, default = self._declared[name]
            if name in self._left_out:
                continue
            if isinstance(field, QCheckBox):
                values[name] = field.isChecked()
            elif isinstance(field, QComboBox):
                values[name] = field.currentData()
            elif isinstance(field, QLineEdit):
                try:
                    blank = not field.text().strip() and default is not MISSING
                    values[name] = default if blank else spec.parse(field.text())
                except ValueError as error:
                    self.problem.setText(f"{spec.label}: {error}.")
                    self.problem.show()
                    return None
        self.problem.hide()
        return values


class OptionsForm(QDialog):
    """Asks as OptionFields does, and calls `accepted` with the values."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        options: type[Any],
        ask: Sequence[str],
        accepted: Callable[[dict[str, Any]], None],
        *,
        intro: str = "",
        values: Mapping[str, Any] | None = None,
        choices: Mapping[str, Mapping[Any, str]] | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(420)
        self._accepted, self.asked = accepted, OptionFields(options, ask, values, choices)
        self.fields, self.problem = self.asked.fields, self.asked.problem
        layout = QVBoxLayout(self)
        # For a dialog that adds to the form, below it or beside it.
        self.row, self.column = QHBoxLayout(), QVBoxLayout()
        self.intro = theme.plain_label(intro, wrap=True)
        self.column.addWidget(self.intro)
        self.column.addWidget(self.asked)
        self.row.addLayout(self.column, 1)
        layout.addLayout(self.row)
        self.intro.setVisible(bool(intro))
        kinds = QDialogButtonBox.StandardButton
        self.buttons = buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout.addWidget(buttons)

    def accept(self) -> None:
        if (values := self.asked.read()) is not None:
            super().accept()
            self._accepted(values)


def _field(spec: Spec, default: Any, value: Any, choices: Mapping[Any, str] | None) -> QWidget:
    if default is False:
        switch = QCheckBox()
        switch.setChecked(bool(value))
        return switch
    if choices is None:
        text = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
        return QLineEdit(text, placeholderText="optional" if default is None else "")
    box = QComboBox()
    if default is None and value is None and None not in choices:
        box.addItem("Automatic", None)
    for choice, words in choices.items():
        box.addItem(words, choice)
    box.setCurrentIndex(max(box.findData(value), 0))
    return box
