"""A library's clips on one body, end to end at one rate, for matching against."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, Ints, known, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses, poses_from
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.geometry.ellipsoids import UPPER
from poseapp.geometry.rotations import cross, nearest_rotation
from poseapp.priors.clips import Clip
from poseapp.priors.retargeting import known_coordinates, retargeted

RATE = 60.0
STRIDE = 2  # The search looks at every second frame, and then refines.
MIRRORED_UP_TO = 600.0  # Seconds. A small library gains most from its mirror image.
KEPT, BLOCK = 4, 4096


def between(values: Floats, places: Floats) -> Floats:
    """Values (frame, ...) at fractional frames of any shape."""
    before = places.astype(int).clip(0, len(values) - 2)
    share = (places - before).reshape(*places.shape, *[1] * (values.ndim - 1))
    first = values[before]
    return np.asarray(first + share * (values[before + 1] - first))


def in_root_frame(body: Body, coordinates: Floats) -> Floats:
    """The joints (pose, joint, 3) in sizes; zero for one that has no link."""
    count = len(coordinates)
    posed = body.pose(np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1)), coordinates)
    return np.nan_to_num(body.joints(posed.ends)) / body.size


class Rendition(NamedTuple):
    """A clip on the body. shown: (coordinate,), those that were recorded."""

    poses: Poses
    fps: float
    shown: Bools


@dataclass(frozen=True, eq=False)
class Repertoire:
    """poses: at RATE. firsts, lasts: (frame,), the ends of each frame's clip.

    shown: (frame, coordinate), as for its Rendition.
    """

    body: Body
    poses: Poses
    firsts: Ints
    lasts: Ints
    shown: Bools

    @staticmethod
    def of(body: Body, motions: Sequence[Rendition]) -> "Repertoire":
        parts = []
        for poses, fps, _ in motions:
            places = np.arange(0, len(poses.origins) - 1 + 1e-6, fps / RATE)
            parts.append([between(each, places) for each in poses])
        counts = np.array([len(part[0]) for part in parts])
        ends = counts.cumsum()
        shown = np.array([each.shown for each in motions])
        return Repertoire(
            body,
            Poses(*map(np.concatenate, zip(*parts, strict=True))),
            np.repeat(ends - counts, counts),
            np.repeat(ends - 1, counts),
            np.repeat(shown, counts, axis=0),
        )

    def at(self, places: Floats) -> Poses:
        origins, rotations, coordinates = (between(each, places) for each in self.poses)
        return Poses(origins, nearest_rotation(rotations), coordinates)

    @cached_property
    def levers(self) -> Floats:
        """(coordinate,): by how many sizes a unit of each moves the joints, as a root mean square.

        Eq. 18 counts all angles alike, and so the twist of a straight arm as much as a stride.
        """
        body, sample = self.body, spread_evenly(np.arange(len(self.lasts)), 200)
        ends, _, twists = body.pose(*self.at(sample.astype(float)), twists=True)
        assert twists is not None
        moves = twists[:, :, None, :3] + cross(twists[:, :, None, 3:], ends[:, None])
        squares = (moves**2).sum(axis=-1).mean(axis=0) * body.moves[body.owners]
        return np.asarray(np.sqrt(squares.mean(axis=1)) / body.size * self.shown.any(axis=0))

    @cached_property
    def joints_shown(self) -> Bools:
        return _joints_of(self.body, np.asarray(self.shown.any(axis=0)))

    @cached_property
    def table(self) -> NDArray[np.float32]:
        """(2 * coordinate, searched frame): values over squares, to make distances a product."""
        values = self.poses.coordinates[::STRIDE].T
        return np.ascontiguousarray(np.vstack([values, values**2]), dtype=np.float32)

    @cached_property
    def joints(self) -> Floats:
        """(frame, joint, 3), in the root's frame."""
        blocks = np.array_split(self.poses.coordinates, len(self.lasts) // BLOCK + 1)
        return np.concatenate([in_root_frame(self.body, block) for block in blocks])

    @cached_property
    def joint_table(self) -> NDArray[np.float32]:
        """As `table`, for the joints over the packed products of their axes."""
        joints = self.joints[::STRIDE].astype(np.float32)
        parts = joints, joints[..., UPPER[0]] * joints[..., UPPER[1]]
        return np.vstack([part.reshape(len(joints), -1).T for part in parts])

    @cached_property
    def room(self) -> NDArray[np.int32]:
        """(searched frame,): how many more of them its clip has."""
        left = (self.lasts - np.arange(len(self.lasts)))[::STRIDE]
        return (left // STRIDE).astype(np.int32)


_kept: OrderedDict[object, Repertoire | None] = OrderedDict()
_keeping = threading.Lock()


def repertoire_of(
    clips: Sequence[Clip], skeleton: Skeleton, body: Body, progress: Progress
) -> Repertoire | None:
    """None if no clip suits the skeleton. The last few are remembered, as each refit asks again."""
    measures = body.size, body.lengths.tobytes(), body.template.tobytes(), body.freedoms
    key = tuple(clips), skeleton, measures
    with _keeping:
        if key not in _kept:
            _kept[key] = _built(clips, skeleton, body, progress)
        _kept.move_to_end(key)
        if len(_kept) > KEPT:
            _kept.popitem(last=False)
        return _kept[key]


def _built(
    clips: Sequence[Clip], skeleton: Skeleton, body: Body, progress: Progress
) -> Repertoire | None:
    motions = []
    for done, clip in enumerate(clips):
        progress.report(done / len(clips), "Putting the library on the body")
        with suppress(PoseappError):
            if (len(clip.points) - 1) / clip.fps > STRIDE / RATE:
                shown = known_coordinates(clip, skeleton, body)
                motions += [Rendition(retargeted(clip, skeleton, body), clip.fps, shown)]
    if not motions or not body.freedoms:
        return None
    twins = np.asarray(skeleton.mirrored)
    sided = (twins != np.arange(len(twins))).any() and known(body.template).all()
    if sided and sum(len(each.poses.origins) / each.fps for each in motions) < MIRRORED_UP_TO:
        for poses, fps, shown in list(motions):
            there = _joints_of(body, shown)
            if (there == there[twins]).all():
                points = body.joints(body.pose(*poses).ends)[:, twins] * [-1, 1, 1]
                mirrored = poses_from(skeleton, body, points, np.arange(len(points)) / fps)
                motions.append(Rendition(mirrored, fps, shown))
    return Repertoire.of(body, motions)


def _joints_of(body: Body, coordinates: Bools) -> Bools:
    """(joint,): those whose own link has none but these coordinates."""
    return np.asarray((body.link_of >= 0) & ~np.isin(body.link_of, body.owners[~coordinates]))
