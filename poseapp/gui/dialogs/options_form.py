"""A form made from declared options, the same that the command line makes flags of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from poseapp.gui import theme
from poseapp.operations.options import Spec, declared


class OptionsForm(QDialog):
    """Asks for the options named in `ask`, and calls `accepted` with their values by name.

    values: what to show at first. choices: for options whose values depend on the project.
    """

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
        self._accepted = accepted
        self._declared = {name: (spec, default) for name, spec, default in declared(options)}
        self.fields: dict[str, QWidget] = {}
        form = QFormLayout(self)
        if intro:
            form.addRow(theme.plain_label(intro, wrap=True))
        for name in ask:
            spec, default = self._declared[name]
            value = (values or {}).get(name, None if default is MISSING else default)
            self.fields[name] = _field(
                spec, default, value, (choices or {}).get(name, spec.choices)
            )
            self.fields[name].setToolTip(theme.plain_tip(spec.help))
            form.addRow(spec.label, self.fields[name])
        self.problem = theme.plain_label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme.SUSPECT.name()}")
        self.problem.hide()
        form.addRow(self.problem)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def accept(self) -> None:
        values: dict[str, Any] = {}
        for name, field in self.fields.items():
            spec, default = self._declared[name]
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
                    return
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
    if default is None and value is None:
        box.addItem("Automatic", None)
    for choice, words in choices.items():
        box.addItem(words, choice)
    box.setCurrentIndex(max(box.findData(value), 0))
    return box
