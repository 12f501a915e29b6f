"""A subject's build and bone lengths: estimated, or locked at what the user types."""

from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.arrays import spread_evenly
from poseapp.body import measures
from poseapp.gui import theme
from poseapp.operations.motion.body import LENGTH, BodyOptions
from poseapp.operations.options import declared
from poseapp.project.model import Project


class BodyDialog(QDialog):
    """rows: for each rigid bone, by its joints' names, its length and whether that is locked."""

    def __init__(
        self,
        parent: QWidget,
        project: Project,
        subject: int,
        accepted: Callable[[BodyOptions], None],
    ) -> None:
        super().__init__(parent)
        stated, skeleton, motion = project.subjects[subject], project.skeleton, project.motion
        self._name, self._accepted = stated.name, accepted
        self.setWindowTitle("Body")
        self.build = QComboBox()
        builds = next(spec.choices for name, spec, _ in declared(BodyOptions) if name == "build")
        for value, words in (builds or {}).items():
            self.build.addItem(words, value)
        self.build.setCurrentIndex(self.build.findData(stated.build))

        estimates = np.full(len(skeleton.bones), np.nan)
        if motion is not None and subject < len(motion.points):
            frames = spread_evenly(np.arange(motion.points.shape[1]), 2000)
            estimates = measures.bone_lengths(skeleton, motion.points[subject, frames])
        locked = {(start, end): length for start, end, length in stated.lengths}
        self.rows: dict[tuple[str, str], tuple[QLineEdit, QCheckBox]] = {}
        page, scroll = QWidget(), QScrollArea(widgetResizable=True)
        grid = QGridLayout(page)
        for row, (bone, estimate) in enumerate(zip(skeleton.bones, estimates, strict=True)):
            if bone.rigid:
                ends = skeleton.names[bone.start], skeleton.names[bone.end]
                length = locked.get((bone.start, bone.end), estimate)
                field = QLineEdit(
                    f"{length:.4g}" if length > 0 else "", placeholderText="from the labels"
                )
                lock = QCheckBox("Locked")
                lock.setChecked((bone.start, bone.end) in locked)
                field.textEdited.connect(
                    lambda text, lock=lock: lock.setChecked(bool(text.strip()))
                )
                for column, widget in enumerate((theme.plain_label(" – ".join(ends)), field, lock)):
                    grid.addWidget(widget, row, column)
                self.rows[ends] = field, lock
        scroll.setWidget(page)

        self.problem = theme.plain_label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme.SUSPECT.name()}")
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        intro = (
            f"{stated.name}'s bones, in metres. Smooth motion estimates those that are not locked."
        )
        layout = QVBoxLayout(self)
        for part in (
            theme.plain_label(intro, wrap=True),
            scroll,
            self.build,
            self.problem,
            buttons,
        ):
            layout.addWidget(part)
        self.resize(520, 470)

    def accept(self) -> None:
        lengths = []
        for ends, (field, lock) in self.rows.items():
            try:
                lengths.append((*ends, LENGTH(field.text()) if lock.isChecked() else None))
            except ValueError as error:
                self.problem.setText(f"{' – '.join(ends)}: {error}.")
                return
        super().accept()
        self._accepted(BodyOptions(self._name, build=self.build.currentData(), lengths=lengths))
