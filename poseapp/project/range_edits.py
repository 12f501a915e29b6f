"""Edits of many frames at once. Labels keep their layers, so detections stay detections."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.project.edits import Edit
from poseapp.project.labels import RECORD, Labels, Layer, State, Track, placed
from poseapp.project.model import Project
from poseapp.project.review import Mark

# By subject and camera, frames of that camera's own.
Frames = Mapping[tuple[int, int], Ints]


def editing(title: str, frames: Frames, change: Callable[[Labels, int, int, Ints], Labels]) -> Edit:
    def apply(project: Project) -> Project:
        labels = project.labels
        for (subject, camera), own in frames.items():
            if subject < len(project.subjects) and camera < len(project.views):
                labels = change(labels, subject, camera, own)
        return project if labels is project.labels else replace(project, labels=labels)

    return Edit(title, apply)


def swap_sides(frames: Frames, twins: Ints, joints: Sequence[int] | None = None) -> Edit:
    """Exchange the joints, by default all, with their twins."""
    order = np.arange(len(twins))
    which = order if joints is None else np.union1d(joints, twins[list(joints)])
    order[which] = twins[which]

    def change(labels: Labels, subject: int, camera: int, own: Ints) -> Labels:
        for track in (Track(subject, camera, layer) for layer in Layer):
            labels = labels.written(track, own, labels.read(track, own).take(order, axis=1))
        return labels

    return editing("Swap left and right", frames, change)


def clear(frames: Frames, joints: Sequence[int] | None = None) -> Edit:
    """Remove the user's labels and the proposals, and hide the detections."""
    which = slice(None) if joints is None else list(joints)

    def change(labels: Labels, subject: int, camera: int, own: Ints) -> Labels:
        tracks = [Track(subject, camera, layer) for layer in Layer]
        mine, proposed, detected = (labels.read(track, own) for track in tracks)
        mine[:, which] = proposed[:, which] = np.zeros((), RECORD)
        mine["state"][:, which] = np.where(placed(detected)[:, which], State.ABSENT, State.EMPTY)
        return labels.written(tracks[0], own, mine).written(tracks[1], own, proposed)

    return editing("Remove labels", frames, change)


def swap_subjects(frames: Frames, other: int) -> Edit:
    def change(labels: Labels, subject: int, camera: int, own: Ints) -> Labels:
        for layer in Layer:
            one, two = Track(subject, camera, layer), Track(other, camera, layer)
            first, second = labels.read(one, own), labels.read(two, own)
            labels = labels.written(one, own, second).written(two, own, first)
        return labels

    return editing("Swap subjects", frames, change)


def mark_frames(mark: Mark, subjects: Sequence[int], frames: range, on: bool) -> Edit:
    def apply(project: Project) -> Project:
        review = project.review
        for subject in subjects:
            review = review.marked(mark, subject, np.array(frames), on)
        return project if review is project.review else replace(project, review=review)

    titles = ("Withdraw approval", "Approve") if mark is Mark.APPROVED else ("Unlock", "Lock")
    return Edit(titles[on], apply)
