"""Where the cameras come from: the labels, a file, a board or known points."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.parts import button, fill, narrow, stack, words
from poseapp.gui.dialogs.options_form import OptionFields
from poseapp.gui.widgets import row
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.project.model import Project

MOTIONS = {"auto": "Notice by itself", "moving": "They pan or zoom", "still": "They stand still"}
IMPORTED = "Find cameras replaces this calibration, and Refine improves it. Undo brings it back."
FOLLOWING = "The cameras follow the labels by themselves. Choose here how."
HELD = "The cameras now hold still as you click. Smooth motion or Find cameras updates them."


class FindPage(QWidget):
    def __init__(self, commands: CameraCommands, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._commands = commands
        self._shown: object = None
        self.options = OptionFields(CalibrateOptions, ["model", "lenses", "height", "sync"])
        self.motion = QComboBox()
        self.options.form.insertRow(1, "Motion", self.motion)
        for box in self.options.findChildren(QComboBox):
            narrow(box)
        self.intro = words(faint=True)
        self.find_cameras = button(
            "Find cameras", "From the labels alone", lambda: self._find(False)
        )
        self.refine = button(
            "Refine",
            "Adjust the present calibration to the labels, in its own world",
            lambda: self._find(True),
        )
        self.board = button(
            "Board…",
            "A ChArUco board or chessboard in these videos",
            lambda: commands.from_board(False),
        )
        self.points = button(
            "Known points", "Landmarks whose coordinates you have stated", commands.from_points
        )
        stack(
            self,
            self.intro,
            self.options,
            row(self.find_cameras, self.refine),
            words("Or take them from:", faint=True),
            row(button("A file…", "Import a calibration", actions["import"].trigger), self.points),
            row(
                self.board,
                button(
                    "Board videos…",
                    "A board in videos of its own",
                    lambda: commands.from_board(True),
                ),
            ),
        )

    def show_project(self, project: Project) -> None:
        calibration = project.calibration
        imported = calibration is not None and calibration.basis is None
        self.intro.setText(IMPORTED if imported else HELD if project.body_motion else FOLLOWING)
        self.refine.setEnabled(imported)
        self.points.setEnabled(any(each.place and each.clicks for each in project.landmarks))
        self.options.form.setRowVisible(self.options.fields["lenses"], bool(project.lenses))
        asked = (calibration.asked, calibration.asked_motion) if calibration else ("auto", "auto")
        # What the user is typing or choosing stays, until the project itself says otherwise.
        if (state := (asked, project.subjects[0].height)) != self._shown:
            self._shown, model, height = (
                state,
                self.options.fields["model"],
                self.options.fields["height"],
            )
            assert isinstance(model, QComboBox) and isinstance(height, QLineEdit)
            model.setCurrentIndex(model.findData(asked[0]))
            fill(self.motion, MOTIONS, asked[1])
            height.setText(f"{state[1]:g}" if state[1] else "")

    def _find(self, refine: bool) -> None:
        if (values := self.options.read()) is not None:
            moving, still = (self.motion.currentData() == each for each in ("moving", "still"))
            self._commands.find(
                CalibrateOptions(**values, moving=moving, still=still, refine=refine)
            )
