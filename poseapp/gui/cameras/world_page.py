"""The floor, the scale, the origin and the axes."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QListWidget, QListWidgetItem, QWidget

from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.parts import button, fill, narrow, stack, words
from poseapp.gui.dialogs.options_form import OptionFields
from poseapp.gui.widgets import row
from poseapp.operations.cameras.landmark_marks import located_names
from poseapp.operations.cameras.world import METRES, WorldOptions
from poseapp.project.model import Project
from poseapp.project.surroundings import World

AS_FOUND = "As it came"
FLOORS = {"": AS_FOUND, "feet": "Under the feet", "landmarks": "Through landmarks"}
SCALES = {"": AS_FOUND, "height": "By the subject's height", "distance": "By a known distance"}


class WorldPage(QWidget):
    def __init__(self, commands: CameraCommands) -> None:
        super().__init__()
        self._commands = commands
        self._shown: object = None
        self.options = OptionFields(WorldOptions, ["height", "turn", "shift"])
        self.floor, self.scale, self.one, self.other, self.origin, self.toward = (
            narrow(QComboBox()) for _ in range(6)
        )
        self.on_floor, self.metres = QListWidget(), QLineEdit(placeholderText="metres")
        self.on_floor.setFixedHeight(76)
        self.on_floor.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._ends, form = row(self.one, self.other), self.options.form
        form.insertRow(0, "Floor", self.floor)
        form.insertRow(1, "", self.on_floor)
        form.insertRow(2, "Scale", self.scale)
        form.insertRow(4, "Between", self._ends)
        form.insertRow(5, "Distance (m)", self.metres)
        form.insertRow(6, "Origin", self.origin)
        form.insertRow(7, "X axis toward", self.toward)
        self.apply = button("Apply", "It holds when the cameras are found again", self._apply)
        self.reset = button(
            "Reset", "Back to the world as it came", lambda: commands.set_world(WorldOptions())
        )
        self.hint = words(faint=True)
        stack(self, self.options, row(self.apply, self.reset), self.hint)
        for box in (self.floor, self.scale):
            box.currentIndexChanged.connect(self._show_rows)

    def show_project(self, project: Project) -> None:
        calibration = project.calibration
        world = (
            project.world if calibration and (calibration.basis or calibration.placed) else World()
        )
        names = located_names(project)
        self.apply.setEnabled(calibration is not None)
        self.reset.setEnabled(world != World())
        if (state := (world, names, project.subjects[0].height)) == self._shown:
            return
        self._shown = state
        self.hint.setText(
            "" if names else "Landmarks that are clicked in two views can be chosen here."
        )
        fill(self.floor, FLOORS, "landmarks" if world.floor else "feet" if world.feet else "")
        fill(
            self.scale,
            SCALES,
            "distance" if world.distance else "height" if world.by_height else "",
        )
        landmarks = {name: name for name in names}
        one, other, metres = world.distance or (None, names[-1] if names else None, None)
        for box, chosen in ((self.one, one), (self.other, other)):
            fill(box, landmarks, chosen)
        for box, chosen in ((self.origin, world.origin), (self.toward, world.toward)):
            fill(box, {None: AS_FOUND} | landmarks, chosen)
        self.on_floor.clear()
        for name in names:
            ticked = name in world.floor or not world.floor
            QListWidgetItem(name, self.on_floor).setCheckState(
                Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked
            )
        shift = world.shift if any(world.shift) else ()
        values = {"height": (state[2],), "turn": (world.turn,)}
        for name, field in (*self.options.fields.items(), ("metres", self.metres)):
            assert isinstance(field, QLineEdit)
            shown = shift if name == "shift" else [v for v in values.get(name, (metres,)) if v]
            field.setText(", ".join(f"{value:g}" for value in shown))

    def _show_rows(self) -> None:
        form, scale = self.options.form, self.scale.currentData()
        form.setRowVisible(self.on_floor, self.floor.currentData() == "landmarks")
        form.setRowVisible(self.options.fields["height"], scale == "height")
        form.setRowVisible(self._ends, scale == "distance")
        form.setRowVisible(self.metres, scale == "distance")

    def _apply(self) -> None:
        if (values := self.options.read()) is None:
            return
        items = map(self.on_floor.item, range(self.on_floor.count()))
        ticked = tuple(each.text() for each in items if each.checkState() == Qt.CheckState.Checked)
        floor, scale, distance = self.floor.currentData(), self.scale.currentData(), None
        try:
            if floor == "landmarks" and len(ticked) < 3:
                raise ValueError("Floor: tick three landmarks or more")
            if scale == "height" and values["height"] is None:
                raise ValueError("Scale: state the height")
            if scale == "distance" and self.one.currentData() == self.other.currentData():
                raise ValueError("Scale: choose two landmarks, each clicked in two views")
            if scale == "distance":
                distance = (
                    self.one.currentData(),
                    self.other.currentData(),
                    METRES(self.metres.text()),
                )
        except ValueError as error:
            self.options.problem.setText(f"{error}.")
            self.options.problem.show()
            return
        self._commands.set_world(
            WorldOptions(
                floor={"": None, "feet": (), "landmarks": ticked}[floor],
                height=values["height"] if scale == "height" else None,
                distance=distance,
                origin=self.origin.currentData(),
                toward=self.toward.currentData(),
                turn=values["turn"],
                shift=values["shift"],
            )
        )
