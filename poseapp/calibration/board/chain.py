"""First poses of the cameras, chained through the instants at which two see the board."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, spread_evenly
from poseapp.base.progress import Progress
from poseapp.calibration.board.lens import board_poses
from poseapp.calibration.known_points.fit import Rig, sighted
from poseapp.geometry.camera import Camera
from poseapp.geometry.rotations import nearest_rotation, rotation_of, vector_of

# Why a camera is not joined to others: it never sees the board when they do; the board is not
# where they see it; or it can be turned or tilted in two ways.
Break: TypeAlias = Literal["alone", "disagrees", "ambiguous"]

# Two views agree on a board within this turn, and this share of its distance.
TURN, SHIFT = np.radians(12), 0.15
MOST_COMPARED = 40


@dataclass(frozen=True, eq=False)
class Chain:
    """cameras: by number, those of the largest joined group, in the axes of one of them."""

    cameras: dict[int, Camera]
    breaks: dict[int, Break]


class _Link(NamedTuple):
    """motion: (4, 4) from the first camera's axes to the second's."""

    support: int
    motion: Floats


def chain_cameras(
    lenses: dict[int, Camera], points: Floats, orders: Ints, pixels: Floats, progress: Progress
) -> Chain:
    """pixels: (camera, instant, corner, 2). orders: as `Board.orders`."""
    seen = sighted(pixels)
    links: dict[tuple[int, int], _Link] = {}
    faults: dict[tuple[int, int], Break] = {}
    pairs = list(combinations(lenses, 2))
    for done, (a, b) in enumerate(pairs):
        progress.report(done / len(pairs), "Joining the cameras")
        shared = spread_evenly(np.flatnonzero(seen[a] & seen[b]), MOST_COMPARED)
        if not len(shared):
            continue
        first = np.array([_motions(lenses[a], points, orders[:1], pixels[a, i]) for i in shared])
        second = np.array([_motions(lenses[b], points, orders, pixels[b, i]) for i in shared])
        link = _link(first, second, points.mean(axis=0))
        if isinstance(link, _Link):
            links[a, b], links[b, a] = link, _Link(link.support, np.linalg.inv(link.motion))
        else:
            faults[a, b] = faults[b, a] = link
    group = max((_grown(root, links) for root in lenses), key=len)
    cameras = {
        number: replace(lenses[number], rotation=motion[:3, :3], translation=motion[:3, 3])
        for number, motion in sorted(group.items())
    }
    breaks: dict[int, Break] = {
        number: next((faults[number, c] for c in lenses if (number, c) in faults), "alone")
        for number in lenses
        if number not in group or len(group) == 1
    }
    return Chain(cameras, breaks)


def place_boards(
    cameras: tuple[Camera, ...], points: Floats, orders: Ints, pixels: Floats
) -> tuple[Rig, Floats]:
    """The pose that suits all cameras best at each instant, and the pixels numbered to match it."""
    poses, ordered = np.zeros((pixels.shape[1], 6)), pixels.copy()
    for instant in range(pixels.shape[1]):
        views = pixels[:, instant]
        seeing = np.flatnonzero(known(views).any(axis=1))
        motions = np.concatenate(
            [
                np.linalg.inv(_matrix(cameras[c].rotation, cameras[c].translation))
                @ _motions(cameras[c], points, orders[:1], views[c])
                for c in seeing
            ]
        )
        turns = vector_of(motions[:, :3, :3])
        trials = Rig(tuple(cameras[c] for c in seeing), np.hstack([turns, motions[:, :3, 3]]))
        errors = np.array([trials.errors(points, views[seeing, None][:, :, o]) for o in orders])
        costs = np.nanmean(np.log1p(np.minimum(errors, 1e6)), axis=-1)  # (order, camera, trial)
        best = costs.min(axis=0).sum(axis=0).argmin()
        poses[instant] = trials.poses[best]
        for camera, order in zip(seeing, costs[:, :, best].argmin(axis=0), strict=True):
            ordered[camera, instant] = views[camera, orders[order]]
    return Rig(cameras, poses), ordered


def _matrix(rotation: Floats, shift: Floats) -> Floats:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, shift
    return matrix


def _motions(camera: Camera, points: Floats, orders: Ints, pixels: Floats) -> Floats:
    """Every way (way, 4, 4) in which the board may stand before the camera."""
    poses = np.concatenate([board_poses(camera, points, pixels[order])[0] for order in orders])
    return np.array([_matrix(rotation_of(pose[:3]), pose[3:]) for pose in poses])


def _link(first: Floats, second: Floats, middle: Floats) -> _Link | Break:
    """The motion that most instants agree on, given each camera's (instant, way, 4, 4)."""
    motions = (second[:, None] @ np.linalg.inv(first)[:, :, None]).reshape(len(first), -1, 4, 4)
    trials, turns = motions.reshape(-1, 4, 4), motions[..., :3, :3]
    cosines = (np.einsum("tab,iwab->tiw", trials[:, :3, :3], turns) - 1) / 2
    angles = np.arccos(cosines.clip(-1, 1))
    here, there = (each[:, 0, :3] @ np.append(middle, 1) for each in (first, second))
    moved = here @ trials[:, :3, :3].mT + trials[:, None, :3, 3]
    distance = np.linalg.norm(here, axis=1) + np.linalg.norm(there, axis=1)
    shifts = np.linalg.norm(moved - there, axis=-1) / (distance / 2)
    misfits = np.minimum((angles.min(axis=2) / TURN) ** 2 + (shifts / SHIFT) ** 2, 1.0)
    support = (1 - misfits).sum(axis=1)
    best = int(support.argmax())
    agreeing = np.flatnonzero(misfits[best] < 1)
    if len(agreeing) <= len(first) / 2:
        return "disagrees"
    rivals = angles[best].ravel() > 2.5 * TURN
    if support[rivals].max(initial=0.0) > 0.9 * support[best]:
        return "ambiguous"
    rotation = nearest_rotation(turns[agreeing, angles[best, agreeing].argmin(axis=1)].sum(axis=0))
    shift = np.median((there - here @ rotation.T)[agreeing], axis=0)
    return _Link(len(agreeing), _matrix(rotation, shift))


def _grown(root: int, links: dict[tuple[int, int], _Link]) -> dict[int, Floats]:
    """Each camera that can be reached from the root by the strongest links, and its motion."""
    group: dict[int, Floats] = {root: np.eye(4)}
    while outward := [(a, b) for a, b in links if a in group and b not in group]:
        a, b = max(outward, key=lambda pair: links[pair].support)
        group[b] = links[a, b].motion @ group[a]
    return group
