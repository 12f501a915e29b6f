"""What to tell the user of a track."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from poseapp.base.arrays import known
from poseapp.base.names import counted, listed
from poseapp.operations.cameras.verdict import motion_source
from poseapp.operations.tracking.edit import confidence_of
from poseapp.operations.tracking.keys import Keys
from poseapp.operations.tracking.legs import Leg
from poseapp.project.model import Project
from poseapp.project.observations import WEAK


class Loss(NamedTuple):
    """frames: wanted ones in a row that were not tracked. frame: where a run came upon them."""

    subject: int
    frame: int
    frames: range


def notes(project: Project, every: Sequence[Keys], legs: Sequence[Leg]) -> Iterator[str]:
    for keys in every:
        name, own = (
            project.subjects[keys.subject].name,
            [e for e in legs if e.subject == keys.subject],
        )
        frames = counted(sum(len(leg.wanted) for leg in own), "frame")
        note = f"Tracked {name} through {frames}, from "
        yield note + ("frames that a model labelled." if keys.modelled else "your key frames.")
        weak = [
            frame
            for leg in own
            for frame, points, doubts in zip(
                leg.frames.tolist(), leg.points, leg.doubts, strict=True
            )
            if frame in leg.wanted and confidence_of(doubts[known(points)]).min() < WEAK
        ]
        if weak:
            yield f"A joint is in doubt in {counted(len(weak), 'frame')}, from frame {weak[0]}."
        if keys.subject not in project.shapes:
            yield f"{name} has the generic shape; fitting the body first may do better."


def losses(project: Project, every: Sequence[Loss]) -> Iterator[str]:
    for subject in sorted({loss.subject for loss in every}):
        first, *later = own = [loss for loss in every if loss.subject == subject]
        again = f", and again at {listed([str(loss.frame) for loss in later])}" if later else ""
        left = counted(sum(len(loss.frames) for loss in own), "frame")
        yield (
            f"Lost {project.subjects[subject].name} at frame {first.frame}{again}, and left {left} "
            "untracked. Label the pose there, and track again."
        )


def hindrances(project: Project, problems: dict[int, str]) -> Iterator[str]:
    for camera in project.calibrated:
        name = project.views[camera].name
        if project.views[camera].media is None:
            yield f"{name} has no video, so it was left out."
        elif camera in problems:
            yield f"{name}: {problems[camera]}."
        elif motion_source(project, camera) == "labels":
            yield f"The motion of {name} is known only where it is labelled; check the track."
