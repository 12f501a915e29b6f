"""Lines over the 3D view that come from beyond this frame: trails, and the kept result."""

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.gui import theme
from poseapp.gui.session import Session
from poseapp.gui.view3d.scene import Stage, ink_of
from poseapp.operations.motion.comparing import compared_pose
from poseapp.operations.motion.trails import frames_around, points_during

Outlines = list[tuple[Floats, tuple[float, ...]]]
KEPT = (1.0, 0.35, 0.85, 1.0)
FAINT = 110


def trails(session: Session, stage: Stage) -> Outlines:
    """Of the active joint both ways, and behind the tips of the limbs."""
    project, lines = session.project, []
    frames = frames_around(project, session.frame)
    points = stage.place(points_during(project, session.subject, frames, session.survey.noise))
    tips = np.flatnonzero(np.bincount(project.skeleton.bone_ends.ravel()) == 1).tolist()
    past, future = frames <= session.frame, frames >= session.frame
    inks = (theme.faded(theme.SIDES[project.skeleton.joints[tip].side], FAINT) for tip in tips)
    parts = [(tip, past, ink) for tip, ink in zip(tips, inks, strict=True)]
    for joint, part, ink in [
        *parts,
        (session.joint, past, theme.PAST),
        (session.joint, future, theme.FUTURE),
    ]:
        if len(own := points[part & known(points[:, joint]), joint]) > 1:
            lines.append((own, ink_of(ink)))
    return lines


def kept_result(session: Session, stage: Stage) -> Outlines:
    project, lines = session.project, Outlines()
    for subject in range(len(project.subjects)):
        if (pose := compared_pose(project, subject, session.frame)) is not None:
            bones = stage.place(pose)[project.skeleton.bone_ends]
            lines += [(bone, KEPT) for bone in bones[known(bones).all(axis=1)]]
    return lines
