"""Which of a subject's joints each camera cannot see, once its shape has been fitted."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.body.posing import Poses, poses_from
from poseapp.body.shape import Surface
from poseapp.body.visibility import hidden_in_views
from poseapp.operations.shape.figures import fitted_surface, surface_of
from poseapp.project.model import Project

RINGS, AROUND = 8, 8


class Hiding:
    """The other subjects hide it too, where the motion has them."""

    def __init__(self, project: Project, subject: int) -> None:
        self._project, self._subject = project, subject
        surface = fitted_surface(project, subject)
        self._surface = surface and replace(surface, rings=RINGS, around=AROUND)
        self._found: dict[int, Bools] = {}

    def at(self, frames: Ints, points: Floats) -> Bools:
        """(row, camera, joint), at project frames (row,) with poses (row, joint, 3).

        A frame may recur, with the same pose.
        """
        project, cameras = self._project, list(self._project.calibrated)
        hidden = np.zeros((len(frames), len(project.views), points.shape[1]), bool)
        if self._surface is None:
            return hidden
        poses = poses_from(project.skeleton, self._surface.body, points)
        for row, frame in enumerate(frames.tolist()):
            if frame not in self._found:
                own, pose = project.timing.nearest[:, frame], Poses(*(p[[row]] for p in poses))
                seeing = [path.at(int(own[n])) for n, path in project.calibrated.items()]
                others = self._others(frame)
                self._found[frame] = hidden_in_views(self._surface, pose, seeing, others)
            hidden[row, cameras] = self._found[frame]
        return hidden

    def _others(self, frame: int) -> list[tuple[Surface, Poses]]:
        project, motion, others = self._project, self._project.body_motion, []
        for subject, points in enumerate(() if motion is None else motion.points[:, [frame]]):
            if subject != self._subject and known(points).any():
                surface = surface_of(project, subject)
                others.append((surface, poses_from(project.skeleton, surface.body, points)))
        return others
