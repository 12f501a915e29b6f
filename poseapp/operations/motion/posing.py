"""Dragging a joint in 3D. The pose's images become the labels, so that the next fit keeps it."""

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.operations.live import LiveFrame
from poseapp.operations.motion.body_fit import measurements_of
from poseapp.project import label_edits
from poseapp.project.edits import Edit, chained
from poseapp.project.labels import Source, make_records
from poseapp.project.model import Project
from poseapp.solving.habits import Habits
from poseapp.solving.reaching import Reach
from poseapp.solving.sizing import size_body


class JointDrag:
    """origin: where the joint was."""

    def __init__(self, project: Project, live: LiveFrame, subject: int, joint: int) -> None:
        self._project, self._live, self._subject = project, live, subject
        stated, points = project.subjects[subject], live.best(subject)
        windows = project.body_motion.windows if project.body_motion else ()
        if tables := [each for each in windows if each["subject"] == subject]:
            body = Habits.from_table(tables[-1], project.skeleton, stated.build).body
        else:
            body = size_body(project.skeleton, points[None], measurements_of(stated))[0]
        if not known(points[joint]) or body.link_of[joint] < 0 or known(points).sum() < 3:
            raise PoseappError("there is too little of a pose to drag; label more of it first")
        self.origin: Floats = points[joint]
        self._reach = Reach(project.skeleton, body, points, joint)

    def to(self, target: Floats) -> Edit:
        points, edits = self._reach.to(target), []
        for number, camera in enumerate(self._live.cameras):
            if camera is not None:
                pixels, size = camera.project(points), self._project.views[number].size
                pixels[~((pixels >= -0.5) & (pixels < size)).all(axis=1)] = np.nan
                spot = label_edits.Spot(self._subject, number, int(self._live.frames[number]))
                edits.append(label_edits.paste_pose(spot, make_records(pixels, Source.POSED)))
        return chained("Move joint in 3D", edits)
