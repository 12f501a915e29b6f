"""What every edit of labels must respect: locked frames stay, and changed ones lose approval."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.project.labels import CHUNK, Labels, Layer, Track
from poseapp.project.model import Project
from poseapp.project.review import Mark


class Honoured(NamedTuple):
    """spared: how many locked frames the edit would have changed."""

    project: Project
    spared: int = 0


def honoured(before: Project, after: Project) -> Honoured:
    labels, review = after.labels, after.review
    if labels is before.labels or not review.marks or after.skeleton is not before.skeleton:
        return Honoured(after)
    spared = set[int]()
    changed: dict[tuple[int, int], set[int]] = {}
    for track, number, _ in labels.changes_since(before.labels):
        if track.subject in review.marks:
            changed.setdefault(track[:2], set()).add(number)
    for (subject, camera), chunks in changed.items():
        every = _during(after, camera, sorted(chunks))
        own, frames = every[:, before.review.has(Mark.LOCKED, subject, every[1])]
        for track in (Track(subject, camera, layer) for layer in Layer):
            old = before.labels.read(track, own)
            kept = (old != labels.read(track, own)).any(axis=1)
            labels = labels.written(track, own[kept], old[kept])
            spared.update(frames[kept].tolist())
        own, frames = every[:, before.review.has(Mark.APPROVED, subject, every[1])]
        old, new = (each.top(subject, camera, own) for each in (before.labels, labels))
        # Accepting a proposal changes only its confidence, and is no reason to look again.
        moved = (old["xy"] != new["xy"]).any(axis=(1, 2)) | (old["state"] != new["state"]).any(1)
        review = review.marked(Mark.APPROVED, subject, frames[moved], False)
    if spared and _same(labels, before.labels):
        labels = before.labels
    return Honoured(replace(after, labels=labels, review=review), len(spared))


def _same(new: Labels, old: Labels) -> bool:
    chunks = ((track, np.arange(CHUNK) + n * CHUNK) for track, n, _ in new.changes_since(old))
    return all(np.array_equal(new.read(*each), old.read(*each)) for each in chunks)


def _during(project: Project, camera: int, chunks: list[int]) -> Ints:
    """(2, pair): a camera's own frames in those chunks, and the project frames that they bear on.

    chunks: in order.
    """
    view, nearest = project.views[camera], project.timing.nearest[camera]
    own = (np.array(chunks)[:, None] * CHUNK + np.arange(CHUNK)).ravel()
    own = own[own < view.frames]
    near = project.frames_near(view.times[own] + view.offset)
    # A slow camera's picture stands for several of the project's frames.
    shown = np.flatnonzero((nearest >= chunks[0] * CHUNK) & (nearest < (chunks[-1] + 1) * CHUNK))
    shown = shown[np.isin(nearest[shown] // CHUNK, chunks)]
    shown = shown[near[np.searchsorted(own, nearest[shown])] != shown]
    return np.array([np.r_[own, nearest[shown]], np.r_[near, shown]])
