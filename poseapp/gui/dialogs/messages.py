"""Errors, plain text to read, and file choosers."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QMessageBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.names import sentence
from poseapp.media.opening import IMAGE_SUFFIXES, VIDEO_SUFFIXES


def present(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def show_message(
    parent: QWidget, text: str, icon: QMessageBox.Icon = QMessageBox.Icon.Warning, details: str = ""
) -> None:
    """Each message once, however often its cause recurs while it is open."""
    text = sentence(text)
    if not any(box.isVisible() and box.text() == text for box in parent.findChildren(QMessageBox)):
        box = QMessageBox(icon, "poseapp", "", QMessageBox.StandardButton.Ok, parent)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(text)
        box.setDetailedText(details)
        present(box)


def show_text(parent: QWidget, title: str, text: str) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    page = QPlainTextEdit(readOnly=True)
    page.setPlainText(text)
    page.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(page)
    layout.addWidget(buttons)
    dialog.resize(760, 440)
    present(dialog)


def choose_files(
    parent: QWidget,
    title: str,
    folder: Path,
    filters: Sequence[str],
    chosen: Callable[[list[Path]], None],
    mode: QFileDialog.FileMode = QFileDialog.FileMode.ExistingFiles,
) -> None:
    dialog = QFileDialog(parent, title, str(folder))
    dialog.setFileMode(mode)
    dialog.setNameFilters([*filters, "All files (*)"])
    dialog.accepted.connect(lambda: chosen([Path(name) for name in dialog.selectedFiles()]))
    present(dialog)


def choose_recordings(
    parent: QWidget, title: str, folder: Path, chosen: Callable[[list[Path]], None]
) -> None:
    """Videos, or image folders through any image in them: no system's dialog offers both kinds."""
    patterns = " ".join(f"*{s} *{s.upper()}" for s in (*VIDEO_SUFFIXES, *IMAGE_SUFFIXES))
    choose_files(parent, title, folder, [f"Videos, or an image of a folder ({patterns})"], chosen)


def choose_target(
    parent: QWidget,
    title: str,
    suggestion: Path,
    chosen: Callable[[Path], None],
    replace: bool = True,
) -> None:
    dialog = QFileDialog(parent, title, str(suggestion.parent), f"*{suggestion.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replace)
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.selectFile(suggestion.name)
    dialog.accepted.connect(lambda: chosen(Path(dialog.selectedFiles()[0])))
    present(dialog)
