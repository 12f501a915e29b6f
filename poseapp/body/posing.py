"""A first pose from 3D joints, link by link and in closed form. Fitting then refines it."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.body.building import is_human, sided
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Motion, swing_twist
from poseapp.geometry.rotations import cross, nearest_rotation, rotation_of
from poseapp.geometry.series import blurred

UNTWISTED = 0.12  # A limb bent by less than this (as a sine) is taken to be hardly twisted.


class Poses(NamedTuple):
    """origins: (pose, 3). rotations: (pose, 3, 3). coordinates: (pose, coordinate)."""

    origins: Floats
    rotations: Floats
    coordinates: Floats


def bridged(values: Floats, times: Floats | None, default: Floats | float) -> Floats:
    """Values (pose, n) with gaps interpolated in time, or without times set to the default."""
    there = known(values)
    if there.all():
        return values
    if times is None or not there.any():
        return np.where(there[:, None], values, default)
    return np.column_stack([np.interp(times, times[there], column) for column in values[there].T])


def root_rotations(skeleton: Skeleton, template: Floats, points: Floats) -> Floats:
    """(pose, 3, 3) that turn the template onto the poses; NaN with under three joints."""
    weights = (known(points) & known(template)).astype(float)
    enough = weights.sum(axis=1) >= min(3, known(template).sum())
    hips, shoulders = list(sided(skeleton, "hip")), list(sided(skeleton, "shoulder"))
    if is_human(skeleton):
        weights *= np.where(np.isin(np.arange(len(template)), hips + shoulders), 1, 0.01)
    weights = weights[..., None] / np.maximum(weights.sum(axis=1), 1e-9)[:, None, None]
    here, there = np.nan_to_num(points), np.nan_to_num(template)
    here = here - (weights * here).sum(axis=1, keepdims=True)
    rotations = nearest_rotation((weights * here).mT @ there)
    if is_human(skeleton):
        up = unit(points[:, shoulders].mean(axis=1) - points[:, hips].mean(axis=1))
        left = unit(points[:, hips[0]] - points[:, hips[1]])
        back = unit(cross(up, left))
        exact = np.stack([left, back, cross(left, back)], axis=-1)
        whole = np.linalg.norm(back, axis=-1) > 0.5
        rotations[whole] = exact[whole]
    rotations[~enough] = np.nan
    return rotations


def typical_pose(skeleton: Skeleton, points: Floats) -> Floats:
    """The median pose (joint, 3) in the root's frame, from poses (pose, joint, 3)."""
    start = skeleton.rest_pose
    template = points[known(points).sum(axis=1).argmax()] if start is None else start
    for _ in range(2):
        local = points @ root_rotations(skeleton, template, points)
        offsets = np.where(known(local - template)[..., None], local - template, 0.0)
        common = np.maximum(known(local - template).sum(axis=1), 1)[:, None, None]
        local = local - offsets.sum(axis=1, keepdims=True) / common
        seen = known(local).any(axis=0)
        template = np.full_like(template, np.nan)
        template[seen] = np.nanmedian(local[:, seen], axis=0) if seen.any() else np.nan
    return template


def poses_from(
    skeleton: Skeleton, body: Body, points: Floats, times: Floats | None = None
) -> Poses:
    """The poses whose links point at the joints (pose, joint, 3), without regard to limits.

    With times, gaps are bridged and twists steadied along them; without, each pose stands alone
    and a missing joint takes its usual angles.
    """
    count = len(points)
    rotations = root_rotations(skeleton, body.template, points)
    if not known(rotations[..., 0]).all():
        filled = bridged(rotations.reshape(count, 9), times, np.eye(3).ravel())
        rotations = nearest_rotation(filled.reshape(count, 3, 3))
    origins = points[:, list(body.root)].mean(axis=1)
    if not known(origins).all():
        offsets = points - body.template @ rotations.mT
        seen = known(offsets).sum(axis=1, keepdims=True)
        rough = np.nansum(offsets, axis=1) / np.where(seen > 0, seen, np.nan)
        # A short gap is better bridged than guessed from limbs that may point anywhere.
        drift = bridged(origins - rough, times, 0.0)
        origins = bridged(np.where(known(origins)[:, None], origins, rough + drift), times, 0.0)

    own = np.zeros((len(body.links), count, len(Motion)))
    own[body.owners, :, body.motions] = body.ranges[2][:, None]
    frames, ends = {-1: rotations}, {-1: origins}
    for number, link in enumerate(body.links):
        before, start = frames[link.parent] @ body.rests[number], ends[link.parent]
        has = np.isin(list(Motion), [freedom.motion for freedom in link.freedoms])
        values, target = own[number], points[:, list(link.ends)].mean(axis=1)
        if link.freedoms:
            x, y, z = np.einsum("pij,pi->jp", before, target - start)
            across = np.maximum(np.hypot(x, y), 1e-12)
            swing = np.arctan2(across, z) / across
            stretch = (np.hypot(across, z) - body.lengths[number]) / body.size
            found = np.column_stack([-y * swing, x * swing, np.zeros(count), stretch])
            values[:] = has * bridged(found, times, values[0])
        swings = values[:, :3] * [1, 1, 0]
        reach = body.lengths[number] + body.size * values[:, 3:]
        swung = before @ rotation_of(swings)
        ends[number] = start + reach * swung[..., 2]
        if has[Motion.TWIST]:
            votes = twist_votes(body, number, swung, points - ends[number][:, None])
            values[:, 2] = _twist(votes, times)
            swung = before @ swing_twist(swings, values[:, 2])
        frames[number] = swung
    return Poses(origins, rotations, own[body.owners, :, body.motions].T)


def twist_votes(body: Body, number: int, frames: Floats, offsets: Floats) -> Floats:
    """(pose, 2): a vector at the twist of a link that best turns its children towards their joints.

    frames: (pose, 3, 3), the link's before its twist. offsets: (pose, joint, 3), from its end.
    It is as long as the sines of the children's bends together; NaN if none is known.
    """
    votes = np.full(len(frames), np.nan, dtype=complex)
    for child, link in enumerate(body.links):
        if link.parent == number:
            x, y, _ = np.einsum(
                "pij,pi->jp", frames, unit(offsets[:, list(link.ends)].mean(axis=1))
            )
            # A hinge that bends about x takes its link towards -y.
            rest = body.rests[child][:2]
            expected = complex(*(-rest[:, 1] if link.hinge else rest[:, 2]))
            vote = np.conj(expected) * (x + 1j * y)
            votes = np.where(np.isnan(votes), vote, votes + np.nan_to_num(vote))
    return np.column_stack([votes.real, votes.imag])


def _twist(votes: Floats, times: Floats | None) -> Floats:
    parts = bridged(votes, times, 0.0)
    if times is not None:
        parts = blurred(parts, 1.0)
    return np.asarray(np.arctan2(parts[:, 1], parts[:, 0] + UNTWISTED))
