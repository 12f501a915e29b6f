"""The dialog that gathers recordings into a new project."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.body.skeleton_file import DEFAULT_SKELETON, shipped_skeletons
from poseapp.gui import theme
from poseapp.gui.dialogs.messages import (
    choose_recordings,
    choose_skeleton,
    choose_target,
    dropped_paths,
)
from poseapp.gui.widgets import dialog_button, row
from poseapp.operations import options as parse
from poseapp.operations.options import declared
from poseapp.operations.project.finding import find_recordings, free_name
from poseapp.operations.project.new import NewOptions, Recording, check_camera_names
from poseapp.project.store import SUFFIX, refuse_existing


class NewProjectDialog(QDialog):
    """create: is called once the entries make sense. The dialog then hides, but keeps them."""

    def __init__(self, parent: QWidget, create: Callable[[Path, NewOptions], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("New project")
        self.setAcceptDrops(True)
        self.resize(680, 420)
        self._create = create
        self._specs = {name: spec for name, spec, _ in declared(NewOptions)}
        self.cameras = QTreeWidget()
        self.cameras.setRootIsDecorated(False)
        self.cameras.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.cameras.setHeaderLabels(["Camera", "Video or image folder"])
        self.cameras.setColumnWidth(0, 150)
        self.cameras.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.cameras.itemDoubleClicked.connect(lambda item: self.cameras.editItem(item, 0))
        self.skeleton = QComboBox(editable=True)
        self.skeleton.addItems(shipped_skeletons())
        self.skeleton.setCurrentText(DEFAULT_SKELETON)
        self.fps = QLineEdit(placeholderText="for image folders; videos have their own")
        self.path = QLineEdit()
        self.problem = theme.plain_label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme.SUSPECT.name()}")

        form = QFormLayout()
        form.addRow("Skeleton", _row(self.skeleton, dialog_button("File…", self._choose_skeleton)))
        form.addRow("Frame rate", self.fps)
        form.addRow("Save as", _row(self.path, dialog_button("Choose…", self._choose_path)))
        edits = {"Add…": self._choose_media, "Remove": self._remove, "Make first": self._make_first}
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Create", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        intro = (
            "Drop a video or an image folder for each camera here. Double-click to rename one. "
            "The first camera sets the project's time."
        )
        layout.addWidget(theme.plain_label(intro, wrap=True))
        layout.addWidget(self.cameras, 1)
        layout.addLayout(
            _row(QWidget(), *(dialog_button(text, act) for text, act in edits.items()))
        )
        layout.addLayout(form)
        layout.addWidget(self.problem)
        layout.addWidget(buttons)

    def add(self, paths: Sequence[Path]) -> None:
        present = [Recording(item.text(0), Path(item.text(1))) for item in self._items()]
        found = find_recordings(paths, present)
        self.problem.setText("" if found or not paths else "There is no new video or image there.")
        for name, media in found:
            item = QTreeWidgetItem([name, str(media)])
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            self.cameras.addTopLevelItem(item)
        if found and not self.path.text():
            folders = [each.media.parent for each in found if each.media]
            one_drive = len({folder.anchor for folder in folders}) == 1
            folder = Path(os.path.commonpath(folders)) if one_drive else folders[0]
            folder = folder if os.access(folder, os.W_OK) and folder.name else Path.home()
            self.path.setText(str(free_name(folder / f"take{SUFFIX}")))

    def accept(self) -> None:
        try:
            cameras = [Recording(parse.name(i.text(0)), Path(i.text(1))) for i in self._items()]
            if not cameras:
                raise PoseappError("Add a video or an image folder for each camera.")
            check_camera_names([camera.name for camera in cameras])
            fps = self._specs["fps"].parse(self.fps.text()) if self.fps.text().strip() else None
            if not (name := self.path.text().strip()):
                raise PoseappError("Say where to save the project.")
            path = Path(name if name.lower().endswith(SUFFIX) else name + SUFFIX).expanduser()
            refuse_existing(path)
        except (PoseappError, ValueError) as error:
            self.problem.setText(sentence(str(error)))
            return
        self.hide()
        self._create(path, NewOptions(cameras, self.skeleton.currentText(), fps=fps))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        self.add(dropped_paths(event.mimeData()))

    def _items(self) -> list[QTreeWidgetItem]:
        rows = range(self.cameras.topLevelItemCount())
        return [item for row in rows if (item := self.cameras.topLevelItem(row))]

    def _folder(self) -> Path:
        return Path(self.path.text()).parent if self.path.text() else Path.home()

    def _choose_media(self) -> None:
        choose_recordings(self, "Add cameras", self._folder(), self.add)

    def _choose_skeleton(self) -> None:
        choose_skeleton(self, self._folder(), self.skeleton.setCurrentText)

    def _choose_path(self) -> None:
        suggestion = Path(self.path.text() or Path.home() / f"take{SUFFIX}")
        choose_target(
            self, "Save as", suggestion, lambda p: self.path.setText(str(p)), replace=False
        )

    def _remove(self) -> QTreeWidgetItem | None:
        return self.cameras.takeTopLevelItem(self.cameras.currentIndex().row())

    def _make_first(self) -> None:
        if (item := self._remove()) is not None:
            self.cameras.insertTopLevelItem(0, item)


def _row(wide: QWidget, *others: QWidget) -> QHBoxLayout:
    layout = row(wide, *others)
    layout.setStretch(0, 1)
    return layout
