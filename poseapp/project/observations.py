"""Labels as evidence: weighted, and brought to the project's instants."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.project.labels import Records, Source, State, by_model, pixels_of, placed
from poseapp.project.model import Project

MODEL_TRUST = 0.5  # Of a model's label at full confidence, against a person's.
OCCLUDED_TRUST = 0.5
LEAST_CONFIDENCE = 0.1  # Below this, detectors put a joint anywhere at all.
SIMULTANEOUS = 0.05  # Of a frame: more than the rounding of timestamps.


def weights_of(records: Records) -> Floats:
    """How much each label counts. An accepted reprojection would only confirm itself, so not."""
    confidence = records["confidence"].astype(float)
    weights = np.where(by_model(records), MODEL_TRUST * confidence, 1.0)
    weights[records["state"] == State.OCCLUDED] *= OCCLUDED_TRUST
    counts = ~by_model(records) | (confidence >= LEAST_CONFIDENCE)
    return np.where(
        placed(records) & counts & (records["source"] != Source.REPROJECTED), weights, 0
    )


def observe(project: Project, subject: int, frames: Ints) -> tuple[Floats, Floats]:
    """Pixels (camera, frame, joint, 2) and weights (camera, frame, joint) at project frames.

    A camera that took no picture at that instant contributes its labels from the pictures on both
    sides, interpolated, or failing that from the nearest. Pixels are NaN where the weight is zero.
    """
    seen = [_observe(project, subject, camera, frames) for camera in range(len(project.views))]
    pixels, weights = np.array([p for p, _ in seen]), np.array([w for _, w in seen])
    pixels[weights == 0] = np.nan
    return pixels, weights


def _observe(project: Project, subject: int, camera: int, frames: Ints) -> tuple[Floats, Floats]:
    view, times = project.views[camera], project.times[frames]
    nearest = view.frames_at(times)
    records = project.labels.top(subject, camera, nearest)
    pixels, weights = pixels_of(records), weights_of(records)
    late = times - view.offset - view.times[nearest]
    between = (nearest >= 0) & (np.abs(late) > SIMULTANEOUS * view.interval)
    if not between.any():
        return pixels, weights

    other = nearest + np.sign(late).astype(int)
    other[~between | (other >= view.frames)] = -1
    beside = project.labels.top(subject, camera, other)
    both = (weights > 0) & (weights_of(beside) > 0)
    span = np.where(other >= 0, view.times[other] - view.times[nearest], 1.0)
    blended = pixels + (late / span)[:, None, None] * (pixels_of(beside) - pixels)
    # In a run of dropped frames, the nearest picture is too long ago to stand in alone.
    alone = np.abs(late) <= 0.75 * max(view.interval, project.views[0].interval)
    return np.where(both[..., None], blended, pixels), np.where(both | alone[:, None], weights, 0)


def views_per_frame(project: Project, subject: int) -> Ints:
    """How many cameras have labels of the subject at each project frame."""
    counts = np.zeros(project.frames, dtype=int)
    for camera, view in enumerate(project.views):
        labelled = project.labels.labelled_frames(subject, camera)
        counts += np.isin(view.frames_at(project.times), labelled)
    return counts
