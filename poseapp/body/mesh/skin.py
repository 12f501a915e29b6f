"""A mesh of the user's own, bound to a body and posed by linear blend skinning."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, unit
from poseapp.body.building import build_body
from poseapp.body.posing import poses_from
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Motion
from poseapp.geometry.rotations import cross, rotation_of


@dataclass(frozen=True, eq=False)
class Skin:
    """vertices, joints: (n, 3) in the binding pose, in units of the body's size.

    joint_names: the skeleton's. links: the names of those that it hangs from.
    owners, weights: (vertex, n), each one's links among those, and their shares.
    draft_vertices, draft_triangles: a few of the vertices, and the triangles among those.
    """

    name: str
    joint_names: tuple[str, ...]
    links: tuple[str, ...]
    joints: Floats
    vertices: Floats
    triangles: Ints
    owners: Ints
    weights: Floats
    draft_vertices: Ints
    draft_triangles: Ints

    @cached_property
    def draft(self) -> "Skin":
        """Coarse enough to follow the mouse."""
        kept, triangles = self.draft_vertices, self.draft_triangles
        arrays = self.vertices[kept], triangles, self.owners[kept], self.weights[kept]
        whole = np.arange(len(kept)), triangles
        return Skin(self.name, self.joint_names, self.links, self.joints, *arrays, *whole)

    def suits(self, skeleton: Skeleton) -> bool:
        return skeleton.names == self.joint_names and set(self.links) <= {
            link.name for link in self.body(skeleton).links
        }

    def body(self, skeleton: Skeleton) -> Body:
        return _body(self, skeleton)

    def posed(self, skeleton: Skeleton, points: Floats, size: float) -> Floats:
        """The vertices round joints (joint, 3). Each part stretches to its link's length."""
        numbers, unbinding = _bound(self, skeleton)
        moves = size * _placings(skeleton, self.body(skeleton), points / size)[numbers] @ unbinding
        blend = np.einsum("vn,vnk->vk", self.weights, moves[:, :3].reshape(-1, 12)[self.owners])
        blend = blend.reshape(-1, 3, 4)
        return np.asarray(np.einsum("vij,vj->vi", blend[..., :3], self.vertices) + blend[..., 3])


@lru_cache(maxsize=8)
def _body(skin: Skin, skeleton: Skeleton) -> Body:
    return build_body(skeleton, skin.joints, 1.0)


@lru_cache(maxsize=8)
def _bound(skin: Skin, skeleton: Skeleton) -> tuple[list[int], Floats]:
    """Its links' numbers in the body, and (link, 4, 4) from the binding pose into their frames."""
    body = skin.body(skeleton)
    numbers = [[link.name for link in body.links].index(name) for name in skin.links]
    return numbers, np.linalg.inv(_placings(skeleton, body, skin.joints, twisting=False)[numbers])


def _placings(skeleton: Skeleton, body: Body, points: Floats, twisting: bool = True) -> Floats:
    """(link, 4, 4), each taking z from 0 to 1 exactly to the link's start and end."""
    poses = poses_from(skeleton, body, points[None])
    if not twisting:
        # The slight bend of a figure's straight limb tells nothing of its twist.
        poses.coordinates[:, body.motions == Motion.TWIST] = 0
    (guessed,), (frames,), _ = body.pose(*poses)
    parents = [link.parent for link in body.links]
    steps = guessed - np.vstack([guessed, poses.origins])[parents]
    ends = np.vstack([guessed, poses.origins])
    for number, link in enumerate(body.links):
        there = points[list(link.ends)].sum(axis=0) / len(link.ends)
        ends[number] = there if known(there) else ends[link.parent] + steps[number]
    spans = ends[:-1] - ends[parents]
    axes = cross(frames[..., 2], spans)
    angles = np.arctan2(np.linalg.norm(axes, axis=1), np.vecdot(frames[..., 2], spans))
    placings = np.tile(np.eye(4), (len(spans), 1, 1))
    placings[:, :3, :3] = rotation_of(unit(axes) * angles[:, None]) @ frames
    placings[:, :3, 2], placings[:, :3, 3] = spans, ends[parents]
    return placings
