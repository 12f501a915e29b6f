"""What the search may assume of a subject's body."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from poseapp.base.arrays import Floats, Ints, known, unit
from poseapp.body import measures
from poseapp.body.posing import typical_pose
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.capsules import segment_distance

RIGID_SLACK, SUPPLE_SLACK = 0.06, 0.12  # A bone's deviation in length, as a share of it.
GUESSED = 2.0  # Times as much for a length that comes from the skeleton's rest pose.
LEAST_SLACK = 0.012  # Of the body's size.
ROOM = 0.45  # The most that a radius takes of the way from a bone to its mirror image.
TRUNK_SWAY, SWAY = 0.04, 0.3  # Of the body's size; and of a joint's distance from the trunk.


@dataclass(frozen=True, eq=False)
class Anatomy:
    """size: the standing height. lengths, slacks: (bone,), NaN if unknown. template: (joint, 3).

    girths: (bone,), the radii of a fitted shape in units of the size.
    """

    skeleton: Skeleton
    size: float
    lengths: Floats
    slacks: Floats
    template: Floats
    girths: Floats | None = None

    @staticmethod
    def of(
        skeleton: Skeleton,
        trusted: Floats,
        others: Floats,
        size: float,
        girths: Floats | None = None,
    ) -> "Anatomy":
        """From poses (pose, joint, 3), the trusted ones first. size: if the poses give none."""
        every = np.concatenate([trusted, others])
        size = measures.body_size(skeleton, trusted) or measures.body_size(skeleton, every) or size
        lengths = measures.bone_lengths(skeleton, trusted)
        lengths = np.where(lengths > 0, lengths, measures.bone_lengths(skeleton, every))
        shares = np.array([RIGID_SLACK if bone.rigid else SUPPLE_SLACK for bone in skeleton.bones])
        template = np.full(every.shape[1:], np.nan)
        if known(every).any():
            template = typical_pose(
                skeleton, trusted if known(trusted).any(axis=0).all() else every
            )
        if (rest := skeleton.rest_pose) is not None:
            rest = rest * size / (measures.body_size(skeleton, rest[None]) or size)
            shares = np.where(lengths > 0, shares, GUESSED * shares)
            lengths = np.where(lengths > 0, lengths, measures.bone_lengths(skeleton, rest[None]))
            template = template if known(template).all() else rest
        slacks = np.maximum(shares * lengths, LEAST_SLACK * size)
        return Anatomy(
            skeleton, size, lengths, slacks, _stretched(skeleton, template, lengths), girths
        )

    @cached_property
    def radii(self) -> Floats:
        """(bone,), of the capsules."""
        scale = self.size / (self.skeleton.height or self.size)
        stated = np.array(
            [scale * (bone.radius or 0.0) or 0.02 * self.size for bone in self.skeleton.bones]
        )
        if self.girths is None:
            return stated
        # Thighs in wide clothes would else intersect in every pose.
        ends, twins = self.skeleton.bone_ends, self.skeleton.mirrored
        gaps = segment_distance(self.template[ends], self.template[twins[ends]])
        room = np.where(gaps > 1e-6 * self.size, np.maximum(ROOM * gaps, stated), np.inf)
        return np.asarray(np.minimum(self.size * self.girths, room))


def _stretched(skeleton: Skeleton, pose: Floats, lengths: Floats) -> Floats:
    """The pose with bones of those lengths. In a median pose, a limb that swings is too short."""
    ends, joints = skeleton.bone_ends, np.eye(len(pose))
    incidence = joints[ends[:, 1]] - joints[ends[:, 0]]
    inverse = np.linalg.pinv(incidence)
    for _ in range(3):
        vectors = skeleton.bone_vectors(pose)
        pose = pose + inverse @ np.nan_to_num(unit(vectors) * lengths[:, None] - vectors)
    return pose


def _links(skeleton: Skeleton, weights: Floats) -> Floats:
    links = np.zeros((len(skeleton.joints),) * 2)
    links[tuple(skeleton.bone_ends.T)] = weights
    return links


def sways(skeleton: Skeleton) -> Floats:
    """(joint,): how far each usually strays from the body's course, as a share of its size."""
    rest, count = skeleton.rest_pose, len(skeleton.joints)
    if rest is None or not (size := measures.body_size(skeleton, rest[None])):
        return np.full(count, 0.12)
    lengths = np.linalg.norm(skeleton.bone_vectors(rest), axis=1) / size + 1e-6
    far = shortest_path(_links(skeleton, lengths), directed=False)
    reach = np.where(np.isfinite(far), far, 0.0).max(axis=1)
    return np.asarray(TRUNK_SWAY + SWAY * (reach - reach.min()))


def mirror_groups(skeleton: Skeleton) -> list[Ints]:
    """The joints whose left and right a view may confuse together, such as those of both legs."""
    twins = skeleton.mirrored
    sided = twins != np.arange(len(twins))
    ties = sided[skeleton.bone_ends].all(axis=1) & [bone.rigid for bone in skeleton.bones]
    links = _links(skeleton, ties.astype(float))
    links[np.arange(len(twins)), twins] = 1
    numbers = connected_components(links, directed=False)[1]
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers[sided])]
