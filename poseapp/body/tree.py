"""The body as a kinematic tree (thesis, section 3.1), and its forward kinematics.

A pose is a free root and a vector of coordinates. Each link turns about its start, relative to its
parent, and runs along the z axis of its own frame. Its rotation is a swing of that axis followed
by a twist about it (section 2.2). A hinge is a swing about x alone.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.geometry.rotations import cross, left_jacobian, rotation_of


class Motion(IntEnum):
    SWING_X = 0
    SWING_Y = 1
    TWIST = 2
    STRETCH = 3  # In units of the body's size. Only links that are not rigid have it.


class Freedom(NamedTuple):
    """One coordinate: its limits, and where it usually lies. Angles are in radians."""

    motion: Motion
    name: str
    lower: float
    upper: float
    usual: float
    spread: float


@dataclass(frozen=True, eq=False)
class Link:
    """parent: an earlier link, or -1 for the root.

    ends: the skeleton's joint at its end, or the joints whose mean that end is.
    neutral: (3, 3), its frame in the root's when all coordinates are zero.
    """

    name: str
    parent: int
    ends: tuple[int, ...]
    neutral: Floats
    freedoms: tuple[Freedom, ...] = ()

    @property
    def hinge(self) -> bool:
        return [freedom.motion for freedom in self.freedoms] == [Motion.SWING_X]


class Posed(NamedTuple):
    """ends: (pose, link, 3). frames: (pose, link, 3, 3).

    twists: (pose, coordinate, 6), or None. Each is the (v, w) with which a coordinate moves the
        points after it, `dp = v + w x p`: the columns of Pons-Moll and Rosenhahn's Jacobian.
    """

    ends: Floats
    frames: Floats
    twists: Floats | None


@dataclass(frozen=True, eq=False)
class Body:
    """root: the skeleton's joints whose mean is the root's origin. size: in the world's units.

    template: (joint, 3), a typical pose in the root's frame; NaN for a joint that has no link.
    """

    links: tuple[Link, ...]
    lengths: Floats
    root: tuple[int, ...]
    size: float
    template: Floats

    @cached_property
    def freedoms(self) -> tuple[Freedom, ...]:
        return tuple(freedom for link in self.links for freedom in link.freedoms)

    @cached_property
    def owners(self) -> Ints:
        """The link of each coordinate."""
        return np.repeat(np.arange(len(self.links)), [len(link.freedoms) for link in self.links])

    @cached_property
    def motions(self) -> Ints:
        return np.array([freedom.motion for freedom in self.freedoms], dtype=int)

    @cached_property
    def ranges(self) -> Floats:
        """(4, coordinate): lower, upper, usual, spread."""
        return np.array([freedom[2:] for freedom in self.freedoms]).reshape(-1, 4).T

    @cached_property
    def link_of(self) -> Ints:
        """The link that ends at each joint of the skeleton, or -1."""
        links = np.full(len(self.template), -1)
        for number, link in enumerate(self.links):
            if len(link.ends) == 1:
                links[link.ends[0]] = number
        return links

    @cached_property
    def moves(self) -> Bools:
        """(link, link): whether the second is the first or hangs from it."""
        moves = np.eye(len(self.links), dtype=bool)
        for number, link in enumerate(self.links):
            if link.parent >= 0:
                moves[:, number] |= moves[:, link.parent]
        return moves

    @cached_property
    def rests(self) -> Floats:
        """(link, 3, 3), each link's neutral frame in its parent's."""
        parents = [self.links[k.parent].neutral if k.parent >= 0 else np.eye(3) for k in self.links]
        return np.asarray(np.array(parents).mT @ [link.neutral for link in self.links])

    def starts(self, link: int) -> tuple[int, ...]:
        """The joints whose mean a link starts from."""
        parent = self.links[link].parent
        return self.links[parent].ends if parent >= 0 else self.root

    def span(self, link: int, points: Floats) -> Floats:
        """A link's vector (..., 3), from its start to its end, in poses (..., joint, 3)."""
        start, end = (
            points[..., list(joints), :].mean(axis=-2)
            for joints in (self.starts(link), self.links[link].ends)
        )
        return np.asarray(end - start)

    def joints(self, ends: Floats) -> Floats:
        """The skeleton's joints (..., joint, 3) among the links' ends (..., link, 3)."""
        return np.where(self.link_of[:, None] >= 0, ends[..., self.link_of, :], np.nan)

    def pose(
        self,
        origins: Floats,
        rotations: Floats,
        coordinates: Floats,
        lengths: Floats | None = None,
        twists: bool = False,
    ) -> Posed:
        """Forward kinematics (eq. 3.1, 3.2) of origins (pose, 3), rotations and coordinates."""
        count, links = len(origins), len(self.links)
        own = np.zeros((links, count, len(Motion)))
        own[self.owners, :, self.motions] = coordinates.T
        reach = (self.lengths if lengths is None else lengths)[:, None] + self.size * own[..., 3]
        swings = own[..., :3] * [1, 1, 0]
        turns = swing_twist(swings, own[..., 2])

        before, frames = np.empty((2, links, count, 3, 3))
        starts, ends = np.empty((2, links, count, 3))
        for number, link in enumerate(self.links):
            parent = rotations if link.parent < 0 else frames[link.parent]
            before[number] = (parent.reshape(-1, 3) @ self.rests[number]).reshape(-1, 3, 3)
            frames[number] = before[number] @ turns[number] if link.freedoms else before[number]
            starts[number] = origins if link.parent < 0 else ends[link.parent]
            ends[number] = starts[number] + reach[number, :, None] * frames[number, :, :, 2]

        found = None
        if twists:
            axes = before @ left_jacobian(swings)
            axes[..., 2] = frames[..., 2]
            along = axes[self.owners, :, :, np.minimum(self.motions, Motion.TWIST)]
            turning = (self.motions != Motion.STRETCH)[:, None, None]
            shift = np.where(turning, cross(starts[self.owners], along), self.size * along)
            found = np.concatenate([shift, along * turning], axis=-1).swapaxes(0, 1)
        return Posed(ends.swapaxes(0, 1), frames.swapaxes(0, 1), found)


def swing_twist(swings: Floats, twists: Floats) -> Floats:
    """Rotations (..., 3, 3) from swings (..., 3), whose z is zero, and twists (...)."""
    turns = rotation_of(swings)
    cos, sin = np.cos(twists)[..., None], np.sin(twists)[..., None]
    x, y = turns[..., 0], turns[..., 1]
    turns[..., 0], turns[..., 1] = cos * x + sin * y, cos * y - sin * x
    return turns
