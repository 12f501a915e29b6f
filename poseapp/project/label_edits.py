"""What a user does to labels by hand. All of it is written to the user's layer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.project.edits import Edit
from poseapp.project.labels import (
    RECORD,
    Layer,
    Records,
    Source,
    State,
    Track,
    make_records,
    placed,
)
from poseapp.project.model import Project


class Spot(NamedTuple):
    """One subject in one picture. The frame is the camera's own."""

    subject: int
    camera: int
    frame: int


def _rewriting(
    title: str, spots: Sequence[Spot], change: Callable[[Project, Spot, Records], None]
) -> Edit:
    """The edit that lets `change` alter, in place, the labels that count at each spot."""

    def apply(project: Project) -> Project:
        labels = project.labels
        for spot in spots:
            frames, track = np.array([spot.frame]), Track(spot.subject, spot.camera, Layer.USER)
            before = labels.pose(*spot)
            after = before.copy()
            change(project, spot, after)
            beneath = placed(labels.top(spot.subject, spot.camera, frames, Layer.PROPOSAL)[0])
            gone = ~placed(after)
            after[gone] = np.zeros((), RECORD)
            after["state"][gone & beneath] = State.ABSENT
            layer = labels.read(track, frames)
            layer[0, after != before] = after[after != before]
            labels = labels.written(track, frames, layer)
        return project if labels is project.labels else replace(project, labels=labels)

    return Edit(title, apply)


def place(spot: Spot, joint: int, pixel: Floats, state: State | None = None) -> Edit:
    """Put a joint at a pixel. Without a state, one that was occluded stays so."""

    def change(_: Project, __: Spot, pose: Records) -> None:
        kept = State.OCCLUDED if pose["state"][joint] == State.OCCLUDED else State.VISIBLE
        pose[joint] = make_records(np.asarray(pixel, float), Source.CLICKED, state=state or kept)

    return _rewriting("Place joint", [spot], change)


def toggle_occluded(spot: Spot, joint: int) -> Edit:
    def change(_: Project, __: Spot, pose: Records) -> None:
        if placed(pose)[joint]:
            visible = pose["state"][joint] == State.VISIBLE
            pose["state"][joint] = State.OCCLUDED if visible else State.VISIBLE

    return _rewriting("Mark occluded or visible", [spot], change)


def remove(spot: Spot, joint: int | None = None) -> Edit:
    """Remove one joint, or with None the whole pose."""

    def change(_: Project, __: Spot, pose: Records) -> None:
        pose["state"][slice(None) if joint is None else joint] = State.EMPTY

    return _rewriting("Remove pose" if joint is None else "Remove joint", [spot], change)


def move_pose(spot: Spot, shift: Floats) -> Edit:
    def change(_: Project, __: Spot, pose: Records) -> None:
        pose["xy"] += shift

    return _rewriting("Move pose", [spot], change)


def paste_pose(spot: Spot, copied: Records) -> Edit:
    """Set the joints that `copied` has; the others stay."""

    def change(_: Project, __: Spot, pose: Records) -> None:
        pose[placed(copied)] = copied[placed(copied)]

    return _rewriting("Paste pose", [spot], change)


def swap_sides(spot: Spot, joint: int | None = None) -> Edit:
    """Exchange one joint with its twin, or with None all of left and right."""

    def change(project: Project, _: Spot, pose: Records) -> None:
        twins = project.skeleton.mirrored
        which = np.arange(len(pose)) if joint is None else np.array([joint, twins[joint]])
        pose[which] = pose[twins[which]]

    return _rewriting("Swap left and right", [spot], change)


def accept_reprojections(pixels: Mapping[Spot, Floats]) -> Edit:
    """Fill unlabelled joints from pixels (joint, 2), which are NaN for joints to leave alone."""

    def change(_: Project, spot: Spot, pose: Records) -> None:
        offered = make_records(pixels[spot], Source.REPROJECTED)
        fill = placed(offered) & ~placed(pose)
        pose[fill] = offered[fill]

    return _rewriting("Accept reprojection", list(pixels), change)
