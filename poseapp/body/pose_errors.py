"""How far poses are from true ones. Poses are (..., joint, 3), with NaN for a missing joint."""

from itertools import combinations

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.measures import joint_angle
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.rotations import nearest_rotation

_LIMBS = (("hip", "knee"), ("knee", "ankle"), ("shoulder", "elbow"), ("elbow", "wrist"))


def distances(poses: Floats, truth: Floats) -> Floats:
    return np.asarray(np.linalg.norm(poses - truth, axis=-1))


def centred(poses: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """Both about the mean of the joints that both have, with the others missing."""
    both = (known(poses) & known(truth))[..., None]
    a, b = (np.where(both, each, np.nan) for each in (poses, truth))
    count = np.maximum(both.sum(axis=-2, keepdims=True), 1)
    a, b = (each - np.nansum(each, axis=-2, keepdims=True) / count for each in (a, b))
    return a, b


def superposed(poses: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """Each pose turned, scaled and shifted to the least squared error, and its scale (...).

    Never mirrored. NaN with fewer than three joints to go by.
    """
    a, b = centred(poses, truth)
    middle, count = np.nansum(truth - b, axis=-2, keepdims=True), known(a).sum(axis=-1)
    spread = np.nan_to_num(b).mT @ np.nan_to_num(a)
    rotation, size = nearest_rotation(spread), np.nansum(a**2, axis=(-2, -1))
    scale = (rotation * spread).sum(axis=(-2, -1)) / np.where(
        (count >= 3) & (size > 0), size, np.nan
    )
    moved = scale[..., None, None] * a @ rotation.mT
    return moved + middle / np.maximum(count, 1)[..., None, None], scale


def root_joints(skeleton: Skeleton) -> list[int]:
    """Those whose middle is the root: the hips, if it has them."""
    for names in ("left_hip", "right_hip"), ("mid_hip",):
        found = [n for name in names if (n := skeleton.find(name)) is not None]
        if len(found) == len(names):
            return found
    return []


def root_centred_distances(poses: Floats, truth: Floats, root: list[int]) -> Floats:
    """Without a root, about the middle of all joints."""
    if not root:
        return distances(*centred(poses, truth))
    return distances(*(p - p[..., root, :].mean(axis=-2, keepdims=True) for p in (poses, truth)))


def parts_of(skeleton: Skeleton) -> Ints:
    """(part, 2): a human's eight limbs, on which PCP is usually given; else the rigid bones."""
    limbs = [
        [skeleton.find(f"{s}_{end}") for end in ends] for s in ("left", "right") for ends in _LIMBS
    ]
    if not any(None in ends for ends in limbs):
        return np.array(limbs)
    return np.asarray(skeleton.bone_ends[[bone.rigid for bone in skeleton.bones]])


def within(errors: Floats, limits: Floats | float, truth_known: Floats) -> Floats:
    """1 or 0; a missing estimate is wrong. NaN where `truth_known` is."""
    return np.asarray((errors <= limits) + 0 * truth_known)


def correct_parts(poses: Floats, truth: Floats, parts: Ints, alpha: float) -> Floats:
    """(..., part): whether its ends are on average within `alpha` times its true length."""
    lengths = distances(truth[..., parts[:, 0], :], truth[..., parts[:, 1], :])
    return within(distances(poses, truth)[..., parts].mean(axis=-1), alpha * lengths, lengths)


def corners_of(skeleton: Skeleton) -> Ints:
    """(angle, 3): wherever two bones meet, one's far end, the joint, and the other's far end."""
    found = [
        (one, joint, other)
        for joint in range(len(skeleton.joints))
        for one, other in combinations(skeleton.neighbours(joint), 2)
    ]
    return np.array(found, dtype=int).reshape(-1, 3)


def angle_errors(poses: Floats, truth: Floats, corners: Ints) -> Floats:
    """(..., angle) in degrees."""
    a, b = (joint_angle(*(each[..., at, :] for at in corners.T)) for each in (poses, truth))
    return np.asarray(np.abs(a - b))
