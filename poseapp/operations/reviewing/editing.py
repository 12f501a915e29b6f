"""Editing, approving and locking a range of frames."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.progress import Progress
from poseapp.operations import options as parse
from poseapp.operations.motion.stretches import own_frames
from poseapp.operations.options import Spec, option
from poseapp.project import range_edits
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.review import Mark

MARKS = {
    "approve": (Mark.APPROVED, True, "Approved"),
    "withdraw": (Mark.APPROVED, False, "Withdrew the approval of"),
    "lock": (Mark.LOCKED, True, "Locked"),
    "unlock": (Mark.LOCKED, False, "Unlocked"),
}


@dataclass(frozen=True)
class EditOptions:
    action: str = option(
        Spec(
            "Action",
            "What to do to the frames. clear removes labels; any edit withdraws an approval, and "
            "none changes a locked frame.",
            choices={
                name: name.replace("-", " ").capitalize()
                for name in (*MARKS, "swap-sides", "swap-subjects", "clear")
            },
            positional=True,
        )
    )
    frames: range | None = option(
        Spec(
            "Frames", "By default all; clear needs them.", parse.frame_range, metavar="FIRST-LAST"
        ),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    camera: str | None = option(Spec("Camera", "Only this one.", parse.name, metavar="NAME"), None)
    joint: str | None = option(Spec("Joint", "Only this one.", parse.name, metavar="NAME"), None)
    other: str | None = option(
        Spec("With", "The subject to swap with.", parse.name, metavar="NAME", flag="with"), None
    )


def frames_of(
    project: Project, frames: range, subjects: Iterable[int], cameras: Iterable[int]
) -> range_edits.Frames:
    """The cameras' own frames that were taken during the project's, or that stand for them."""
    nearest = project.timing.nearest[:, frames.start : frames.stop]
    own = {
        n: np.union1d(own_frames(project, n, frames), nearest[n][nearest[n] >= 0]) for n in cameras
    }
    return {(subject, camera): each for subject in subjects for camera, each in own.items()}


def chosen(
    project: Project, subject: str | None, camera: str | None, joint: str | None
) -> tuple[list[int], list[int], list[int] | None]:
    """The numbers of the subjects, cameras and joints; where none is named, of all."""
    return (
        list(range(len(project.subjects)))
        if subject is None
        else [project.subject_number(subject)],
        list(range(len(project.views))) if camera is None else [project.camera_number(camera)],
        None if joint is None else [project.joint_number(joint)],
    )


def edit_frames(project: Project, options: EditOptions, _: Progress) -> Edit:
    action, frames = options.action, project.within(options.frames)
    subjects, cameras, joints = chosen(project, options.subject, options.camera, options.joint)
    if action in MARKS:
        if options.camera or options.joint:
            raise PoseappError(f"{action} is for whole frames; give no camera and no joint")
        mark, on, verb = MARKS[action]
        edit = range_edits.mark_frames(mark, subjects, frames, on)
    elif action == "swap-subjects":
        one, other = _pair(project, options)
        edit = range_edits.swap_subjects(frames_of(project, frames, [one], cameras), other)
        verb = f"Swapped {project.subjects[one].name} and {project.subjects[other].name} in"
    elif action == "swap-sides":
        own, verb = frames_of(project, frames, subjects, cameras), "Swapped left and right in"
        edit = range_edits.swap_sides(own, project.skeleton.mirrored, joints)
    elif options.frames is None:
        raise PoseappError("give the --frames to clear")
    else:
        edit = range_edits.clear(frames_of(project, frames, subjects, cameras), joints)
        verb = "Removed the labels of"
    if edit.applied(project) is project:
        return Edit(edit.title, notes=("That changes nothing there.",))
    return replace(edit, notes=(f"{verb} {counted(len(frames), 'frame')}.",))


def _pair(project: Project, options: EditOptions) -> tuple[int, int]:
    named = [project.subject_number(n) for n in (options.subject, options.other) if n is not None]
    if len(project.subjects) == 2 and len(named) < 2:
        named = [0, 1]
    if len(set(named)) != 2 or options.joint:
        raise PoseappError("give two subjects to swap, with --subject and --with, and no joint")
    return named[0], named[1]
