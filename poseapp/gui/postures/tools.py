"""Placing the ground's corners and the marks of key postures, by mouse or by key."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.gui.labelling import Labelling
from poseapp.gui.session import Session
from poseapp.gui.timeline import frame_of
from poseapp.gui.tool import Sketch
from poseapp.operations.postures.key_postures import mark_posture, unmark_postures
from poseapp.project.label_edits import Spot
from poseapp.project.surroundings import PostureMark

# Where keys put the corners, from the pane's middle, as shares of the picture's height.
USUAL_CORNERS = np.array([[-0.3, 0.3], [0.3, 0.3], [0.2, 0.1], [-0.2, 0.1]])


class GroundTool:
    """The corners are a sketch until `finish` makes them the project's ground."""

    def __init__(self, session: Session, finish: Callable[[], object]) -> None:
        self._session, self._finish = session, finish
        self.sketch: Sketch | None = None
        self._earlier: list[Sketch | None] = []

    @property
    def count(self) -> int:
        return 0 if self.sketch is None else len(self.sketch.corners)

    @property
    def prompt(self) -> str:
        return f"click corner {self.count + 1} of 4" if self.count < 4 else "adjust the corners"

    @property
    def keys(self) -> Mapping[str, Callable[[], object]]:
        return {
            "approve": self._finish,
            "undo": self._undo,
            "next_joint": partial(self._step, 1),
            "previous_joint": partial(self._step, -1),
        }

    def begin(self) -> None:
        """From the project's corners, if it has any."""
        session, self._earlier, self.sketch = self._session, [], None
        if (ground := session.project.ground) is not None:
            self.sketch = Sketch(ground.camera, ground.frame, np.array(ground.corners), 0)
            self._go_to(self.sketch)
        session.take_tool(self)

    def clear(self) -> None:
        self._change(None)

    def click(self, spot: Spot, pixel: Floats) -> None:
        """Place the next corner, or with all four placed move the nearest."""
        if self._elsewhere(spot):
            return
        corners = np.zeros((0, 2)) if self.sketch is None else self.sketch.corners.copy()
        if (active := len(corners)) < 4:
            corners = np.vstack([corners, pixel])
        else:
            active = int(np.linalg.norm(corners - pixel, axis=1).argmin())
            corners[active] = pixel
        self._change(Sketch(spot.camera, spot.frame, corners, active))

    def drag(self, spot: Spot, pixel: Floats) -> None:
        if (sketch := self.sketch) is not None and sketch[:2] == spot[1:]:
            sketch.corners[sketch.active] = pixel
            self._session.updated.emit()

    def put(self, spot: Spot, middle: Floats) -> None:
        if self.count < 4:
            height = self._session.project.views[spot.camera].size[1]
            self.click(spot, middle + height * USUAL_CORNERS[self.count])

    def nudge(self, spot: Spot, shift: Floats) -> None:
        if self.sketch is not None and not self._elsewhere(spot):
            self.drag(spot, self.sketch.corners[self.sketch.active] + shift)

    def remove(self, spot: Spot) -> None:
        """The last corner, since their order matters."""
        if (sketch := self.sketch) is not None:
            left = sketch.corners[:-1].copy()
            self._change(sketch._replace(corners=left, active=len(left) - 1) if len(left) else None)

    def _step(self, way: int) -> None:
        if (sketch := self.sketch) is not None:
            self.sketch = sketch._replace(active=((sketch.active or 0) + way) % self.count)
            self._session.updated.emit()

    def _change(self, sketch: Sketch | None) -> None:
        self._earlier.append(self.sketch)
        self.sketch = sketch
        self._session.updated.emit()

    def _undo(self) -> None:
        if self._earlier:
            self.sketch = self._earlier.pop()
            self._session.updated.emit()

    def _elsewhere(self, spot: Spot) -> bool:
        """The camera may move, so all corners belong to one picture. If not there, go back."""
        if self.sketch is None or self.sketch[:2] == spot[1:]:
            return False
        self._go_to(self.sketch)
        self._session.said.emit("The corners belong to this picture. Clear them to use another.")
        return True

    def _go_to(self, sketch: Sketch) -> None:
        self._session.select(camera=sketch.camera)
        self._session.go_to(frame_of(self._session.project, sketch.camera, sketch.frame))


class MarkTool:
    """posture: the name that the next mark gets. step: goes on to another posture, or back."""

    prompt = "click the ground between the feet"
    sketch = None

    def __init__(
        self,
        session: Session,
        labelling: Labelling,
        posture: Callable[[], str],
        step: Callable[[int], None],
    ) -> None:
        self._session, self._labelling = session, labelling
        self._posture, self._step = posture, step
        self._gesture: Hashable = None

    @property
    def keys(self) -> Mapping[str, Callable[[], object]]:
        return {
            "next_joint": partial(self._step, 1),
            "previous_joint": partial(self._step, -1),
            "next_labelled": partial(self._jump, 1),
            "previous_labelled": partial(self._jump, -1),
        }

    def click(self, spot: Spot, pixel: Floats) -> None:
        """Mark this picture, or move its mark."""
        self._gesture = object()
        if self._mark(spot) is not None:
            self.drag(spot, pixel)
            return
        mark = PostureMark(*spot, float(pixel[0]), float(pixel[1]), self._posture())
        if self._session.edit(mark_posture(mark), self._gesture):
            self._step(1)

    def drag(self, spot: Spot, pixel: Floats) -> None:
        if (mark := self._mark(spot)) is not None:
            moved = mark._replace(x=float(pixel[0]), y=float(pixel[1]))
            self._session.edit(mark_posture(moved), self._gesture)

    def put(self, spot: Spot, middle: Floats) -> None:
        if self._mark(spot) is None:
            self.click(spot, middle)

    def nudge(self, spot: Spot, shift: Floats) -> None:
        if (mark := self._mark(spot)) is None:
            self._session.said.emit("Mark a key posture in this picture first.")
        else:
            self._gesture = self._labelling.burst(spot, "posture")
            self.drag(spot, np.array([mark.x, mark.y]) + shift)

    def remove(self, spot: Spot) -> None:
        if self._mark(spot) is not None:
            self._session.edit(unmark_postures(*spot))

    def _jump(self, way: int) -> None:
        session = self._session
        own = (
            m for m in session.project.posture_marks if m[:2] == (session.subject, session.camera)
        )
        frames = [frame_of(session.project, mark.camera, mark.frame) for mark in own]
        if ahead := [frame for frame in frames[::way] if (frame - session.frame) * way > 0]:
            session.go_to(ahead[0])
        else:
            session.said.emit(f"There is no {'further' if way > 0 else 'earlier'} key posture.")

    def _mark(self, spot: Spot) -> PostureMark | None:
        return next((m for m in self._session.project.posture_marks if m[:3] == spot), None)
