"""A kinematic tree while links are added to it, each as its joint's type and limits ask."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.body.freedoms import FREE_TWIST, angle, as_stated
from poseapp.body.skeleton import Joint, Skeleton
from poseapp.body.tree import Freedom, Link, Motion
from poseapp.geometry.rotations import rotation_of

LEFT = np.array([1.0, 0.0, 0.0])
MIRROR = np.diag([-1.0, 1.0, 1.0])
STRAIGHT = np.sin(np.radians(10))  # Bones that are bent by less do not show a hinge's axis.


def frame_along(along: Floats, hinge: Floats = LEFT) -> Floats:
    """The frame whose z is `along` and whose x is as near to `hinge` as can be."""
    z = unit(along) if np.linalg.norm(along) > 0 else np.array([0.0, 0.0, 1.0])
    hinge = hinge if abs(hinge @ z) < 0.9 else np.array([0.0, 1.0, 0.0])
    x = unit(hinge - hinge @ z * z)
    return np.column_stack([x, np.cross(z, x), z])


class GrowingTree:
    """reference: the pose that stated angles count from; the rest pose if there is one."""

    def __init__(self, skeleton: Skeleton, template: Floats, root: tuple[int, ...]) -> None:
        self.skeleton, self.root = skeleton, root
        self.template = template - np.nanmean(template[list(root)], axis=0)
        self.reference = self.template if skeleton.rest_pose is None else skeleton.rest_pose
        self.links: list[Link] = []
        self.lengths: list[float] = []

    def find(self, name: str) -> int | None:
        """The joint of that name, if it has a place in the template."""
        joint = self.skeleton.find(name)
        return joint if joint is not None and known(self.template[joint]) else None

    def link_to(self, joint: int) -> int | None:
        return next((n for n, link in enumerate(self.links) if link.ends == (joint,)), None)

    def add(
        self,
        parent: int,
        ends: tuple[int, ...],
        freedoms: tuple[Freedom, ...] = (),
        neutral: Floats | None = None,
        name: str = "",
        pivot: int | None = None,
    ) -> int:
        """neutral: by default as in the template. pivot: the joint whose type and limits hold."""
        step = self._step(self.template, parent, ends)
        if pivot is not None and (joint := self.skeleton.joints[pivot]).stated:
            neutral, freedoms = self._stated(joint, parent, ends, neutral, freedoms)
        frame = frame_along(step) if neutral is None else neutral
        self.links.append(Link(name or self.skeleton.names[ends[0]], parent, ends, frame, freedoms))
        self.lengths.append(float(np.linalg.norm(step)))
        return len(self.links) - 1

    def attach(
        self,
        parent: int,
        ends: tuple[int, ...],
        freedoms: tuple[Freedom, ...],
        name: str = "",
        pivot: int | None = None,
    ) -> int:
        """Add a link that, at zero, lies to its parent as in the reference pose."""
        if pivot is not None and self.skeleton.joints[pivot].type == "hinge":
            return self.add(parent, ends, freedoms, None, name, pivot)
        neutral = self._at_rest(parent, ends, self.skeleton.joints[ends[0]])
        return self.add(parent, ends, freedoms, neutral, name, pivot)

    def let_twist(self, number: int) -> None:
        """A link that swings must also twist, once what hangs from it cannot turn every way."""
        link = self.links[number]
        motions = [freedom.motion for freedom in link.freedoms]
        if motions[:2] == [Motion.SWING_X, Motion.SWING_Y] and Motion.TWIST not in motions:
            freedoms = (*link.freedoms[:2], FREE_TWIST, *link.freedoms[2:])
            self.links[number] = replace(link, freedoms=freedoms)

    def _stated(
        self,
        joint: Joint,
        parent: int,
        ends: tuple[int, ...],
        neutral: Floats | None,
        usual: tuple[Freedom, ...],
    ) -> tuple[Floats, tuple[Freedom, ...]]:
        if joint.type == "hinge" and neutral is None:
            neutral, bent = self._straight(parent, ends, joint)
            bend = angle(Motion.SWING_X, "bend", -175, 175, bent, 35)
            usual = (bend, *(each for each in usual if each.motion != Motion.SWING_X))
        elif neutral is None or joint.type == "fixed":
            neutral = self._at_rest(parent, ends, joint)
        # Twins share their limits. An arm's frame has its x to the right.
        outward = -1.0 if joint.side == "right" else 1.0
        arm = (self._carried(parent).T @ neutral)[0, 0] < -0.5
        return neutral, as_stated(joint, usual, -outward if arm else outward)

    def _step(self, pose: Floats, parent: int, ends: tuple[int, ...]) -> Floats:
        start = self.links[parent].ends if parent >= 0 else self.root
        return np.asarray(pose[list(ends)].mean(axis=0) - pose[list(start)].mean(axis=0))

    def _carried(self, number: int) -> Floats:
        """The rotation that takes a link from the reference pose to its neutral one, untwisted."""
        if number < 0:
            return np.eye(3)
        link = self.links[number]
        before = self._carried(link.parent)
        was, now = before @ self._step(self.reference, link.parent, link.ends), link.neutral[:, 2]
        axis = np.cross(was, now)
        return np.asarray(
            rotation_of(unit(axis) * np.arctan2(np.linalg.norm(axis), was @ now)) @ before
        )

    def _at_rest(self, parent: int, ends: tuple[int, ...], joint: Joint) -> Floats:
        frame = _sided_frame(self._step(self.reference, parent, ends), joint)
        return np.asarray(self._carried(parent) @ frame)

    def _straight(self, parent: int, ends: tuple[int, ...], joint: Joint) -> tuple[Floats, float]:
        """A hinge's frame in line with its parent, and by how many degrees it is bent at rest."""
        lower = unit(self._step(self.reference, parent, ends))
        upper = lower
        if parent >= 0:
            link = self.links[parent]
            before = self._step(self.reference, link.parent, link.ends)
            upper = unit(before) if before.any() else lower
        axis = np.cross(upper, lower)
        if (sine := np.linalg.norm(axis)) < STRAIGHT:
            return self._carried(parent) @ _sided_frame(upper, joint), 0.0
        bent = float(np.degrees(np.arctan2(sine, upper @ lower)))
        return self._carried(parent) @ frame_along(upper, unit(axis)), bent


def _sided_frame(along: Floats, joint: Joint) -> Floats:
    """A frame such that twins bend alike, even where their bones point sideways."""
    if joint.side != "right":
        return frame_along(along)
    return np.asarray(MIRROR @ frame_along(MIRROR @ along) @ MIRROR)
