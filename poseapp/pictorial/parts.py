"""The rigid parts of the limb-based model (thesis, figure 9.2), for any skeleton."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats, Ints, known, unit
from poseapp.body.building import ARM, LEG, build_body, central_joint, is_human, sided
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Freedom, Motion
from poseapp.pictorial.forest import rigid_first, spanning_forest
from poseapp.pictorial.rotations import Rotations


@dataclass(frozen=True, eq=False)
class Part:
    """A rigid set of points. The first is its origin, and lies on point `hook` of its parent.

    points: (point, 3) in its own frame. joints: the joint at each point, or -1.
    carried: the points whose joints it scores. Each joint is carried by one part.
    held: how many points must lie in the grid. The rest only serve as the ends of bones.
    bones: the bones that it scores, each with the points at its start and end.
    freedoms: how it may turn from `rest`, its frame in its parent's; None if in any way.
    """

    parent: int
    hook: int
    points: Floats
    joints: tuple[int, ...]
    carried: tuple[int, ...]
    held: int
    bones: tuple[tuple[int, int, int], ...] = ()
    freedoms: tuple[Freedom, ...] | None = None
    rest: Floats = field(default_factory=lambda: np.eye(3))

    def turns(self, rotations: Rotations) -> Ints:
        """The local rotations within its limits: Q of equation 9.15.

        Limits are widened by half the rotations' spacing, or a hinge would have none. A twist that
        the body leaves out is free if it would move none of the points.
        """
        if self.freedoms is None:
            return np.arange(len(rotations))
        ranges = np.zeros((3, 2))
        if not self.points[:, :2].any():
            ranges[Motion.TWIST] = -np.pi, np.pi
        for freedom in self.freedoms:
            if freedom.motion != Motion.STRETCH:
                ranges[freedom.motion] = freedom.lower, freedom.upper
        angles = swing_twist_angles(self.rest.T @ rotations.matrices)
        excess = np.maximum(ranges[:, 0] - angles, angles - ranges[:, 1]).max(axis=1)
        return np.flatnonzero(excess <= max(rotations.spacing / 2, excess.min()))


def swing_twist_angles(matrices: Floats) -> Floats:
    """(rotation, 3): the swing's x and y and the twist, which `body.tree.swing_twist` composes."""
    x, y, z, w = Rotation.from_matrix(matrices).as_quat(canonical=True).T
    half = np.arctan2(z, w)
    cos, sin = np.cos(half), np.sin(half)
    axis = unit(np.column_stack([x * cos - y * sin, x * sin + y * cos]))
    swing = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
    return np.column_stack([axis * swing[:, None], 2 * half])


def parts_of(skeleton: Skeleton, template: Floats) -> tuple[Part, ...]:
    """Parents first. template: (joint, 3), turned any way; a NaN joint is left out."""
    there = known(template)
    if not there.any():
        return ()
    trunk = [*sided(skeleton, "hip"), *sided(skeleton, "shoulder")]
    parts = _human(skeleton, template) if is_human(skeleton) and there[trunk].all() else []
    middle = central_joint(skeleton, template)
    joints = sorted(np.flatnonzero(there).tolist(), key=lambda joint: joint != middle)
    placed = [part.joints[point] for part in parts for point in part.carried]
    for joint, parent, _ in spanning_forest(skeleton, rigid_first(skeleton), joints, placed):
        if parent < 0:
            parts.append(Part(-1, 0, np.zeros((1, 3)), (joint,), (0,), 1))
        else:
            parts.append(_stick(parts, template, parent, joint))
    return _with_bones(skeleton, parts)


def _stick(parts: list[Part], template: Floats, start: int, end: int) -> Part:
    parent, hook = next(
        (number, point)
        for number, part in enumerate(parts)
        for point in part.carried
        if part.joints[point] == start
    )
    points = np.zeros((2, 3))
    points[1, 2] = np.linalg.norm(template[end] - template[start])
    return Part(parent, hook, points, (start, end), (1,), 2)


def _human(skeleton: Skeleton, template: Floats) -> list[Part]:
    hips, shoulders = sided(skeleton, "hip"), sided(skeleton, "shoulder")
    centred = template - template[list(hips)].mean(axis=0)
    up = unit(centred[list(shoulders)].mean(axis=0))
    across = centred[shoulders[0]] - centred[shoulders[1]]
    left = unit(across - across @ up * up)
    upright = centred @ np.column_stack([left, np.cross(up, left), up])
    links = {link.name: link for link in build_body(skeleton, upright, 1.0).links}

    # The template's own twist and side bend belong to the spine, not to the pelvis's shape.
    girdle = np.outer([0, 1, -1], [np.linalg.norm(centred[hips[0]]), 0, 0])
    neck = skeleton.find("neck")
    top = [*shoulders, *([neck] if neck is not None and known(template[neck]) else [])]
    points = np.vstack([girdle[:1], upright[top], girdle[1:]])
    carried, spine = tuple(range(1, len(top) + 1)), links["spine"].freedoms
    parts = [
        Part(-1, 0, girdle, (-1, *hips), (1, 2), 3),
        Part(0, 0, points, (-1, *top, *hips), carried, len(top) + 1, freedoms=spine),
    ]
    for names, roots in ((LEG, hips), (ARM, shoulders)):
        for side, start in zip(("left", "right"), roots, strict=True):
            frame: Floats = np.eye(3)
            for name, end in pairwise(names):
                link = links.get(f"{side}_{name}")
                if link is None or link.ends != (skeleton.find(f"{side}_{end}"),):
                    break
                stick = _stick(parts, template, start, link.ends[0])
                parts.append(replace(stick, freedoms=link.freedoms, rest=frame.T @ link.neutral))
                start, frame = link.ends[0], link.neutral
    return parts


def _with_bones(skeleton: Skeleton, parts: list[Part]) -> tuple[Part, ...]:
    """Each bone goes to the first part that has both its ends; one that closes a loop, to none."""
    for bone, (start, end) in enumerate(skeleton.bone_ends.tolist()):
        for number, part in enumerate(parts):
            if start in part.joints and end in part.joints:
                ends = (bone, part.joints.index(start), part.joints.index(end))
                parts[number] = replace(part, bones=(*part.bones, ends))
                break
    return tuple(parts)
