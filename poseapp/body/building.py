"""Making a kinematic tree for any skeleton.

A human, told by the names of its joints, gets anatomical links: a pelvis, a spine, ball joints and
hinges. Every other joint hangs by one of its bones from a joint that has a link already, and may
swing. The root's frame has x to the subject's left, y backward and z up.
"""

from typing import Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.base.errors import PoseappError
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Freedom, Link, Motion

# rigid is the thesis's body of 22 parameters, whose trunk and head are one piece.
Build: TypeAlias = Literal["supple", "rigid"]
SIDES = {"left": 1.0, "right": -1.0}
LEFT = np.array([1.0, 0.0, 0.0])
LEG, ARM = ("hip", "knee", "ankle"), ("shoulder", "elbow", "wrist")
STRETCH = Freedom(Motion.STRETCH, "stretch", -0.25, 0.25, 0.0, 0.015)


def _angle(motion: Motion, name: str, *degrees: float) -> Freedom:
    return Freedom(motion, name, *np.radians(degrees).tolist())


def _swings(reach: float, spread: float) -> tuple[Freedom, ...]:
    return tuple(
        _angle(motion, name, -reach, reach, 0, spread)
        for motion, name in ((Motion.SWING_X, "bend"), (Motion.SWING_Y, "side bend"))
    )


def _frame(along: Floats, hinge: Floats = LEFT) -> Floats:
    """The frame whose z is `along` and whose x is as near to `hinge` as can be."""
    z = unit(along) if np.linalg.norm(along) > 0 else np.array([0.0, 0.0, 1.0])
    hinge = hinge if abs(hinge @ z) < 0.9 else np.array([0.0, 1.0, 0.0])
    x = unit(hinge - hinge @ z * z)
    return np.column_stack([x, np.cross(z, x), z])


def sided(skeleton: Skeleton, part: str) -> tuple[int, ...]:
    """The left and the right joint of that name, if the skeleton has both."""
    found = tuple(j for side in SIDES if (j := skeleton.find(f"{side}_{part}")) is not None)
    return found if len(found) == 2 else ()


def is_human(skeleton: Skeleton) -> bool:
    """An animal may have hips and shoulders too, but a rest pose shows it on all fours."""
    hips, shoulders, rest = sided(skeleton, "hip"), sided(skeleton, "shoulder"), skeleton.rest_pose
    if not (hips and shoulders and sided(skeleton, "knee")):
        return False
    return rest is None or unit(rest[shoulders[0]] - rest[hips[0]])[2] > 0.7


class _Tree:
    def __init__(self, skeleton: Skeleton, template: Floats, root: tuple[int, ...]) -> None:
        self.skeleton, self.root = skeleton, root
        self.template = template - np.nanmean(template[list(root)], axis=0)
        self.links: list[Link] = []
        self.lengths: list[float] = []

    def link_to(self, joint: int) -> int | None:
        return next((n for n, link in enumerate(self.links) if link.ends == (joint,)), None)

    def add(
        self,
        parent: int,
        ends: tuple[int, ...],
        freedoms: tuple[Freedom, ...] = (),
        neutral: Floats | None = None,
        name: str = "",
    ) -> int:
        start = self.links[parent].ends if parent >= 0 else self.root
        step = self.template[list(ends)].mean(axis=0) - self.template[list(start)].mean(axis=0)
        frame = _frame(step) if neutral is None else neutral
        self.links.append(Link(name or self.skeleton.names[ends[0]], parent, ends, frame, freedoms))
        self.lengths.append(float(np.linalg.norm(step)))
        return len(self.links) - 1


def build_body(skeleton: Skeleton, template: Floats, size: float, build: Build = "supple") -> Body:
    """template: (joint, 3), a typical pose in the root's frame; a NaN joint gets no link."""
    there = known(template)
    core = [*sided(skeleton, "hip"), *sided(skeleton, "shoulder")]
    if is_human(skeleton) and there[core].all():
        tree = _Tree(skeleton, template, sided(skeleton, "hip"))
        _add_human(tree, build)
    elif build == "rigid":
        raise PoseappError("the rigid body needs a human's hips and shoulders; use the supple one")
    else:
        tree = _Tree(skeleton, template, (central_joint(skeleton, template),))
        tree.add(-1, tree.root)
    _add_others(tree, build)
    return Body(tuple(tree.links), np.array(tree.lengths), tree.root, size, tree.template)


def central_joint(skeleton: Skeleton, template: Floats) -> int:
    """The joint with the most bones, and of those the nearest to the middle."""
    ends = skeleton.bone_ends[known(template)[skeleton.bone_ends].all(axis=1)]
    bones = np.bincount(ends.ravel(), minlength=len(template))
    away = np.linalg.norm(template - np.nanmean(template, axis=0), axis=1)
    return min(np.flatnonzero(known(template)).tolist(), key=lambda j: (-bones[j], away[j]))


def _add_human(tree: _Tree, build: Build) -> None:
    skeleton, supple = tree.skeleton, build == "supple"
    there, shoulders, neck = (
        known(tree.template),
        sided(skeleton, "shoulder"),
        skeleton.find("neck"),
    )
    # The pelvis's tilt is not seen in its two hips, so the root tilts with the trunk.
    spine = (
        _angle(Motion.SWING_Y, "side bend", -60, 60, 0, 8),
        _angle(Motion.TWIST, "twist", -100, 100, 0, 15),
        STRETCH,
    )
    top = (neck,) if supple and neck is not None and there[neck] else shoulders
    trunk = tree.add(-1, top, spine if supple else (), np.eye(3), "spine")

    for side, sign in SIDES.items():
        number = int(sign < 0)
        hip = tree.add(-1, (tree.root[number],), (), _frame(sign * LEFT), f"{side}_pelvis")
        leg = (
            _angle(Motion.SWING_X, "extension", -160, 70, -15, 30),
            _angle(Motion.SWING_Y, "side swing", -110, 110, 0, 12),
            _angle(Motion.TWIST, "twist", -110, 110, 0, 18),
        )
        _add_limb(tree, hip, side, LEG, _frame(np.array([0.0, 0.0, -1.0])), leg)

        girdle = (*_swings(60, 8), STRETCH) if supple else ()
        shoulder = tree.add(trunk, (shoulders[number],), girdle, name=f"{side}_collar")
        # A swing is singular opposite its neutral direction, so that lies where no arm can point:
        # the neutral arm is half raised to the side.
        arm = (
            _angle(Motion.SWING_X, "flexion", -150, 165, 10, 40),
            _angle(Motion.SWING_Y, "side swing", -165, 165, sign * 25, 35),
            _angle(Motion.TWIST, "twist", -175, 175, 0, 40),
        )
        _add_limb(tree, shoulder, side, ARM, _frame(np.array([sign, 0.0, -1.0]), -LEFT), arm)
    if neck is not None and there[neck] and not supple:
        tree.add(trunk, (neck,))


def _add_limb(
    tree: _Tree,
    start: int,
    side: str,
    parts: tuple[str, ...],
    frame: Floats,
    ball: tuple[Freedom, ...],
) -> None:
    """A ball joint and a hinge. Without the lower link, nothing would show the ball's twist."""
    names = [f"{side}_{part}" for part in parts]
    found = [tree.skeleton.find(name) for name in names[1:]]
    middle, last = (j if j is not None and known(tree.template[j]) else None for j in found)
    if middle is not None:
        upper = tree.add(start, (middle,), ball[: 2 if last is None else 3], frame, names[0])
        if last is not None:
            tree.add(
                upper,
                (last,),
                (_angle(Motion.SWING_X, "flexion", -12, 170, 35, 35),),
                frame,
                names[1],
            )


def _add_others(tree: _Tree, build: Build) -> None:
    """Hang the remaining joints: by rigid bones first, then by others, then from the nearest."""
    skeleton, there = tree.skeleton, known(tree.template)
    bones = sorted(skeleton.bones, key=lambda bone: not bone.rigid)
    ways = [
        (a, b, bone.rigid)
        for bone in bones
        for a, b in ((bone.start, bone.end), (bone.end, bone.start))
    ]
    while loose := [j for j in np.flatnonzero(there).tolist() if tree.link_to(j) is None]:
        hung = [
            (link, link_end[0])
            for link, each in enumerate(tree.links)
            if len(link_end := each.ends) == 1
        ]
        options = [
            (link, b, rigid)
            for link, end in hung
            for a, b, rigid in ways
            if a == end and b in loose
        ]
        if options:
            parent, joint, rigid = min(options, key=lambda option: not option[2])
            stretch: tuple[Freedom, ...] = () if rigid else (STRETCH,)
        else:
            places = tree.template
            _, parent, joint = min(
                (float(np.linalg.norm(places[end] - places[j])), link, j)
                for link, end in hung
                for j in loose
            )
            # Nothing says how such a joint moves; it may be a ball.
            stretch = (STRETCH._replace(lower=-np.inf, upper=np.inf, spread=0.3),)
        tree.add(parent, (joint,), (*_swings(175, 30), *stretch) if build == "supple" else ())
