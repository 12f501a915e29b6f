"""Errors, plain text to read, and choosing files.

The start screen uses it, so it imports the rest of the program only when it must.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt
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


def present(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def worded(message: str) -> str:
    """A message for the command line, as the window says it."""
    if "--" not in message and "poseapp " not in message:
        return sentence(message)
    from poseapp.gui.dialogs.wording import in_the_window

    return in_the_window(sentence(message))


def show_message(
    parent: QWidget, text: str, icon: QMessageBox.Icon = QMessageBox.Icon.Warning
) -> None:
    """Each message once, however often its cause recurs while it is open."""
    text = worded(text)
    if not any(box.isVisible() and box.text() == text for box in parent.findChildren(QMessageBox)):
        box = QMessageBox(icon, "poseapp", "", QMessageBox.StandardButton.Ok, parent)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(text)
        present(box)


def confirm(parent: QWidget, question: str, verb: str, then: Callable[[], object]) -> None:
    box = QMessageBox(QMessageBox.Icon.Question, "poseapp", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    box.addButton(verb, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: then())
    box.addButton(QMessageBox.StandardButton.Cancel)
    present(box)


def text_page(text: str) -> QPlainTextEdit:
    page = QPlainTextEdit(readOnly=True)
    page.setPlainText(text)
    page.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    return page


def show_text(parent: QWidget, title: str, text: str) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(text_page(text))
    layout.addWidget(buttons)
    dialog.resize(760, 440)
    present(dialog)


def dropped_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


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
    from poseapp.media.opening import IMAGE_SUFFIXES, VIDEO_SUFFIXES

    patterns = " ".join(f"*{s} *{s.upper()}" for s in (*VIDEO_SUFFIXES, *IMAGE_SUFFIXES))
    choose_files(parent, title, folder, [f"Videos, or an image of a folder ({patterns})"], chosen)


def choose_skeleton(parent: QWidget, folder: Path, chosen: Callable[[str], None]) -> None:
    choose_files(
        parent,
        "Skeleton file",
        folder,
        ["Skeletons (*.toml)"],
        lambda paths: chosen(str(paths[0])),
        QFileDialog.FileMode.ExistingFile,
    )


def choose_target(
    parent: QWidget,
    title: str,
    suggestion: Path,
    chosen: Callable[[Path], object],
    replace: bool = True,
    folder: bool = False,
) -> QFileDialog:
    """folder: it is the name of a new folder, whose dots begin no suffix."""
    suffix = "" if folder else suggestion.suffix
    dialog = QFileDialog(parent, title, str(suggestion.parent), f"*{suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replace)
    dialog.setDefaultSuffix(suffix)
    dialog.selectFile(suggestion.name)
    dialog.accepted.connect(lambda: chosen(Path(dialog.selectedFiles()[0])))
    present(dialog)
    return dialog
