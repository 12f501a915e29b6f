"""Accepting or clearing proposals, over any frames."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.names import counted
from poseapp.base.progress import Progress
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.reviewing.editing import chosen, frames_of
from poseapp.project.edits import Edit
from poseapp.project.labels import Layer, Track, placed
from poseapp.project.model import Project
from poseapp.project.proposal_edits import accept_proposals, clear_proposals


@dataclass(frozen=True)
class ProposalOptions:
    action: str = option(
        Spec(
            "Action",
            "accept makes proposals and detections yours, still marked as a model's; "
            "clear removes proposals.",
            choices={"accept": "Accept", "clear": "Clear"},
            positional=True,
        )
    )
    frames: range | None = option(
        Spec("Frames", "Only these.", parse.frame_range, metavar="FIRST-LAST"), None
    )
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    camera: str | None = option(Spec("Camera", "Only this one.", parse.name, metavar="NAME"), None)
    joint: str | None = option(Spec("Joint", "Only this one.", parse.name, metavar="NAME"), None)
    confidence: float | None = option(
        Spec(
            "Confidence",
            "Accept only those with at least this confidence, or clear only those with less.",
            parse.number(0, 1, "a confidence"),
            metavar="0-1",
        ),
        None,
    )


def review_proposals(project: Project, options: ProposalOptions, progress: Progress) -> Edit:
    progress.report(0.0)
    subjects, cameras, joints = chosen(project, options.subject, options.camera, options.joint)
    frames = frames_of(project, project.within(options.frames), subjects, cameras)
    if options.action == "accept":
        edit, layer, verb = (
            accept_proposals(frames, joints, options.confidence or 0.0),
            Layer.USER,
            "Accepted",
        )
    else:
        below = np.inf if options.confidence is None else options.confidence
        edit, layer, verb = clear_proposals(frames, joints, below), Layer.PROPOSAL, "Cleared"
    before, after = (
        sum(int(placed(labels.read(Track(*key, layer), own)).sum()) for key, own in frames.items())
        for labels in (project.labels, edit.applied(project).labels)
    )
    return replace(edit, notes=(f"{verb} {counted(abs(after - before), 'label')}.",))
