"""A skeleton's bones may form loops or several pieces; max-product needs trees."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from poseapp.body.skeleton import Skeleton


class Branch(NamedTuple):
    """A joint, the joint that it hangs from and the bone between them; -1 for a root."""

    joint: int
    parent: int = -1
    bone: int = -1


def spanning_forest(
    skeleton: Skeleton, bones: Iterable[int], joints: Iterable[int], placed: Sequence[int] = ()
) -> list[Branch]:
    """Hang `joints` by `bones`, parents first. Of a loop, the bone listed last is left out.

    placed: joints that others may hang from, but that are not to be hung themselves.
    A piece that reaches none of those has the first of its joints for a root.
    """
    loose = [joint for joint in joints if joint not in placed]
    ends = skeleton.bone_ends.tolist()
    ways = [Branch(a, b, bone) for bone in bones for a, b in (ends[bone], ends[bone][::-1])]
    reached, branches = set(placed), []
    while loose:
        usable = (way for way in ways if way.parent in reached and way.joint in loose)
        branch = next(usable, Branch(loose[0]))
        branches.append(branch)
        reached.add(branch.joint)
        loose.remove(branch.joint)
    return branches


def rigid_first(skeleton: Skeleton) -> list[int]:
    return sorted(range(len(skeleton.bones)), key=lambda bone: not skeleton.bones[bone].rigid)


def parent_nodes(branches: Sequence[Branch]) -> list[int]:
    """For each branch the position of its parent's, or -1."""
    nodes = {branch.joint: node for node, branch in enumerate(branches)}
    return [nodes.get(branch.parent, -1) for branch in branches]
