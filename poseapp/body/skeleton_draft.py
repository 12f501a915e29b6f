"""A skeleton while it is edited. It may be faulty, and knows which joint each once was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from poseapp.base.names import listed, plain
from poseapp.base.scipy_parts import sparse
from poseapp.body.joint_names import named_sides, named_twins
from poseapp.body.skeleton import Bone, Joint, Skeleton
from poseapp.body.skeleton_file import skeleton_from_table, skeleton_to_table

STEP = 0.06  # Of the height: how far a new joint lies from the one that it hangs from.


@dataclass(frozen=True)
class Draft:
    """sources: for each joint its number in the skeleton that is to be replaced, or None."""

    skeleton: Skeleton
    sources: tuple[int | None, ...]

    @staticmethod
    def of(skeleton: Skeleton) -> "Draft":
        return Draft(skeleton, tuple(range(len(skeleton.joints))))

    def checked(self) -> Skeleton:
        """As its file would be read. Raises ValueError, saying what is wrong."""
        if not self.skeleton.name.strip():
            raise ValueError("give the skeleton a name")
        return skeleton_from_table(skeleton_to_table(self.skeleton))

    def advice(self) -> list[str]:
        """What is allowed, but probably not meant."""
        skeleton, advice = self.skeleton, []
        restless = [joint.name for joint in skeleton.joints if joint.rest is None]
        if 0 < len(restless) < len(skeleton.joints):
            advice.append(f"The rest pose is not used until {listed(restless, 4)} is placed too.")
        elif not restless and skeleton.height is None:
            advice.append("Give the height, so that the rest pose can set the scale.")
        ends, size = skeleton.bone_ends, len(skeleton.joints)
        graph = sparse.coo_array(([1] * len(ends), (ends[:, 0], ends[:, 1])), (size, size))
        pieces = sparse.csgraph.connected_components(graph, directed=False)[1].tolist()
        main = max(set(pieces), key=pieces.count)
        if loose := [n for n, piece in zip(skeleton.names, pieces, strict=True) if piece != main]:
            advice.append(f"No bone ties {listed(loose, 4)} to the rest of the body.")
        if len({frozenset(pair) for pair in ends.tolist()}) < len(ends):
            advice.append("Two bones join the same joints.")
        return advice

    def changed(self, **parts: Any) -> "Draft":
        return replace(self, skeleton=replace(self.skeleton, **parts))

    def with_joint(self, number: int, **parts: Any) -> "Draft":
        joints = list(self.skeleton.joints)
        joints[number] = replace(joints[number], **parts)
        return self.changed(joints=tuple(joints))

    def with_both_sides(self, number: int, **parts: Any) -> "Draft":
        """The same change to a joint and, mirrored, to its twin."""
        draft, twin = self.with_joint(number, **parts), self.skeleton.joints[number].mirror
        if twin is None or twin == number:
            return draft
        if (rest := parts.get("rest")) is not None:
            parts["rest"] = (0.0 - rest[0], *rest[1:])
        return draft.with_joint(twin, **parts)

    def with_twin(self, number: int, twin: int | None) -> "Draft":
        draft = self
        for each, joint in enumerate(self.skeleton.joints):
            if joint.mirror is not None and {each, joint.mirror} & {number, twin}:
                draft = draft.with_joint(each, mirror=None)
        if twin is None:
            return draft
        return draft.with_joint(number, mirror=twin).with_joint(twin, mirror=number)

    def with_source(self, number: int, source: int | None) -> "Draft":
        sources = [None if each == source else each for each in self.sources]
        sources[number] = source
        return replace(self, sources=tuple(sources))

    def renamed(self, names: Mapping[int, str]) -> "Draft":
        """Sides and twins follow where the new names tell them, and otherwise stay."""
        draft, before = self, named_sides(self.skeleton.names)
        for number, name in names.items():
            draft = draft.with_joint(number, name=name)
        sides, twins = named_sides(draft.skeleton.names), named_twins(draft.skeleton.names)
        for number in names:
            for each in {number, twins.get(number, number)}:
                if sides[each] not in ("centre", before[each]) or (each in twins):
                    draft = draft.with_joint(each, side=sides[each])
            if number in twins:
                draft = draft.with_twin(number, twins[number])
        return draft

    def with_new_joint(self, after: int) -> "Draft":
        """It comes next in order, and hangs from that joint by a new bone."""
        skeleton, last = self.skeleton, len(self.sources)
        taken, rest = set(map(plain, skeleton.names)), skeleton.joints[after].rest
        name = next(name for n in count(1) if (name := f"joint{n}") not in taken)
        if rest is not None:
            rest = (rest[0], rest[1], round(rest[2] - STEP * (skeleton.height or 1.0), 4))
        grown = replace(
            skeleton,
            joints=(*skeleton.joints, Joint(name, rest=rest)),
            bones=(*skeleton.bones, Bone(after, last)),
        )
        order = [*range(after + 1), last, *range(after + 1, last)]
        return Draft(grown, (*self.sources, None)).arranged(order)

    def arranged(self, order: Sequence[int]) -> "Draft":
        """Only these joints, in this order, with the bones between them."""
        new = {old: number for number, old in enumerate(order)}
        joints = tuple(
            replace(joint, mirror=None if joint.mirror is None else new.get(joint.mirror))
            for joint in (self.skeleton.joints[old] for old in order)
        )
        bones = tuple(
            replace(bone, start=new[bone.start], end=new[bone.end])
            for bone in self.skeleton.bones
            if bone.start in new and bone.end in new
        )
        skeleton = replace(self.skeleton, joints=joints, bones=bones)
        return Draft(skeleton, tuple(self.sources[old] for old in order))

    def with_bone(self, number: int, both_sides: bool = False, **parts: Any) -> "Draft":
        bones = list(self.skeleton.bones)
        twin = set(self.skeleton.mirrored[self.skeleton.bone_ends[number]].tolist())
        for each, bone in enumerate(bones):
            if each == number or (both_sides and {bone.start, bone.end} == twin):
                bones[each] = replace(bone, **parts)
        return self.changed(bones=tuple(bones))
