"""The step in which the user gives the ground: its four corners, and its sides."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QLabel

from poseapp.gui.cameras.fields import end_typing
from poseapp.gui.cameras.parts import button
from poseapp.gui.commands import Commands
from poseapp.gui.postures.step import Step
from poseapp.gui.postures.tools import GroundTool
from poseapp.gui.session import Session
from poseapp.gui.widgets import row
from poseapp.operations.postures.key_postures import (
    set_ground,
)
from poseapp.project.surroundings import Ground


def _side(tip: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox(suffix=" m", maximum=500, singleStep=0.1)
    box.setSpecialValueText("unknown")
    box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
    box.setKeyboardTracking(False)
    box.setToolTip(tip)
    return box


class GroundStep(Step):
    armed = Signal()  # The panes need the keyboard.

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__("3. Ground")
        self._session, self._commands = session, commands
        self._ground: Ground | None = None
        self.tool = GroundTool(session, self.set_ground)
        self.sides = _side("From corner 1 to corner 2"), _side("From corner 2 to corner 3")
        self.corners = button("Place corners", "Click or move the four corners", self._toggle)
        self.corners.setCheckable(True)
        self.clear = button("Clear", "Begin the corners afresh", self._clear_corners)
        self.set = button("Set the ground", "Find the camera from the corners", self.set_ground)
        sides = row(QLabel("Side 1–2"), self.sides[0], QLabel("Side 2–3"), self.sides[1])
        for stretched in (1, 3):
            sides.setStretch(stretched, 1)
        self.column.addLayout(row(self.corners, self.clear))
        self.column.addLayout(sides)
        self.column.addWidget(self.set)

    @property
    def sketching(self) -> bool:
        return self._session.tool is self.tool

    @property
    def settled(self) -> bool:
        """Whether the camera is known, and nothing here waits to be set."""
        known = self._session.project.path(self._session.camera) is not None
        return known and not self.sketching and not self._changed

    @property
    def state(self) -> object:
        """Changes with what the user has put in."""
        return self._wanted(), self._one_side, self.tool.count

    def take_sides(self) -> None:
        """Fill the fields from the project's ground, if that is new."""
        if (ground := self._session.project.ground) != self._ground:
            self._ground = ground
            for box, side in zip(self.sides, (ground and ground.sides) or (0.0, 0.0), strict=True):
                box.setValue(side)

    def show_ground(self, is_next: bool) -> None:
        settled, kept = self.settled, self._session.project.ground
        self.show_state(self._advice(settled), settled, is_next)
        self.corners.setChecked(self.sketching)
        self.clear.setEnabled(self.tool.count > 0 if self.sketching else bool(kept))
        self.set.setEnabled(self._wanted() is not None and not settled)

    def set_ground(self) -> None:
        session = self._session

        def done() -> None:
            if self.sketching and self._wanted() == ground:
                session.take_tool(None)

        end_typing()
        if (ground := self._wanted()) is None:
            session.said.emit("Click all four corners first.")
        elif self._one_side:
            session.said.emit("Give both sides of the rectangle, or neither.")
        else:
            self._commands.run("Setting the ground", set_ground, ground, done)

    @property
    def _one_side(self) -> bool:
        return sum(box.value() > 0 for box in self.sides) == 1

    def _wanted(self) -> Ground | None:
        """The ground as the corners and the fields have it."""
        kept, sketch = self._session.project.ground, self.tool.sketch
        first, second = (box.value() for box in self.sides)
        sides = (first, second) if first and second else None
        if not self.sketching:
            return kept and Ground(kept.camera, kept.frame, kept.corners, sides, kept.focal)
        if sketch is None or len(sketch.corners) < 4:
            return None
        corners = tuple((x, y) for x, y in sketch.corners.tolist())
        return Ground(sketch.camera, sketch.frame, corners, sides, kept.focal if kept else None)

    def _toggle(self) -> None:
        if self.sketching:
            self._session.take_tool(None)
        else:
            self.armed.emit()
            self.tool.begin()

    def _clear_corners(self) -> None:
        if not self.sketching:
            self._toggle()
        self.armed.emit()
        self.tool.clear()

    @property
    def _changed(self) -> bool:
        """Whether the sides in the fields are not those of the project's ground."""
        kept = self._session.project.ground
        if kept is None:
            return False
        # The fields round what another program has written.
        sides = zip(self.sides, kept.sides or (0.0, 0.0), strict=True)
        return any(abs(box.value() - side) > 0.0051 for box, side in sides)

    def _advice(self, settled: bool) -> str:
        session, count = self._session, self.tool.count
        if settled and session.project.ground is None:
            return "The camera is calibrated. If the grid lies on the ground, go on."
        if settled:
            return "Play the take: the grid should stay flat on the ground, a metre to a square."
        if self.sketching and count < 4:
            return f"Click corner {count + 1} of a rectangle on the ground, going round it."
        if self._wanted() is None:
            return "Place the four corners of a rectangle on the ground, such as a mat."
        if self._one_side:
            return "Give both sides, or neither."
        return "Drag a corner to mend it. Give the sides if you know them, then Set the ground."
