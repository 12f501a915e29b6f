"""What reconstructed poses say about size, up and handedness.

`points` is always (frame, joint, 3) with NaN for a missing joint, in any units.
"""

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, unit
from poseapp.body.skeleton import Skeleton

INDEPENDENT_POSES = 8  # A longer take repeats the same habits of posture and of clicking.
LEAST_POSES = 4  # To compare a limb's lengths in.
KNEE_SLACK = np.radians(7)  # How bent a straight knee can look when clicked with care.


def bone_lengths(skeleton: Skeleton, points: Floats) -> Floats:
    """Each bone's median length, (bone,); NaN for one that was never seen."""
    lengths = np.linalg.norm(skeleton.bone_vectors(points), axis=-1).T
    return np.array([np.nanmedian(row) if np.isfinite(row).any() else np.nan for row in lengths])


def length_scatter(lengths: Floats, subjects: Ints) -> float | None:
    """How much limbs' lengths (pose, limb) vary for one subject, as a share. subjects: (pose,)."""
    misses = [
        np.log(own[own > 0] / np.median(own[own > 0]))
        for subject in np.unique(subjects)
        for own in lengths[subjects == subject].T
        if (own > 0).sum() >= LEAST_POSES
    ]
    return float(1.4826 * np.median(np.abs(np.concatenate(misses)))) if misses else None


def joint_angle(one: Floats, joint: Floats, other: Floats) -> Floats:
    """The angle in degrees at a joint between two others, all (..., 3); 180 is straight."""
    cosine = (unit(one - joint) * unit(other - joint)).sum(axis=-1)
    return np.asarray(np.degrees(np.arccos(cosine.clip(-1, 1))))


def standing_height(skeleton: Skeleton, points: Floats) -> float | None:
    """How tall the subject would stand, in any posture: its bones against the rest pose's."""
    if skeleton.rest_pose is None or skeleton.height is None:
        return None
    measured = bone_lengths(skeleton, points)
    seen = np.isfinite(measured)
    at_rest = bone_lengths(skeleton, skeleton.rest_pose[None])[seen].sum()
    total = measured[seen].sum()
    return float(skeleton.height * total / at_rest) if at_rest > 0 and total > 0 else None


def body_size(skeleton: Skeleton, points: Floats) -> float | None:
    """The standing height, or for a skeleton without one the usual diagonal of a pose."""
    if (height := standing_height(skeleton, points)) is not None:
        return height
    poses = points[known(points).sum(axis=1) >= 2]
    if not len(poses):
        return None
    spans = np.nanmax(poses, axis=1) - np.nanmin(poses, axis=1)
    return float(np.median(np.linalg.norm(spans, axis=1))) or None


def apparent_size(skeleton: Skeleton, pixels: Floats) -> float:
    """The pixels that `body_size` would span, by one pose (joint, 2); zero if it cannot tell."""
    lengths = np.linalg.norm(skeleton.bone_vectors(pixels), axis=-1)
    if skeleton.rest_pose is None or skeleton.height is None:
        whole = known(pixels).sum() >= max(len(pixels) / 2, 2)
        return float(np.linalg.norm(np.ptp(pixels[known(pixels)], axis=0))) if whole else 0.0
    at_rest = bone_lengths(skeleton, skeleton.rest_pose[None])
    # Short bones are hard to click, and those that point at the camera look short.
    telling = (lengths > 0) & (at_rest >= np.median(at_rest)) if len(at_rest) else at_rest > 0
    if telling.sum() < 2:
        return 0.0
    return float(skeleton.height * np.percentile(lengths[telling] / at_rest[telling], 70))


def body_up(skeleton: Skeleton, points: Floats) -> Floats | None:
    """The mean direction from the joints that are low at rest to those that are high."""
    seen = known(points)
    if skeleton.rest_pose is None:
        return None
    # A joint whose twin is missing would tilt the answer to its side.
    seen = seen & seen[:, skeleton.mirrored]
    heights = skeleton.rest_pose[:, 2]
    means = (seen @ heights / np.maximum(seen.sum(axis=1), 1))[:, None]
    up = np.einsum("fj,fjk->k", seen * (heights - means), np.nan_to_num(points))
    return unit(up) if np.linalg.norm(up) > 1e-9 else None


def floor_level(skeleton: Skeleton, points: Floats, size: float) -> float:
    """The z of the floor under upright poses of a subject of the given size."""
    heights = points[known(points).any(axis=1), :, 2]
    if skeleton.rest_pose is not None and skeleton.height is not None:
        at_rest = skeleton.rest_pose[:, 2] * size / skeleton.height
        heights = heights - at_rest[np.isfinite(heights).any(axis=0)].min()
    # Not the lowest, which may be a slip, nor the median, as a runner is often in the air.
    return float(np.percentile(np.nanmin(heights, axis=1), 25))


def leg_joints(skeleton: Skeleton) -> list[int] | None:
    """Hip, knee and ankle of the left leg and then the right, if the skeleton has them."""
    names = [f"{side}_{part}" for side in ("left", "right") for part in ("hip", "knee", "ankle")]
    found = [index for name in names if (index := skeleton.find(name)) is not None]
    return found if len(found) == len(names) else None


def handedness(skeleton: Skeleton, points: Floats) -> float:
    """Evidence, in standard deviations, that the poses are true (positive) or a mirror image.

    A knee turns about an axis that points to the subject's left. A mirror keeps the side that is
    called left and reverses the turn. Needs a human; zero for other skeletons.
    """
    legs = leg_joints(skeleton)
    if legs is None:
        return 0.0
    hips, knees, ankles = (points[:, legs[part::3]] for part in range(3))
    across = hips[:, 0] - hips[:, 1]
    left, right = skeleton.find("left_shoulder"), skeleton.find("right_shoulder")
    if left is not None and right is not None:
        # Hips are close together and hard to click; the shoulders steady the direction.
        across = across + np.nan_to_num(points[:, left] - points[:, right])
    turns = np.cross(unit(knees - hips), unit(ankles - knees))
    bends = np.einsum("flk,fk->fl", turns, unit(across)).ravel()
    bends = bends[np.isfinite(bends)]
    if not len(bends):
        return 0.0
    # A knee that seems to bend backward shows how far labels can mislead.
    against = np.minimum(bends * np.sign(bends.mean()), 0)
    slack = max(KNEE_SLACK, np.sqrt(2 * np.mean(against**2)))
    # Straight knees say nothing either way, so each knee counts by how bent it is.
    typical = np.sum(bends * np.abs(bends)) / max(np.abs(bends).sum(), 1e-12)
    distinct = 1 + np.log2(min(len(bends), 2 * INDEPENDENT_POSES)) / 4
    return float(typical / slack * np.sqrt(distinct))
