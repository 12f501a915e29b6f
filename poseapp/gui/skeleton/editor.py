"""The dialog in which a project's skeleton is changed, or a new one is made."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.body.skeleton_draft import Draft
from poseapp.body.skeleton_file import load_skeleton, save_skeleton, shipped_skeletons
from poseapp.gui import theme
from poseapp.gui.dialogs.messages import choose_skeleton, choose_target, present
from poseapp.gui.skeleton import state as fields
from poseapp.gui.skeleton.bones import BonesBox
from poseapp.gui.skeleton.joints import JointsBox
from poseapp.gui.skeleton.preview import SkeletonPreview
from poseapp.gui.widgets import dialog_button, row
from poseapp.operations.project.change_skeleton import (
    label_counts,
    lost_labels,
    replace_skeleton,
    sources_by_name,
)
from poseapp.project.edits import Edit
from poseapp.project.model import Project


class SkeletonEditor(QDialog):
    """accepted: gets the edit that gives the project the skeleton."""

    def __init__(self, parent: QWidget, project: Project, accepted: Callable[[Edit], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Skeleton")
        self._project, self._accepted = project, accepted
        self._counts = label_counts(project.labels)
        self.state = state = fields.Drafting(self, Draft.of(project.skeleton))
        self._kept = project.skeleton
        media = [view.media for view in project.views if view.media]
        self._folder = media[0].parent if media else Path.home()

        self.joints = JointsBox(state, project.skeleton.names, self._counts)
        self.bones = BonesBox(state)
        self.preview = SkeletonPreview(state)
        self.problem = theme.plain_label(wrap=True)
        self.problem.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        boxes, middle, layout = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        boxes.addWidget(self.joints, 3)
        boxes.addWidget(self.bones, 2)
        middle.addLayout(boxes, 7)
        middle.addWidget(self.preview, 3)
        layout.addLayout(self._top())
        layout.addLayout(middle, 1)
        layout.addLayout(self._bottom())
        state.changed.connect(self._show)
        state.choose()
        self.resize(1200, 640)
        self.joints.list.setFocus()

    def _top(self) -> QHBoxLayout:
        state = self.state
        self.start = QPushButton("Start fr&om", autoDefault=False)
        menu = QMenu(self.start)
        menu.addAction("The project's", lambda: state.put(Draft.of(self._project.skeleton)))
        menu.addSeparator()
        for name in shipped_skeletons():
            menu.addAction(name, partial(self._load, name))
        menu.addSeparator()
        menu.addAction("File…", self._choose_file)
        self.start.setMenu(menu)
        self.name = QLineEdit()
        self.name.setMaximumWidth(220)
        self.name.textEdited.connect(lambda name: state.put(state.draft.changed(name=name), "name"))
        self.stature = fields.number_field(
            "Height", 0, 99, 3, lambda h: state.put(state.draft.changed(height=h or None), "height")
        )
        self.stature.setSpecialValueText("Unknown")
        self.stature.setToolTip("Of the body in the rest pose.")
        self.both = QCheckBox("&Change both sides alike")
        self.both.setChecked(state.both_sides)
        self.both.setToolTip("Rest places, types, limits, radii and rigidity go to the twin too.")
        self.both.toggled.connect(lambda on: setattr(state, "both_sides", on))
        top = row(
            self.start,
            *(fields.label_for("S&keleton name", self.name), self.name),
            *(fields.label_for("&Height", self.stature), self.stature, self.both),
        )
        top.setSpacing(10)
        top.addStretch()
        return top

    def _bottom(self) -> QHBoxLayout:
        self.undo = dialog_button("&Undo", self.state.undo, "Take back the last change here")
        self.save = dialog_button("&Save as…", self._choose_target, "Write it as a TOML file")
        self.use = dialog_button("Use in &project", self.accept, "Ctrl+Enter")
        buttons = QDialogButtonBox()
        for button in (self.undo, self.save):
            buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        # No button has the accepting role, or Enter in any field would close the dialog.
        buttons.addButton(self.use, QDialogButtonBox.ButtonRole.ApplyRole)
        buttons.addButton(
            dialog_button("Cancel", self.reject), QDialogButtonBox.ButtonRole.ApplyRole
        )
        for key in ("Ctrl+Return", "Ctrl+Enter"):
            QShortcut(QKeySequence(key), self, self.use.click)
        QShortcut(QKeySequence(QKeySequence.StandardKey.Undo), self, self.state.undo)
        bottom = QHBoxLayout()
        bottom.addWidget(self.problem, 1)
        bottom.addWidget(buttons)
        return bottom

    @property
    def _lost(self) -> str:
        return lost_labels(self._project.skeleton, self._counts, self.state.draft.sources)

    def _show(self) -> None:
        draft, fault = self.state.draft, ""
        if self.name.text() != draft.skeleton.name:
            self.name.setText(draft.skeleton.name)
        fields.show_number(self.stature, draft.skeleton.height or 0.0)
        try:
            draft.checked()
        except ValueError as error:
            fault = str(error)
        self.use.setEnabled(not fault)
        self.save.setEnabled(not fault)
        self.undo.setEnabled(bool(self.state.earlier))
        lost = [f'{self._lost} would be deleted; "Labels of" gives them to another joint.']
        self._say(fault or " ".join(lost * bool(self._lost) + draft.advice()), bool(fault))

    def _say(self, text: str, fault: bool = False) -> None:
        self.problem.setStyleSheet(f"color: {theme.SUSPECT.name()}" if fault else "")
        self.problem.setText(text and sentence(text))

    def _load(self, name_or_file: str) -> None:
        notes: list[str] = []
        try:
            skeleton = load_skeleton(name_or_file, notes)
        except PoseappError as error:
            self._say(str(error), fault=True)
            return
        sources = sources_by_name(self._project.skeleton, skeleton, {}, notes)
        self._kept = skeleton
        self.state.put(Draft(skeleton, tuple(sources)), joint=0, bone=0)
        self._say(" ".join([*notes, self.problem.text()]).strip())

    def _choose_file(self) -> None:
        choose_skeleton(self, self._folder, self._load)

    def _choose_target(self) -> None:
        stem = re.sub(r"[^\w -]", "_", self.state.draft.skeleton.name.strip())
        choose_target(self, "Save the skeleton", self._folder / f"{stem}.toml", self._write)

    def _write(self, path: Path) -> None:
        try:
            save_skeleton(path, self.state.draft.checked())
        except PoseappError as error:
            self._say(str(error), fault=True)
            return
        self._kept, self._folder = self.state.draft.skeleton, path.parent
        self._say(f"Saved {path.name}.")

    def accept(self) -> None:
        if self._lost:
            question = f"This skeleton has no place for {self._lost}. Delete them?"
            self._ask(question, "&Delete labels", partial(self._finish, True))
        else:
            self._finish(False)

    def _finish(self, drop: bool) -> None:
        draft = self.state.draft
        edit = replace_skeleton(self._project, draft.checked(), draft.sources, drop)
        self.done(QDialog.DialogCode.Accepted)
        self._accepted(edit)

    def reject(self) -> None:
        close = partial(self.done, QDialog.DialogCode.Rejected)
        if self.state.draft.skeleton in (self._kept, self._project.skeleton):
            close()
        else:
            self._ask("Discard the changes to the skeleton?", "&Discard", close)

    def _ask(self, question: str, verb: str, agreed: Callable[[], None]) -> None:
        box = QMessageBox(QMessageBox.Icon.Question, "Skeleton", "", parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(question)
        yes = box.addButton(verb, QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(box.addButton("Keep editing", QMessageBox.ButtonRole.RejectRole))
        box.finished.connect(lambda: agreed() if box.clickedButton() is yes else None)
        present(box)
