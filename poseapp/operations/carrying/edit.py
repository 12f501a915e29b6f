"""Carried labels as proposals, and what to tell the user of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Ints, known
from poseapp.base.names import counted
from poseapp.project.edits import Edit
from poseapp.project.labels import (
    Layer,
    Method,
    Records,
    Source,
    State,
    Track,
    make_records,
    placed,
)
from poseapp.project.model import Project
from poseapp.project.observations import WEAK
from poseapp.project.review import Mark
from poseapp.tracking.carrying.across_views import Checked
from poseapp.tracking.carrying.trails import Keys


class Offer(NamedTuple):
    """wanted: the camera's frames to fill. span: those that the keys and the trail cover."""

    wanted: Ints
    span: range
    keys: Keys
    found: Checked

    @property
    def rows(self) -> Ints:
        return self.wanted - self.span.start

    def between_keys(self) -> Bools:
        """(wanted frame, joint): those with a key frame on both sides."""
        before, after = self.keys.flanked()
        return (before & after & ~self.keys.stops)[self.rows]


# By subject and camera.
Offers = Mapping[tuple[int, int], Offer]


def offered(offers: Offers) -> Edit:
    """Between key frames the proposals are replaced. Beyond them, only as far as a joint got."""

    def apply(project: Project) -> Project:
        labels = project.labels
        for (subject, camera), offer in offers.items():
            if subject < len(project.subjects) and camera < len(project.views):
                track = Track(subject, camera, Layer.PROPOSAL)
                new, replaced = _proposals(project, subject, camera, offer)
                old = labels.read(track, offer.wanted)
                labels = labels.written(track, offer.wanted, np.where(replaced, new, old))
        return project if labels is project.labels else replace(project, labels=labels)

    return Edit("Carry labels", apply)


def summary(project: Project, offers: Offers) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    carried = weak = borrowed = 0
    frames, lost = set[int](), list[tuple[int, int, int]]()
    for (subject, camera), offer in offers.items():
        new, replaced = _proposals(project, subject, camera, offer)
        view, made = project.views[camera], replaced & placed(new)
        near = project.frames_near(view.times[offer.wanted] + view.offset)
        carried += int(made.sum())
        weak += int((made & (new["confidence"] < WEAK)).sum())
        borrowed += int((made & offer.found.borrowed[offer.rows]).sum())
        frames.update(near[made.any(axis=1)].tolist())
        gone = np.argwhere(replaced & ~known(offer.found.trail.pixels[offer.rows]))
        lost += [(int(near[row]), camera, joint) for row, joint in gone.tolist()]
    note = (
        f"Carried {counted(carried, 'label')} to {counted(len(frames), 'frame')}; "
        f"{weak:,} are weak, and {borrowed:,} come from the other views."
    )
    if not carried:
        note = "No label was carried: the frames are labelled or approved, or the joints were lost."
    if not lost:
        return [note], []
    frame, camera, joint = min(lost)
    return [note], [
        f"Lost {counted(len(lost), 'label')} between key frames, the first of them "
        f"{project.skeleton.names[joint]} in {project.views[camera].name}, frame {frame}. "
        "Label it there, and carry again."
    ]


def _proposals(project: Project, subject: int, camera: int, offer: Offer) -> tuple[Records, Bools]:
    """Records (wanted frame, joint), and which of them take the place of what is there."""
    trail, size = offer.found.trail, project.views[camera].size
    pixels, confidence = trail.pixels[offer.rows], trail.confidence[offer.rows]
    mine, detected = (
        project.labels.read(Track(subject, camera, layer), offer.wanted)
        for layer in (Layer.USER, Layer.DETECTION)
    )
    shown = ((pixels >= -0.5) & (pixels <= np.subtract(size, 0.5))).all(axis=-1)
    # A weak proposal would hide a better detection from the solver.
    shown &= ~placed(detected) | (confidence >= np.minimum(detected["confidence"], WEAK))
    new = make_records(
        np.where(shown[..., None], pixels, np.nan), Source.PROPOSED, confidence, method=Method.FLOW
    )
    free = (mine["state"] == State.EMPTY) & ~offer.keys.stops[offer.rows]
    free &= ~_approved(project, subject, camera, offer.wanted)[:, None]
    return new, free & (shown | offer.between_keys())


def _approved(project: Project, subject: int, camera: int, own: Ints) -> Bools:
    """Which of the camera's frames were taken during an approved frame, or stand for one."""
    view = project.views[camera]
    approved = project.review.has(Mark.APPROVED, subject, np.arange(project.frames))
    during = approved[project.frames_near(view.times[own] + view.offset)]
    return np.asarray(during | np.isin(own, project.timing.nearest[camera, approved]))
