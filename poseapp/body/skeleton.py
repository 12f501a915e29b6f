"""Which joints there are and how they hang together. Skeletons are data files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body import joint_names

Side: TypeAlias = joint_names.Side
JointType: TypeAlias = Literal["automatic", "ball", "hinge", "fixed"]

# The ways of turning that each type of joint can have limits for.
WAYS: Mapping[JointType, tuple[str, ...]] = {
    "automatic": ("bend", "side", "twist"),
    "ball": ("bend", "side", "twist"),
    "hinge": ("bend",),
    "fixed": (),
}

# Sky blue and orange, which stay apart under each common kind of colour blindness.
SIDE_COLOURS: Mapping[Side, tuple[int, int, int]] = {
    "left": (70, 180, 255),
    "right": (255, 165, 30),
    "centre": (235, 235, 235),
}


class Limit(NamedTuple):
    """In degrees."""

    way: str
    lower: float
    upper: float


@dataclass(frozen=True)
class Joint:
    """mirror: the same joint on the other side. rest: its place in the rest pose, in metres.

    type, limits: how the bones that lead on from it may turn.
    """

    name: str
    side: Side = "centre"
    mirror: int | None = None
    rest: tuple[float, float, float] | None = None
    type: JointType = "automatic"
    limits: tuple[Limit, ...] = ()

    @property
    def stated(self) -> bool:
        return self.type != "automatic" or bool(self.limits)


@dataclass(frozen=True)
class Bone:
    """radius: of its capsule at the rest pose's size, in metres. rigid: it keeps its length."""

    start: int
    end: int
    radius: float | None = None
    rigid: bool = True


@dataclass(frozen=True)
class Skeleton:
    """height: of the body in the rest pose, in metres."""

    name: str
    joints: tuple[Joint, ...]
    bones: tuple[Bone, ...]
    height: float | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.joints)

    @cached_property
    def rest_pose(self) -> Floats | None:
        """(joint, 3) with x to the subject's left and z up, if every joint has a place."""
        places = [joint.rest for joint in self.joints]
        return None if None in places else np.array(places)

    @cached_property
    def mirrored(self) -> Ints:
        """For each joint its twin on the other side, or itself."""
        return np.array([i if j.mirror is None else j.mirror for i, j in enumerate(self.joints)])

    @cached_property
    def bone_ends(self) -> Ints:
        """(bone, 2) joint numbers."""
        return np.array([(bone.start, bone.end) for bone in self.bones], dtype=int).reshape(-1, 2)

    @cached_property
    def bone_sides(self) -> tuple[Side, ...]:
        sides = [{self.joints[end].side for end in ends} - {"centre"} for ends in self.bone_ends]
        return tuple(found.pop() if len(found) == 1 else "centre" for found in sides)

    @cached_property
    def length_groups(self) -> Mapping[int, int]:
        """For each rigid bone a number that it shares with its twin, which is as long."""
        keys = [min(sorted(ends), sorted(self.mirrored[ends])) for ends in self.bone_ends]
        return {i: keys.index(keys[i]) for i, bone in enumerate(self.bones) if bone.rigid}

    @cached_property
    def animal(self) -> bool:
        """Whether its names, such as a tail's, tell that it is no human."""
        return joint_names.names_an_animal(self.names)

    @cached_property
    def _found(self) -> dict[str, int | None]:
        return {name: number for number, name in enumerate(self.names)}

    def find(self, name: str) -> int | None:
        """The joint of that name in any usual spelling; None if there is none, or several."""
        if name not in self._found:
            self._found[name] = joint_names.match_names([name], self.names).joints[0]
        return self._found[name]

    def neighbours(self, joint: int) -> list[int]:
        """The joints at the other ends of its bones."""
        return [a + b - joint for a, b in self.bone_ends.tolist() if joint in (a, b)]

    def bone_vectors(self, points: Floats) -> Floats:
        """(..., bone, 3) from points (..., joint, 3)."""
        return points[..., self.bone_ends[:, 1], :] - points[..., self.bone_ends[:, 0], :]
