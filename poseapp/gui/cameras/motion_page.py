"""How each camera pans and zooms, by its background."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QWidget

from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.parts import button, stack, words
from poseapp.gui.widgets import row
from poseapp.operations.cameras.sweeps import motion_words
from poseapp.project.model import MOST_CAMERAS, Project


class MotionPage(QWidget):
    def __init__(self, commands: CameraCommands) -> None:
        super().__init__()
        self._shown: object = None
        self.rows: list[tuple[QLabel, QPushButton]] = []
        grid = QGridLayout()
        grid.setColumnStretch(0, 1)
        for camera in range(MOST_CAMERAS):
            tip = "Blend two of its frames, to see whether the background lines up"
            self.rows.append((words(), button("Overlay", tip, partial(commands.overlay, camera))))
            for column, widget in enumerate(self.rows[-1]):
                grid.addWidget(widget, camera, column)
        self.measure = button(
            "Measure again", "With the subjects masked as now labelled", commands.measure
        )
        self.correct = button(
            "New landmark", "A fixed point, to click in the panes", commands.add_landmark
        )
        hint = (
            "To correct a camera, click the same landmark in two of its frames. "
            "One landmark fixes the pan; two also fix the roll and the zoom."
        )
        stack(self, grid, words(hint, faint=True), row(self.correct, self.measure))

    def show_project(self, project: Project, watching: bool) -> None:
        if (
            state := (project.views, project.backgrounds, project.landmarks, watching)
        ) == self._shown:
            return
        self._shown = state
        self.measure.setEnabled(any(view.media for view in project.views))
        for camera, (label, overlay) in enumerate(self.rows):
            there = camera < len(project.views)
            label.setVisible(there)
            overlay.setVisible(there)
            if there:
                view = project.views[camera]
                busy = watching and view.media is not None and camera not in project.backgrounds
                said = "is being watched" if busy else motion_words(project, camera)
                label.setText(f"{view.name} {said}.")
                overlay.setEnabled(view.media is not None)
