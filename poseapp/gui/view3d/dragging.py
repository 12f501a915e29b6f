"""Dragging the active joint in the 3D view, in the plane that faces the eye."""

from collections.abc import Hashable

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.camera import Camera
from poseapp.gui.session import IN_3D, Session
from poseapp.gui.view3d.scene import Stage
from poseapp.operations.motion.posing import JointDrag
from poseapp.project.edits import Edit


class Dragging:
    """press: where the pointer went down. Raises PoseappError if there is no pose to drag."""

    def __init__(self, session: Session, eye: Camera, press: Floats) -> None:
        self._session, self._eye, self._stage = session, eye, Stage.of(session.survey)
        self._drag = JointDrag(session.project, session.live, session.subject, session.joint)
        self._origin = self._stage.place(self._drag.origin)
        self._grip = eye.project(self._origin) - press
        self._edit: Edit | None = None

    def move(self, pointer: Floats) -> None:
        start, way = self._eye.rays(pointer + self._grip)
        ahead, stage = self._eye.rotation[2], self._stage
        target = start + way * np.dot(self._origin - start, ahead) / np.dot(way, ahead)
        self._edit = self._drag.to(target @ stage.rotation / stage.scale)
        self._session.preview(self._edit, IN_3D)

    def end(self, keep: bool, gesture: Hashable = None) -> None:
        self._session.preview(None)
        if keep and self._edit is not None:
            self._session.edit(self._edit, gesture)
