"""What BVH and glTF share: a rig for each subject, and what to tell the user about them."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.body.rig import Rig, rig_of
from poseapp.formats.kinds import Wishes
from poseapp.formats.sampling import Sampled, sampled
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.project.model import Project

MOST_POINTS = 20_000_000  # An hour of 26 joints at 120 frames a second is 11 million.
MOST_FRAMES = 4_000_000  # glTF's times have 24 bits.


@dataclass(frozen=True, eq=False)
class Rigged:
    """found: in metres with Z up. rigs: one for each of its subjects, in the file's world."""

    found: Sampled
    rigs: tuple[Rig, ...]
    notes: tuple[str, ...]


def sampled_for_rigs(project: Project, wishes: Wishes) -> Sampled:
    span = project.within(wishes.frames)
    seconds = project.times[span[-1]] - project.times[span[0]]
    frames = int(seconds * (wishes.fps or 1 / project.views[0].interval))
    subjects = len(project.subjects) if wishes.subject is None else 1
    if frames > min(MOST_FRAMES, MOST_POINTS / (subjects * len(project.skeleton.joints))):
        raise PoseappError(
            f"{frames:,} frames are too many to animate; give a lower --fps, or --frames"
        )
    found = sampled(project, replace(wishes, units=None, up=None))
    if not (seen := known(found.points).any(axis=(1, 2))).any():
        raise PoseappError(
            "the 3D result has no joint in those frames at that rate; solve with --method spline, "
            "or give other --frames or --fps"
        )
    subjects_seen = tuple(np.compress(seen, found.subjects).tolist())
    return replace(
        found, subjects=subjects_seen, points=found.points[seen], radii=found.radii[seen]
    )


def rigged(project: Project, found: Sampled, units: str, up: str, progress: Progress) -> Rigged:
    skeleton, rigs, count = project.skeleton, [], len(found.subjects)
    notes = [
        f"{counted(len(found.times), 'frame')} at {found.fps:.6g} fps, in {units}, "
        f"with {up.upper()} up."
    ]
    for number, (subject, points) in enumerate(zip(found.subjects, found.points, strict=True)):
        rig = rig_of(
            skeleton, points, found.fps, progress.part(number / count, (number + 1) / count)
        )
        rigs.append(rig.in_world(np.array(UP_AXES[up], dtype=float).T, 1 / UNITS[units]))
        name, joints = project.subjects[subject].name, {node.joint for node in rig.nodes}
        if absent := [each for joint, each in enumerate(skeleton.names) if joint not in joints]:
            notes.append(f"{name} has no 3D of {listed(absent)}, which the file leaves out.")
        there = known(points)[:, [joint for joint in joints if joint is not None]]
        if not there.all():
            notes.append(
                f"The format has no gaps, so {(~there).sum():,} of {name}'s {there.size:,} joint "
                "positions are filled in from the frames around them."
            )
    return Rigged(found, tuple(rigs), tuple(notes))
