"""The verdict on the cameras, and what to do next."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QGridLayout,
    QHeaderView,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme
from poseapp.gui.cameras.parts import button, words
from poseapp.operations.cameras.verdict import ORIGINS, Verdict, motion_source
from poseapp.project.model import Project

# Each has its own shape too, for those who cannot tell the colours apart.
MARKS = {
    "good": ("✓", "#1e9678"),
    "fair": ("●", "#d69a14"),
    "poor": ("✗", theme.SUSPECT.name()),
    "unchecked": ("?", "gray"),
}
MOST_ROWS = 6
UNCHECKED = "They are checked once a pose is labelled in two cameras."


class VerdictCard(QWidget):
    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._action = actions["recalibrate"]
        self._shown: object = None
        self.headline, self.next_step = words(), words()
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        self.lines = {part: (theme.plain_label(), words()) for part in ("error", "angle", "limbs")}
        grid = QGridLayout()
        grid.setColumnStretch(1, 1)
        grid.setVerticalSpacing(2)
        for number, (mark, text) in enumerate(self.lines.values()):
            grid.addWidget(mark, number, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(text, number, 1)
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels(["Camera", "Motion", "Error", "Angle"])
        for column, tip in {
            1: "Whether it stands still, or what its motion is measured from",
            2: "Median pixels from its held-out labels to where the other views put them",
            3: "To the view that crosses it most squarely",
        }.items():
            self.table.headerItem().setToolTip(column, tip)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.recalibrate = button("", "From the other cameras and the labels", self._action.trigger)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        # What to do comes first, as a small screen cuts off the end.
        for widget in (self.headline, self.next_step, self.recalibrate):
            layout.addWidget(widget)
        layout.addLayout(grid)
        layout.addWidget(self.table)

    def show_project(
        self, project: Project, verdict: Verdict | None, advice: Sequence[str]
    ) -> None:
        calibration = project.calibration
        if (state := (calibration, project.views, verdict, advice)) == self._shown:
            return
        self._shown, verdict = state, verdict if calibration else None
        headline = f"Cameras {ORIGINS[calibration.origin]}" if calibration else "Not calibrated yet"
        self.headline.setText(headline + (f": {verdict.grade(project)}" if verdict else ""))
        for part, (mark, text) in self.lines.items():
            shape, colour = MARKS[verdict.grades[part] if verdict else "unchecked"]
            mark.setText(shape)
            mark.setStyleSheet(f"color: {colour}; font-weight: bold")
            text.setText(verdict.lines()[part] if verdict else "")
            for widget in (mark, text):
                widget.setVisible(verdict is not None)
        usual = verdict.next_step(project) if verdict else UNCHECKED if calibration else ""
        self.next_step.setText(next(iter(advice), usual))
        self.next_step.setVisible(bool(self.next_step.text()))
        self.recalibrate.setText(self._action.text())
        self.recalibrate.setVisible(verdict is not None and verdict.odd is not None)
        self._fill(project, verdict)

    def _fill(self, project: Project, verdict: Verdict | None) -> None:
        self.table.clear()
        self.table.setVisible(project.calibration is not None)
        for camera, view in enumerate(project.views):
            cells = [view.name, "not calibrated"]
            if project.path(camera) is not None:
                cells[1] = motion_source(project, camera)
            if verdict is not None and camera in verdict.errors:
                angles = [angle for pair, angle in verdict.angles.items() if camera in pair]
                best = min(angles, key=lambda angle: abs(angle - 90), default=None)
                cells += [
                    f"{verdict.errors[camera]:.1f} px",
                    "" if best is None else f"{best:.0f}°",
                ]
            item = QTreeWidgetItem(self.table, cells)
            for column in range(len(cells) if verdict and verdict.odd == camera else 0):
                item.setForeground(column, theme.SUSPECT)
        rows = min(len(project.views), MOST_ROWS) * self.table.sizeHintForRow(0)
        self.table.setFixedHeight(rows + self.table.header().sizeHint().height() + 4)
