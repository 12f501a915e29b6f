"""The review queue and the next clicks for the command line, and acting on the queue."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.progress import Progress
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.reviewing.fixes import (
    distance_words,
    fix_of,
    pass_entry,
    where_words,
    why_words,
)
from poseapp.operations.reviewing.meter import Meter, meter
from poseapp.operations.reviewing.next_click import next_clicks, with_smooth_motion
from poseapp.operations.reviewing.queue import Reviewer
from poseapp.project.edits import Edit, chained
from poseapp.project.model import Project


@dataclass(frozen=True)
class QueueOptions:
    top: int = option(Spec("Entries", "List this many.", parse.count(10**6), metavar="N"), 20)


@dataclass(frozen=True)
class FixOptions:
    entries: Sequence[int] = option(
        Spec(
            "Entries",
            "Their numbers in poseapp review. After a fix, the numbers change.",
            parse.count(10**6),
            metavar="ENTRY",
            positional=True,
            many=True,
        )
    )
    keep: bool = option(
        Spec("Keep", "They are right as they are; drop them from the queue."), False
    )


@dataclass(frozen=True)
class NextOptions:
    count: int = option(Spec("Clicks", "List this many.", parse.count(100), metavar="N"), 10)
    subject: str | None = option(
        Spec("Subject", "Whose; by default the first.", parse.name, metavar="NAME"), None
    )


@dataclass(frozen=True)
class AccuracyOptions:
    millimetres: float = option(
        Spec(
            "Accuracy (mm)",
            "The radius95 that is good enough, for the meter and the choice of clicks.",
            parse.number(0.001, 1e6, "millimetres"),
            metavar="MM",
            positional=True,
        )
    )


def set_accuracy(project: Project, options: AccuracyOptions, _: Progress) -> Edit:
    def apply(current: Project) -> Project:
        return replace(current, review=replace(current.review, accuracy=options.millimetres / 1000))

    return Edit("Set the accuracy", apply, (meter_words(meter(apply(project), 0)),))


def meter_words(reading: Meter) -> str:
    within = f"within {distance_words(reading.accuracy)}"
    if reading.share is None:
        return f"Smooth the motion to see how much of it is {within}."
    return f"{int(100 * reading.share)}% of the take is {within}."


def review(project: Project, options: QueueOptions, progress: Progress) -> dict[str, Any]:
    queue, names = Reviewer().queue(project, progress), project.skeleton.names
    entries = [
        {
            "number": number,
            "kind": (fault := entry.fault).kind,
            "subject": project.subjects[entry.subject].name,
            "camera": None if fault.camera is None else project.views[fault.camera].name,
            "first": fault.frames[0],
            "last": fault.frames[-1],
            "joints": [names[joint] for joint in fault.joints],
            "text": f"{where_words(project, entry)}: {why_words(project, entry)}",
            "fix": (fix := fix_of(project, entry)) and fix.title,
        }
        for number, entry in enumerate(queue[: options.top], 1)
    ]
    meters = {each.name: asdict(meter(project, n)) for n, each in enumerate(project.subjects)}
    return {
        "subjects": meters,
        "stale": project.motion_stale,
        "count": len(queue),
        "queue": entries,
    }


def review_text(data: dict[str, Any]) -> str:
    lines = [
        f"{name}: {meter_words(Meter(**own))} {own['approved']:,} of {own['frames']:,} frames "
        "are approved."
        for name, own in data["subjects"].items()
    ]
    lines += ["The motion is older than the labels; solve again."] * data["stale"]
    lines.append(f"To review: {data['count']:,}." if data["count"] else "Nothing looks wrong.")
    for each in data["queue"]:
        fix = f" Fix: {each['fix'][0].lower()}{each['fix'][1:]}." if each["fix"] else ""
        lines.append(f"{each['number']:4}. {each['text']}{fix}")
    return "\n".join(lines)


def fix_entries(project: Project, options: FixOptions, progress: Progress) -> Edit:
    queue, edits = Reviewer().queue(project, progress), []
    for number in dict.fromkeys(options.entries):
        if number > len(queue):
            raise PoseappError(f"there is no entry {number}; the queue has {len(queue):,}")
        entry = queue[number - 1]
        if (edit := pass_entry(entry) if options.keep else fix_of(project, entry)) is None:
            raise PoseappError(f"entry {number} has no fix; correct it by hand, or --keep it")
        edits.append(replace(edit, notes=(f"{where_words(project, entry)}: {edit.title}.",)))
    return chained(f"Fix {counted(len(edits), 'label')}", edits)


def clicks(project: Project, options: NextOptions, progress: Progress) -> dict[str, Any]:
    subject = 0 if options.subject is None else project.subject_number(options.subject)
    project = with_smooth_motion(project, project, progress.part(0, 0.8)).applied(project)
    found = []
    for click in next_clicks(project, subject, options.count, progress.part(0.8, 1)):
        own = int(project.timing.nearest[click.camera, click.frame])
        pixel = np.full(2, np.nan)
        if project.body_motion and (path := project.path(click.camera)):
            pixel = path.at(own).project(
                project.body_motion.points[subject, click.frame, click.joint]
            )
        found.append(
            {
                "frame": own,
                "camera": project.views[click.camera].name,
                "joint": project.skeleton.names[click.joint],
                "near": pixel.round(1).tolist() if np.isfinite(pixel).all() else None,
            }
        )
    return {"subject": project.subjects[subject].name, "clicks": found}


def clicks_text(data: dict[str, Any]) -> str:
    return "\n".join(
        "{camera}, frame {frame}: {joint}".format(**each)
        + (", near {:.0f}, {:.0f}".format(*each["near"]) if each["near"] else "")
        for each in data["clicks"]
    )
