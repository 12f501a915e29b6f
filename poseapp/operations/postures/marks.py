"""What the user gives for key postures: the ground, and marks. Each edit is instant."""

from dataclasses import replace

import numpy as np

from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.surroundings import Ground, PostureMark
from poseapp.tracking.postures.ground import winding

ACTIVITIES = {"walk": "Walking", "golf": "Golf swing", "golf-left": "Golf swing, left-handed"}
# By activity, the names of its key postures in the order they come, and their words.
POSTURES = {
    "walk": {"left": "Feet apart, left in front", "right": "Feet apart, right in front"},
    "golf": {"address": "Address", "top": "Top of the backswing", "finish": "Finish"},
}
POSTURES["golf-left"] = POSTURES["golf"]


def mark_posture(mark: PostureMark) -> Edit:
    """It replaces that subject's mark in the same picture."""

    def apply(project: Project) -> Project:
        others = [each for each in project.posture_marks if each[:3] != mark[:3]]
        return replace(project, posture_marks=tuple(sorted([*others, mark], key=lambda m: m[:3])))

    return Edit("Mark key posture", apply)


def unmark_postures(subject: int, camera: int, frame: int | None = None) -> Edit:
    """In one of the camera's own frames, or by default in all."""

    def apply(project: Project) -> Project:
        kept = tuple(
            each
            for each in project.posture_marks
            if each[:2] != (subject, camera) or frame not in (None, each.frame)
        )
        return project if kept == project.posture_marks else replace(project, posture_marks=kept)

    return Edit("Remove key posture", apply)


def mark_ground(ground: Ground | None) -> Edit:
    """Keep the rectangle, or forget it. The cameras stay as they are until `set_ground`."""
    if ground is not None:
        winding(np.array(ground.corners, float))
    return Edit("Mark the ground", lambda project: replace(project, ground=ground))
