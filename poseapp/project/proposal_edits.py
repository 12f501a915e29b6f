"""Writing, accepting and clearing proposals."""

from collections.abc import Sequence

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.project.edits import Edit
from poseapp.project.labels import (
    RECORD,
    Labels,
    Layer,
    Method,
    Records,
    Source,
    State,
    Track,
    by_model,
    make_records,
    placed,
)
from poseapp.project.model import Project
from poseapp.project.range_edits import Frames, editing
from poseapp.project.review import Mark


def proposed(
    project: Project,
    frames: range,
    pixels: Floats,
    confidence: Floats,
    searched: Bools,
    method: Method = Method.NONE,
) -> Edit:
    """Replace the proposals of those project frames, unless they are approved.

    None is put under a label of the user's.

    pixels: (subject, camera, frame, joint, 2). searched: (subject, camera), those to replace.
    """
    own, records = {}, {}
    for subject, camera in np.argwhere(searched).tolist():
        nearest = project.timing.nearest[camera, frames.start : frames.stop]
        # Of the project frames that share a picture, the one nearest to it in time speaks for it.
        order = np.lexsort(
            (np.abs(project.timing.late[camera, frames.start : frames.stop]), nearest)
        )
        rows = order[np.unique(nearest[order], return_index=True)[1]]
        approved = project.review.has(Mark.APPROVED, subject, frames.start + rows)
        rows = rows[(nearest[rows] >= 0) & ~approved]
        places, size = pixels[subject, camera, rows], project.views[camera].size
        inside = ((places >= -0.5) & (places <= np.subtract(size, 0.5))).all(axis=-1, keepdims=True)
        own[subject, camera] = nearest[rows]
        records[subject, camera] = make_records(
            np.where(inside, places, np.nan),
            Source.PROPOSED,
            confidence[subject, camera, rows],
            method=method,
        )

    def change(labels: Labels, subject: int, camera: int, frames: Ints) -> Labels:
        free = labels.read(Track(subject, camera, Layer.USER), frames)["state"] == State.EMPTY
        new = np.where(free, records[subject, camera], np.zeros((), RECORD))
        return labels.written(Track(subject, camera, Layer.PROPOSAL), frames, new)

    return editing("Propose", own, change)


def _chosen(records: Records, joints: Sequence[int] | None) -> Bools:
    return placed(records) & (
        True if joints is None else np.isin(np.arange(records.shape[1]), joints)
    )


def accept_proposals(
    frames: Frames, joints: Sequence[int] | None = None, least: float = 0.0
) -> Edit:
    """Make the models' labels that count the user's, and certain. They stay model-labelled.

    least: the confidence that a label must have.
    """

    def change(labels: Labels, subject: int, camera: int, own: Ints) -> Labels:
        track = Track(subject, camera, Layer.USER)
        mine, top = labels.read(track, own), labels.top(subject, camera, own)
        taken = _chosen(top, joints) & by_model(top) & (mine["state"] == State.EMPTY)
        taken &= top["confidence"] >= least
        top["confidence"] = 1.0
        return labels.written(track, own, np.where(taken, top, mine))

    return editing("Accept proposals", frames, change)


def clear_proposals(
    frames: Frames, joints: Sequence[int] | None = None, below: float = np.inf
) -> Edit:
    """What lay beneath them shows again. below: only those of a lower confidence go."""

    def change(labels: Labels, subject: int, camera: int, own: Ints) -> Labels:
        track = Track(subject, camera, Layer.PROPOSAL)
        records = labels.read(track, own)
        records[_chosen(records, joints) & (records["confidence"] < below)] = np.zeros((), RECORD)
        return labels.written(track, own, records)

    return editing("Clear proposals", frames, change)
