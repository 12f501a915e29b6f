"""Placing, moving and removing by key whatever the mouse would: a joint, pose, landmark or box."""

from typing import Literal

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.gui.labelling import Labelling
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.panes.viewport import corners
from poseapp.gui.session import Session
from poseapp.gui.view3d.view import View3D
from poseapp.operations.cameras.landmark_marks import Mark, marks_in
from poseapp.project import label_edits, landmark_edits
from poseapp.project.label_edits import Spot

Reach = Literal["joint", "pose", "3d"]
MOVED = {"pose": "the whole pose", "3d": "the joint in 3D, as that view is turned"}
POINTS_IN_3D = 3.0  # Of the 3D view, for a nudge by a pixel.


class Nudging:
    """reach: what the nudges move, unless a landmark, the box or another tool is active."""

    def __init__(
        self, session: Session, labelling: Labelling, grid: PaneGrid, view3d: View3D
    ) -> None:
        self._session, self._labelling, self._grid, self._view3d = session, labelling, grid, view3d
        self.reach: Reach = "joint"

    def set_reach(self, reach: Reach, on: bool) -> None:
        if on:
            self.reach = reach
            self._session.said.emit(f"Nudges move {MOVED[reach]}. Esc goes back to the label.")
        elif self.reach == reach:
            self.reach = "joint"
            self._session.said.emit("Nudges move the label again.")

    def put(self) -> None:
        """Where it is expected, or else in the middle of the pane. A box takes all in sight."""
        session, canvas = self._session, self._grid.active.canvas
        viewport = canvas.viewport
        if (spot := session.spot()) is None:
            return
        if session.tool is not None:
            session.tool.put(spot, np.array(viewport.centre))
        elif session.landmark is not None:
            mark = self._mark(spot)
            pixel = mark.pixel if mark else viewport.centre
            session.edit(landmark_edits.click_landmark(session.landmark, *spot[1:], pixel))
        elif session.boxes is not None:
            size = session.project.views[spot.camera].size
            seen = np.array(
                [viewport.to_picture(each) for each in corners((canvas.width(), canvas.height()))]
            )
            seen = seen.clip(0, np.subtract(size, 1))
            session.boxes[spot.camera] = np.concatenate([seen.min(axis=0), seen.max(axis=0) + 1])
            self._grid.catch_up()
        else:
            self._labelling.put(np.array(viewport.centre))

    def nudge(self, way: tuple[int, int], pixels: float) -> None:
        session, viewport = self._session, self._grid.active.canvas.viewport
        # Along the screen, however the pane is turned.
        shift: Floats = viewport.shift_in_picture(np.multiply(way, pixels * viewport.zoom))
        if (spot := session.spot()) is None:
            return
        if session.tool is not None:
            session.tool.nudge(spot, shift)
        elif session.landmark is not None:
            if (mark := self._mark(spot)) is None:
                session.said.emit("Place the landmark in this pane first.")
            else:
                edit = landmark_edits.click_landmark(mark.name, *spot[1:], mark.pixel + shift)
                session.edit(edit, self._labelling.burst(spot, mark.name))
        elif session.boxes is not None:
            if spot.camera in session.boxes:
                session.boxes[spot.camera] += np.tile(shift, 2)
                self._grid.catch_up()
        elif self.reach == "pose":
            session.edit(label_edits.move_pose(spot, shift), self._labelling.burst(spot, "pose"))
        elif self.reach == "3d":
            burst = self._labelling.burst(spot, session.joint, "3d")
            self._view3d.nudge(np.multiply(way, pixels * POINTS_IN_3D), burst)
        else:
            self._labelling.nudge(shift)

    def remove(self) -> None:
        session = self._session
        if session.tool is not None:
            if spot := session.spot():
                session.tool.remove(spot)
        elif session.landmark is not None:
            if spot := session.spot():
                session.edit(landmark_edits.remove_click(session.landmark, *spot[1:]))
        elif session.boxes is not None:
            session.boxes.pop(session.camera, None)
            self._grid.catch_up()
        else:
            self._labelling.remove()

    def _mark(self, spot: Spot) -> Mark | None:
        marks = marks_in(self._session.project, spot.camera, spot.frame)
        return next((each for each in marks if each.name == self._session.landmark), None)
