"""Making a kinematic tree for any skeleton.

A human, told by the names of its joints, gets anatomical links: a pelvis, a spine, ball joints and
hinges. Every other joint hangs by one of its bones from a joint that has a link already, and may
swing. A joint's stated type and limits override both. The root's frame has x to the subject's
left, y backward and z up.
"""

from typing import Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.base.errors import PoseappError
from poseapp.body.extremities import add_face, add_foot
from poseapp.body.freedoms import FREE_SWINGS, STRETCH, angle, swings
from poseapp.body.growing import LEFT, GrowingTree, frame_along
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Freedom, Motion

# rigid is the thesis's body of 22 parameters, whose trunk and head are one piece.
Build: TypeAlias = Literal["supple", "rigid"]
SIDES = {"left": 1.0, "right": -1.0}
DOWN = np.array([0.0, 0.0, -1.0])
LEG, ARM = ("hip", "knee", "ankle"), ("shoulder", "elbow", "wrist")


def sided(skeleton: Skeleton, part: str) -> tuple[int, ...]:
    """The left and the right joint of that name, if the skeleton has both."""
    found = tuple(j for side in SIDES if (j := skeleton.find(f"{side}_{part}")) is not None)
    return found if len(found) == 2 else ()


def is_human(skeleton: Skeleton) -> bool:
    """An animal may have hips and shoulders too, but a rest pose shows it on all fours."""
    hips, shoulders, rest = sided(skeleton, "hip"), sided(skeleton, "shoulder"), skeleton.rest_pose
    if not (hips and shoulders and sided(skeleton, "knee")):
        return False
    if rest is None:
        return not skeleton.animal
    return bool(unit(rest[shoulders[0]] - rest[hips[0]])[2] > 0.7)


def build_body(skeleton: Skeleton, template: Floats, size: float, build: Build = "supple") -> Body:
    """template: (joint, 3), a typical pose in the root's frame; a NaN joint gets no link."""
    there = known(template)
    core = [*sided(skeleton, "hip"), *sided(skeleton, "shoulder")]
    if is_human(skeleton) and there[core].all():
        tree = GrowingTree(skeleton, template, sided(skeleton, "hip"))
        _add_human(tree, build)
    elif build == "rigid":
        raise PoseappError("the rigid body needs a human's hips and shoulders; use the supple one")
    else:
        tree = GrowingTree(skeleton, template, (_root_joint(skeleton, template),))
        tree.add(-1, tree.root)
    _add_others(tree, build)
    return Body(tuple(tree.links), np.array(tree.lengths), tree.root, size, tree.template)


def central_joint(skeleton: Skeleton, template: Floats) -> int:
    """The joint with the most bones, and of those the nearest to the middle."""
    ends = skeleton.bone_ends[known(template)[skeleton.bone_ends].all(axis=1)]
    bones = np.bincount(ends.ravel(), minlength=len(template))
    away = np.linalg.norm(template - np.nanmean(template, axis=0), axis=1)
    return min(np.flatnonzero(known(template)).tolist(), key=lambda j: (-bones[j], away[j]))


def _root_joint(skeleton: Skeleton, template: Floats) -> int:
    """Types and limits hold for the bones that lead on from a joint, so the tree follows those."""
    if any(joint.stated for joint in skeleton.joints):
        usable = known(template) & [joint.type != "hinge" for joint in skeleton.joints]
        starts, ends = (np.isin(np.arange(len(usable)), each) for each in skeleton.bone_ends.T)
        for among in (usable & starts & ~ends, usable):
            if among.any():
                return central_joint(skeleton, np.where(among[:, None], template, np.nan))
    return central_joint(skeleton, template)


def _add_human(tree: GrowingTree, build: Build) -> None:
    skeleton, supple = tree.skeleton, build == "supple"
    shoulders, neck, middle = sided(skeleton, "shoulder"), tree.find("neck"), tree.find("mid_hip")
    # The pelvis's tilt is not seen in its two hips, so the root tilts with the trunk.
    spine = (
        angle(Motion.SWING_Y, "side bend", -60, 60, 0, 8),
        angle(Motion.TWIST, "twist", -100, 100, 0, 15),
        STRETCH,
    )
    top = (neck,) if supple and neck is not None else shoulders
    trunk = tree.add(
        -1, top, spine if supple else (), np.eye(3), "spine", middle if supple else None
    )

    for side, sign in SIDES.items():
        number = int(sign < 0)
        hip = tree.add(-1, (tree.root[number],), (), frame_along(sign * LEFT), f"{side}_pelvis")
        leg = (
            angle(Motion.SWING_X, "extension", -160, 70, -15, 30),
            angle(Motion.SWING_Y, "side swing", -110, 110, 0, 12),
            angle(Motion.TWIST, "twist", -110, 110, 0, 18),
        )
        _add_limb(tree, hip, side, LEG, frame_along(DOWN), leg)

        girdle = (*swings(60, 8), STRETCH) if supple else ()
        shoulder = tree.add(trunk, (shoulders[number],), girdle, name=f"{side}_collar")
        # A swing is singular opposite its neutral direction, so that lies where no arm can point:
        # the neutral arm is half raised to the side.
        arm = (
            angle(Motion.SWING_X, "flexion", -150, 165, 10, 40),
            angle(Motion.SWING_Y, "side swing", -165, 165, sign * 25, 35),
            angle(Motion.TWIST, "twist", -175, 175, 0, 40),
        )
        raised = skeleton.joints[shoulders[number]].type != "hinge"
        _add_limb(tree, shoulder, side, ARM, frame_along(DOWN + raised * sign * LEFT, -LEFT), arm)
        add_foot(tree, side, supple)
    if neck is not None and not supple:
        tree.add(trunk, (neck,))
    if middle is not None:
        tree.add(-1, (middle,))
    add_face(tree, trunk, supple)


def _add_limb(
    tree: GrowingTree,
    start: int,
    side: str,
    parts: tuple[str, ...],
    frame: Floats,
    ball: tuple[Freedom, ...],
) -> None:
    """A ball joint and a hinge. Without the lower link, nothing would show the ball's twist."""
    names = [f"{side}_{part}" for part in parts]
    first, middle, last = map(tree.find, names)
    if middle is not None:
        upper = tree.add(start, (middle,), ball[: 2 if last is None else 3], frame, names[0], first)
        if last is not None:
            hinge = angle(Motion.SWING_X, "flexion", -12, 170, 35, 35)
            straight = frame_along(tree.links[upper].neutral[:, 2], frame[:, 0])
            tree.add(upper, (last,), (hinge,), straight, names[1], middle)


def _add_others(tree: GrowingTree, build: Build) -> None:
    """Hang the remaining joints: by rigid bones first, then by others, then from the nearest."""
    skeleton, there = tree.skeleton, known(tree.template)
    anatomical = len(tree.links)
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
        pivot = tree.links[parent].ends[0] if options and build == "supple" else None
        if pivot is not None and skeleton.joints[pivot].stated and parent >= anatomical:
            tree.let_twist(parent)
        freedoms = (*FREE_SWINGS, *stretch) if build == "supple" else ()
        tree.add(parent, (joint,), freedoms, pivot=pivot)
