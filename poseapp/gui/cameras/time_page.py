"""When each camera started."""

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QWidget

from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.parts import button, stack, words
from poseapp.gui.session import Session
from poseapp.operations.cameras.timing import shift_camera
from poseapp.operations.project.recordings import MOST_OFFSET
from poseapp.project.model import MOST_CAMERAS, Project


class TimePage(QWidget):
    def __init__(self, session: Session, commands: CameraCommands) -> None:
        super().__init__()
        self._session = session
        self._shown: object = None
        self.rows: dict[int, tuple[QLabel, QDoubleSpinBox]] = {}
        grid = QGridLayout()
        grid.setColumnStretch(0, 1)
        for camera in range(1, MOST_CAMERAS):
            box = QDoubleSpinBox(decimals=2)
            box.setKeyboardTracking(False)
            box.valueChanged.connect(partial(self._shift, camera))
            self.rows[camera] = words(), box
            for column, widget in enumerate(self.rows[camera]):
                grid.addWidget(widget, camera, column)
        self.intro = words(faint=True)
        self.find_timing = button(
            "Find timing", "From the sound, then from the labels", commands.sync
        )
        hint = (
            "The sound gives a first guess. A second or two of brisk motion, labelled in every "
            "frame, gives a fraction of a frame. You can also Ctrl+drag a track of the timeline."
        )
        stack(self, self.intro, grid, self.find_timing, words(hint, faint=True))

    def show_project(self, project: Project) -> None:
        if project.views is self._shown:
            return
        self._shown, first = project.views, project.views[0]
        self.intro.setText(f"The frame of {first.name} at which each camera started:")
        self.find_timing.setEnabled(len(project.views) > 1)
        for camera, (label, box) in self.rows.items():
            label.setVisible(camera < len(project.views))
            box.setVisible(camera < len(project.views))
            if camera < len(project.views):
                label.setText(project.views[camera].name)
                with QSignalBlocker(box):
                    box.setRange(-MOST_OFFSET / first.interval, MOST_OFFSET / first.interval)
                    box.setValue(project.views[camera].offset / first.interval)

    def _shift(self, camera: int, frames: float) -> None:
        offset = frames * self._session.project.views[0].interval
        self._session.apply(shift_camera(camera, offset), ("shift", camera))
