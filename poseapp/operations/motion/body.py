"""Stating what is known of a subject's body: its build, its bones, and which way a limb points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name
from poseapp.base.progress import Progress
from poseapp.body.building import Build
from poseapp.operations import options as parse
from poseapp.operations.live import LiveFrame, resting_body
from poseapp.operations.options import Spec, option
from poseapp.operations.project.subjects import HEIGHT, with_subject
from poseapp.project.edits import Edit
from poseapp.project.model import Project

LENGTH = parse.number(1e-6, 1e6, "a length")
NEARER, FARTHER = -1, 1


def bone_length(text: str) -> tuple[str, str, float | None]:
    if not (found := re.fullmatch(r"([^:]+):(.+)=([^=]+)", text)):
        raise ValueError(f'expected such as left_hip:left_knee=0.42, found "{text}"')
    return found[1], found[2], None if found[3].strip().lower() == "auto" else LENGTH(found[3])


def joint_at_frame(text: str) -> tuple[str, int]:
    if not (found := re.fullmatch(r"(.+)@(\d{1,9})", text)):
        raise ValueError(f'expected such as left_wrist@40, found "{text}"')
    return found[1], int(found[2])


def _depth_option(way: str) -> Spec:
    text = f"With one camera: in that frame the joint is {way} than the one it hangs from."
    return Spec(way.title(), text, joint_at_frame, metavar="JOINT@FRAME", many=True)


@dataclass(frozen=True)
class BodyOptions:
    subject: str | None = option(
        Spec("Subject", "Whose body; by default the first.", metavar="NAME"), None
    )
    height: float | None = option(HEIGHT, None)
    rename: str | None = option(Spec("Name", "Its new name.", parse.name, metavar="NAME"), None)
    build: str | None = option(
        Spec(
            "Build",
            "supple has a spine, shoulder girdle and head; rigid is the body of 22 parameters.",
            choices={"supple": "Supple spine, shoulders and head", "rigid": "Rigid trunk"},
        ),
        None,
    )
    lengths: Sequence[tuple[str, str, float | None]] | None = option(
        Spec(
            "Bone lengths",
            "Lock a bone's length, in the world's units; auto estimates it again.",
            bone_length,
            metavar="JOINT:JOINT=LENGTH",
            many=True,
            flag="length",
        ),
        None,
    )
    nearer: Sequence[tuple[str, int]] | None = option(_depth_option("nearer"), None)
    farther: Sequence[tuple[str, int]] | None = option(_depth_option("farther"), None)


def change_body(project: Project, options: BodyOptions, _: Progress) -> Edit:
    if options == BodyOptions(options.subject):
        raise PoseappError("give --rename, --height, --build, --length, --nearer or --farther")
    skeleton, names = project.skeleton, [subject.name for subject in project.subjects]
    number = 0 if options.subject is None else project.subject_number(options.subject)

    if options.rename and find_name(options.rename, names) not in (None, number):
        raise PoseappError(f'there is a subject "{options.rename}" already; choose another name')
    joint = project.joint_number
    rigid = {frozenset((b.start, b.end)): (b.start, b.end) for b in skeleton.bones if b.rigid}
    lengths = {}
    for start, end, length in options.lengths or ():
        if (bone := rigid.get(frozenset((joint(start), joint(end))))) is None:
            raise PoseappError(f"no rigid bone joins {start} and {end}; the report lists the bones")
        lengths[bone] = length
    depths = {
        (frame, joint(name)): way
        for way, wishes in ((NEARER, options.nearer), (FARTHER, options.farther))
        for name, frame in wishes or ()
    }
    if any(frame >= project.frames for frame, _ in depths):
        raise PoseappError(f"the last frame is {project.frames - 1}; give one within the take")

    def apply(current: Project) -> Project:
        subject = current.subjects[number]
        locked = {(a, b): length for a, b, length in subject.lengths} | lengths
        ways = {(frame, joint): way for frame, joint, way in subject.depths} | depths
        changed = replace(
            subject,
            name=options.rename or subject.name,
            height=options.height or subject.height,
            build=cast(Build, options.build or subject.build),
            lengths=tuple((*bone, length) for bone, length in sorted(locked.items()) if length),
            depths=tuple((*where, way) for where, way in sorted(ways.items())),
        )
        return with_subject(current, number, changed)

    return Edit("Flip depth" if depths else "Change body", apply, (f"Changed {names[number]}.",))


def flip_depth(project: Project, live: LiveFrame, subject: int, joint: int) -> Edit:
    """Put the joint on the other side, in depth, of the one it hangs from."""
    stated, points = project.subjects[subject], live.best(subject)
    body = resting_body(project.skeleton, stated)
    seeing = [
        c
        for c, camera in enumerate(live.cameras)
        if camera and live.poses[subject].evidence[c, joint]
    ]
    if body is None or len(seeing) != 1 or (camera := live.cameras[seeing[0]]) is None:
        raise PoseappError("only a joint that just one camera sees can be flipped in depth")
    step = body.span(body.link_of[joint], points)
    wish = [(project.skeleton.names[joint], live.frame)]
    farther = step @ camera.rays(live.poses[subject].pixels[seeing[0], joint])[1] > 0
    options = (
        BodyOptions(stated.name, nearer=wish) if farther else BodyOptions(stated.name, farther=wish)
    )
    return change_body(project, options, Progress())
