"""Asking which backup to go back to, or whether to."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMessageBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme
from poseapp.gui.dialogs import messages
from poseapp.project.backups import Backup, backups_of, folder_of

Restore = Callable[[Path, Backup], None]


def _terms(path: Path) -> str:
    kept = f" The present file is set aside in {folder_of(path)}." if path.exists() else ""
    return f"Whatever was done after the backup is then no longer in the project.{kept}"


def offer_backup(
    parent: QWidget, problem: str, path: Path, backup: Backup, restore: Restore
) -> None:
    """For a project that does not open."""
    box = QMessageBox(QMessageBox.Icon.Warning, "Restore a backup", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{messages.worded(problem)}\n\nIts last good backup is of {backup.when}.")
    box.setInformativeText(_terms(path))
    accept = box.addButton("&Restore the backup", QMessageBox.ButtonRole.AcceptRole)
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(accept)
    accept.clicked.connect(lambda: restore(path, backup))
    messages.present(box)


def choose_backup(parent: QWidget, path: Path, restore: Restore) -> None:
    if backups := backups_of(path):
        messages.present(BackupList(parent, path, backups, restore))
    else:
        messages.show_message(parent, f"{path.name} has no backup yet.")


class BackupList(QDialog):
    def __init__(
        self, parent: QWidget, path: Path, backups: list[Backup], restore: Restore
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Restore a backup")
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setHeaderLabels(["Made", "Size"])
        self.list.setColumnWidth(0, 260)
        for backup in backups:
            row = QTreeWidgetItem(self.list, [f"{backup.when}  ({backup.time:%A})"])
            with suppress(OSError):
                row.setText(1, QLocale().formattedDataSize(backup.path.stat().st_size, 0))
        self.list.setCurrentIndex(self.list.model().index(0, 0))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        accept = buttons.addButton("&Restore", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: restore(path, backups[self.list.currentIndex().row()]))
        layout = QVBoxLayout(self)
        layout.addWidget(theme.plain_label(f"The backups of {path.name}, newest first:", wrap=True))
        layout.addWidget(self.list, 1)
        layout.addWidget(theme.plain_label(_terms(path), wrap=True))
        layout.addWidget(buttons)
        accept.setDefault(True)
        self.resize(480, 380)
