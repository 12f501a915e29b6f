"""3D joints as an animator's rig: a rest pose, and for each frame local rotations and offsets.

The hierarchy is the kinematic tree's, but nothing is fitted and no limit holds. Each link points
straight at its joint, and what rotations cannot reach is left to an offset that changes. So the
rig passes through the joints that it is given, whichever method found them.
"""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import linalg, transform
from poseapp.body import measures
from poseapp.body.building import SIDES, build_body
from poseapp.body.growing import LEFT
from poseapp.body.posing import bridged, poses_from, twist_votes, typical_pose
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Link, Motion, swing_twist
from poseapp.geometry.rotations import rotation_of
from poseapp.geometry.series import marks_around

STEADY = 5e-5  # Of the body's size. An offset that changes by less is taken as fixed.
SHORT_GAP = 0.5  # Seconds.
# A limb's twist shows in the bend below it: not at all, and well, from these sines on.
STRAIGHT, BENT = np.sin(np.radians([10, 20]))
# Bent this little and twisted this far, a limb is more likely bent backward.
OVERSTRETCHED, BACKWARD = np.sin(np.radians(35)), np.radians(100)
TWIST_SECONDS, RELAXING = 0.1, 0.1


@dataclass(frozen=True, eq=False)
class Node:
    """At rest every node has the world's axes.

    parent: an earlier node, or -1. joint: the skeleton's that lies here, if any.
    offset: (3,) from the parent, at rest. offsets: (frame, 3) in its place, if it changes.
    turns: (frame, 4), quaternions (x, y, z, w) relative to the parent, if it turns.
    """

    name: str
    parent: int
    joint: int | None
    offset: Floats
    offsets: Floats | None = None
    turns: Floats | None = None


@dataclass(frozen=True, eq=False)
class Rig:
    """nodes: each is followed by all that hang from it. size: the body's."""

    nodes: tuple[Node, ...]
    frames: int
    size: float

    @property
    def rest_pose(self) -> Floats:
        """(node, 3), with the root at the origin."""
        places = np.zeros((len(self.nodes), 3))
        for number, node in enumerate(self.nodes[1:], 1):
            places[number] = places[node.parent] + node.offset
        return places

    def places(self, rows: slice, stretching: bool = True) -> Floats:
        """(frame, node, 3). Without stretching, only the root's offset changes."""
        count = len(range(self.frames)[rows])
        places, turns = {-1: np.zeros((count, 3))}, {-1: transform.Rotation.identity(count)}
        for number, node in enumerate(self.nodes):
            moves = stretching or node.parent < 0
            offset = node.offsets[rows] if moves and node.offsets is not None else node.offset
            outer = turns[node.parent]
            places[number] = places[node.parent] + outer.apply(offset)
            turns[number] = (
                outer
                if node.turns is None
                else outer * transform.Rotation.from_quat(node.turns[rows])
            )
        return np.stack(list(places.values())[1:], axis=1)

    def in_world(self, rotation: Floats, scale: float) -> "Rig":
        """The same rig in the world whose points are `scale * rotation @ X`."""
        moved, turned = scale * rotation.T, np.eye(4)
        turned[:3, :3] = rotation.T
        nodes = [
            Node(
                node.name,
                node.parent,
                node.joint,
                node.offset @ moved,
                None if node.offsets is None else node.offsets @ moved,
                None if node.turns is None else node.turns @ turned,
            )
            for node in self.nodes
        ]
        return Rig(tuple(nodes), self.frames, scale * self.size)


@dataclass(frozen=True, eq=False)
class _Limb:
    """A link in motion. end: (frame, 3). frames: (frame, 3, 3). rest: its frame at rest."""

    end: Floats
    frames: Floats
    rest: Floats

    @property
    def turned(self) -> Floats:
        return self.frames @ self.rest.T


def rig_of(skeleton: Skeleton, points: Floats, fps: float, progress: Progress) -> Rig:
    """The rig through points (frame, joint, 3), of which at least one is known.

    A joint that is never known has no node. In a gap, a joint keeps its place on its parent.
    """
    body, times = _body_of(skeleton, points), np.arange(len(points)) / fps
    origins, rotations, _ = poses_from(skeleton, body, _without_short_gaps(points, times), times)
    trunk = _Limb(origins, rotations, np.eye(3))
    # A human's root lies between two joints. Any other is a joint, with a link of no length.
    own = body.root[0] if len(body.root) == 1 else None
    name = "hips" if own is None else skeleton.names[own]
    nodes = [Node(name, -1, own, np.zeros(3), origins, quaternions(rotations))]
    hanging: dict[int, list[int]] = {number: [] for number in range(-1, len(body.links))}
    for number, link in enumerate(body.links):
        hanging[link.parent].append(number)

    def follow(number: int, parent: _Limb) -> _Limb:
        return _followed(body, number, parent, points, times)

    # Each entry: a link, its parent in motion, the node at its start, and its own motion if that
    # node turns with it already.
    waiting: list[tuple[int, _Limb, int, _Limb | None]] = [
        (number, trunk, 0, None) for number in reversed(hanging[-1 if own is None else 0])
    ]
    while waiting:
        progress.report(min(len(nodes) / (2 * len(body.links)), 1.0), "Posing the body")
        number, parent, start, limb = waiting.pop()
        link = body.links[number]
        if limb is None:
            limb = follow(number, parent)
            if _swings(link):
                taken = skeleton.find(link.name) is not None
                name = f"to_{skeleton.names[link.ends[0]]}" if taken else link.name
                turns = quaternions(parent.turned.mT @ limb.turned)
                nodes.append(Node(name, start, None, np.zeros(3), None, turns))
                start = len(nodes) - 1
        offsets = np.einsum("fij,fi->fj", limb.turned, limb.end - parent.end)
        offset = np.median(offsets, axis=0)
        changes = np.linalg.norm(offsets - offset, axis=1).max() > STEADY * body.size
        below = hanging[number]
        only = follow(below[0], limb) if len(below) == 1 and _swings(body.links[below[0]]) else None
        joint = link.ends[0] if len(link.ends) == 1 else None
        nodes.append(
            Node(
                f"{link.name}_top" if joint is None else skeleton.names[joint],
                start,
                joint,
                offset,
                offsets if changes else None,
                None if only is None else quaternions(limb.turned.mT @ only.turned),
            )
        )
        waiting += [(child, limb, len(nodes) - 1, only) for child in reversed(below)]
    return Rig(tuple(nodes), len(points), body.size)


def quaternions(rotations: Floats) -> Floats:
    """(frame, 4) of (frame, 3, 3), each with the sign that is nearer to the one before."""
    found = transform.Rotation.from_matrix(rotations).as_quat(canonical=True)
    found[1:] *= np.cumprod(np.where(np.vecdot(found[1:], found[:-1]) < 0, -1, 1))[:, None]
    return found


def _body_of(skeleton: Skeleton, points: Floats) -> Body:
    """From the skeleton's rest pose if it has one, so that all takes rest alike."""
    size, rest = measures.body_size(skeleton, points) or 1.0, skeleton.rest_pose
    if rest is None:
        template = typical_pose(skeleton, points)
    else:
        scale = size / (measures.body_size(skeleton, rest[None]) or size)
        template = np.where(known(points)[..., None].any(axis=0), scale * rest, np.nan)
    return build_body(skeleton, template, size)


def _without_short_gaps(points: Floats, times: Floats) -> Floats:
    """The root would jerk each time that one of the joints which turn it went missing."""
    filled = points.copy()
    for joint, there in enumerate(known(points).T):
        if there.any() and not there.all():
            short = marks_around(there[:, None], times)[2][:, 0] <= SHORT_GAP
            filled[short, joint] = bridged(points[:, joint], times, np.nan)[short]
    return filled


def _swings(link: Link) -> bool:
    return any(freedom.motion != Motion.STRETCH for freedom in link.freedoms)


def _swing_to(directions: Floats) -> Floats:
    """The rotation vectors (..., 3) that take z the shortest way to the directions."""
    x, y, z = np.moveaxis(directions, -1, 0)
    # Straight back, every way is as short; this takes one.
    x = np.where(np.hypot(x, y) < 1e-12, 1e-12, x)
    across = np.hypot(x, y)
    return np.asarray(np.stack([-y, x, 0 * z], -1) * (np.arctan2(across, z) / across)[..., None])


def _followed(body: Body, number: int, parent: _Limb, points: Floats, times: Floats) -> _Limb:
    link = body.links[number]
    before, rest = parent.frames @ body.rests[number], parent.rest @ body.rests[number]
    local = np.einsum("fij,fi->fj", before, points[:, list(link.ends)].mean(axis=1) - parent.end)
    if not _swings(link):
        local = bridged(local, times, np.array([0, 0, body.lengths[number]]))
        return _Limb(parent.end + np.einsum("fij,fj->fi", before, local), before, rest)
    lengths = bridged(np.linalg.norm(local, axis=1, keepdims=True), times, body.lengths[number])
    swings = bridged(_swing_to(local), times, 0.0)
    frames = before @ rotation_of(swings)
    end = parent.end + lengths * frames[..., 2]
    if any(freedom.motion == Motion.TWIST for freedom in link.freedoms):
        twists = _twists(body, number, frames, points - end[:, None], times)
        frames = before @ swing_twist(swings, twists)
    # The tree's neutral arms are half raised, but animators expect a T.
    for side, sign in SIDES.items():
        if len(body.root) == 2 and link.name == f"{side}_shoulder":
            rest = rest @ rotation_of(_swing_to(sign * LEFT @ rest))
    return _Limb(end, frames, rest)


def _twists(body: Body, number: int, frames: Floats, offsets: Floats, times: Floats) -> Floats:
    """The twists that turn a link's children towards their joints, as far as those show it.

    While they lie in line with it, the twist passes smoothly on and relaxes towards none.
    """
    x, y = np.nan_to_num(twist_votes(body, number, frames, offsets)).T
    sines, angles = np.hypot(x, y), np.arctan2(y, x)
    weights = np.maximum((sines - STRAIGHT) / (BENT - STRAIGHT), 0) ** 3
    weights[(sines < OVERSTRETCHED) & (np.abs(angles) > BACKWARD)] = 0
    if not (shown := weights > 0).any():
        return np.zeros(len(frames))
    angles = np.interp(times, times[shown], np.unwrap(angles[shown], 1.5 * np.pi))
    relaxing = RELAXING * np.maximum(1 - weights, 0)
    stiffness = (TWIST_SECONDS / np.diff(times)) ** 2
    above, below = np.r_[0, stiffness], np.r_[stiffness, 0]
    untwisted = 2 * np.pi * np.rint(angles / (2 * np.pi))
    band = np.array([-above, weights + relaxing + above + below, -below])
    return np.asarray(linalg.solve_banded((1, 1), band, weights * angles + relaxing * untwisted))
