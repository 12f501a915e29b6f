"""Labels as evidence: weighted, and brought to the project's instants."""

from collections.abc import Collection, Iterable

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.fitting.sightings import SIMULTANEOUS
from poseapp.project.labels import RECORD, Cover, Layer, Records, Source, State, by_model, pixels_of
from poseapp.project.model import Project

BLOCK = 4096
MODEL_TRUST = 0.5  # Of a model's label at full confidence, against a person's.
OCCLUDED_TRUST = 0.5
WEAK = 0.3  # A confidence below which a label deserves a look.
LEAST_CONFIDENCE = 0.1  # Below this, detectors put a joint anywhere at all.
# Of the body's size: a proposed joint's deviation at full confidence, and what none adds to it.
SURE_PROPOSAL, UNSURE_PROPOSAL = 0.008, 0.07

# By state and source. An accepted reprojection would only confirm itself, so it has no weight.
_TRUST = np.zeros((len(State), len(Source)))
_TRUST[State.VISIBLE], _TRUST[State.OCCLUDED] = 1.0, OCCLUDED_TRUST
_TRUST[:, [Source.DETECTED, Source.PROPOSED, Source.POSED]] *= MODEL_TRUST
_TRUST[:, Source.REPROJECTED] = 0.0


def weights_of(records: Records) -> Floats:
    """How much each label counts, from 0 to 1."""
    confidence, model = records["confidence"], by_model(records)
    weights: Floats = _TRUST[records["state"], records["source"]]
    return np.where(model, weights * confidence * (confidence >= LEAST_CONFIDENCE), weights)


def proposal_doubts(project: Project, subject: int, frames: Ints) -> Floats:
    """(frame, joint): the deviation per axis, in sizes, that no fit to proposals can show.

    They are inferred from all views together, so they agree with each other also where they are
    wrong. A person's label in one view settles two axes of that, and a second all three.
    """
    records = records_of(project, subject, project.timing.nearest[:, frames])
    counting = weights_of(records) > 0
    proposed = counting & (records["source"] == Source.PROPOSED)
    by_hand = (counting & ~by_model(records)).sum(axis=0)
    confidence = np.sort(records["confidence"] * counting, axis=0)[-min(len(records), 2)]
    doubts = SURE_PROPOSAL + UNSURE_PROPOSAL * (1 - confidence) ** 2
    return np.asarray(
        doubts * proposed.any(axis=0) * np.array([1, 0.6, 0]).take(by_hand, mode="clip")
    )


def records_of(project: Project, subject: int, frames: Ints) -> Records:
    """The labels that count (camera, frame, joint) in the cameras' own frames (camera, frame)."""
    records = np.empty((*frames.shape, project.labels.joints), RECORD)
    for camera, own in enumerate(frames):
        records[camera] = project.labels.top(subject, camera, own)
    return records


def observe(
    project: Project, subject: int, frames: Ints, records: Records | None = None
) -> tuple[Floats, Floats]:
    """Pixels (camera, frame, joint, 2) and weights (camera, frame, joint) at project frames.

    A camera that took no picture at that instant contributes its labels from the pictures on both
    sides, interpolated, or failing that from the nearest. Pixels are NaN where the weight is zero.
    records: those of the nearest pictures, if the caller has read them already.
    """
    nearest, late = project.timing.nearest[:, frames], project.timing.late[:, frames]
    records = records_of(project, subject, nearest) if records is None else records
    pixels, weights = pixels_of(records), weights_of(records)
    intervals = np.array([[view.interval] for view in project.views])
    between = np.abs(late) > SIMULTANEOUS * intervals
    for camera in np.flatnonzero(between.any(axis=1)).tolist():
        view, here = project.views[camera], nearest[camera]
        other = here + np.sign(late[camera]).astype(int)
        other[~between[camera] | (other >= view.frames)] = -1
        beside = project.labels.top(subject, camera, other)
        both = (weights[camera] > 0) & (weights_of(beside) > 0)
        share = late[camera] / np.where(other >= 0, view.times[other] - view.times[here], 1.0)
        pixels[camera, both] += (share[:, None, None] * (pixels_of(beside) - pixels[camera]))[both]
        # In a run of dropped frames, the nearest picture is too long ago to stand in alone.
        alone = np.abs(late[camera]) <= 0.75 * max(view.interval, project.views[0].interval)
        weights[camera] *= both | alone[:, None]
    pixels[weights == 0] = np.nan
    return pixels, weights


def in_blocks(frames: Ints) -> list[Ints]:
    """The frames in turn, few enough at a time that what is made from them stays small."""
    return [frames[start : start + BLOCK] for start in range(0, len(frames), BLOCK)]


def views_per_frame(
    project: Project,
    subject: int,
    cameras: Iterable[int] | None = None,
    layers: Collection[Layer] = tuple(Layer),
) -> Ints:
    """How many of the cameras, by default all, have labels of the subject at each project frame."""
    counts = np.zeros(project.frames, dtype=int)
    for camera in range(len(project.views)) if cameras is None else cameras:
        covers = project.labels.covers(subject, camera, project.views[camera].frames, layers)
        # Where the camera has no picture its frame is -1, which takes the appended value.
        counts += np.append(covers != Cover.NONE.value, False)[project.timing.nearest[camera]]
    return counts


def labelled_joints(project: Project, subject: int, cameras: Iterable[int]) -> Bools:
    """(joint,): whether any of the cameras has evidence of it anywhere."""
    found = np.zeros(project.labels.joints, dtype=bool)
    for camera in cameras:
        for frames in in_blocks(project.labels.labelled_frames(subject, camera)):
            if found.all():
                return found
            found |= weights_of(project.labels.top(subject, camera, frames)).any(axis=0)
    return found
