"""From the grid's pose to a continuous one: in turn the views' nearest peaks, and a fit to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.proposing.anatomy import Anatomy
from poseapp.proposing.expecting import Expected
from poseapp.proposing.volumes import TAILS
from poseapp.proposing.witnesses import Witness, peaks_near

ROUNDS = 4
# In units of the body's size: the deviation of a peak and of a user's label, and a step.
PEAK, HAND, STEP = 0.015, 0.0005, 0.06
HALF_TRUSTED = 0.1  # The strength at which a peak is as likely a mistake as not.


class Polished(NamedTuple):
    """points: (joint, 3). peaks: (view, joint, 2), with their strengths from 0 to 1."""

    points: Floats
    peaks: Floats
    strengths: Floats


def polished(
    start: Floats,
    witnesses: Sequence[Witness],
    orders: Sequence[Ints],
    anatomy: Anatomy,
    expected: Expected,
    bones: bool = True,
) -> Polished:
    """orders: by view, the maps that its joints take. bones: whether to heed their lengths."""
    size, there, joints = anatomy.size, known(start), len(start)
    points, diagonal = np.where(there[:, None], start, np.nanmean(start, axis=0)), np.arange(joints)
    maps = [w.scores.maps[o] if w.scores else None for w, o in zip(witnesses, orders, strict=True)]
    peaks, strengths = np.zeros((len(maps), joints, 2)), np.zeros((len(maps), joints))
    for done in range(ROUNDS + 1):
        misses = np.nan_to_num(points - expected.points)
        variances = (expected.deviations * size) ** 2
        pull = (TAILS + 3) / (TAILS * variances + (misses**2).sum(axis=1))
        blocks = (pull + (STEP * size) ** -2)[:, None, None] * np.eye(3)
        gradient = pull[:, None] * misses
        for view, (witness, own) in enumerate(zip(witnesses, maps, strict=True)):
            seen = witness.camera.project(points + 1e-4 * size * np.eye(4, 3, -1)[:, None])
            peaks[view] = seen[0]
            if witness.scores is not None and own is not None:
                peaks[view], strengths[view] = peaks_near(
                    witness.scores, own, seen[0], witness.look.size
                )
            hand = known(witness.hand)
            trust = strengths[view] / (strengths[view] + HALF_TRUSTED) / PEAK**2
            weights = (
                np.where(hand, HAND**-2, trust) / witness.look.size**2 * known(seen).all(axis=0)
            )
            errors = np.nan_to_num(seen[0] - np.where(hand[:, None], witness.hand, peaks[view]))
            slopes = np.nan_to_num(np.moveaxis(seen[1:] - seen[0], 0, 1)) / (1e-4 * size)
            blocks += weights[:, None, None] * slopes @ slopes.mT
            gradient += weights[:, None] * (slopes @ errors[..., None])[..., 0]
        if done == ROUNDS:
            break
        normal = np.zeros((joints, 3, joints, 3))
        normal[diagonal, :, diagonal] = blocks
        rows, stretches = _bones(points, anatomy, there & bones)
        step = np.linalg.solve(
            normal.reshape(3 * joints, -1) + rows.T @ rows, gradient.ravel() + rows.T @ stretches
        )
        points = points - step.reshape(-1, 3)
    points[~there], peaks[:, ~there] = np.nan, np.nan
    return Polished(points, peaks, strengths * there)


def _bones(points: Floats, anatomy: Anatomy, there: Bools) -> tuple[Floats, Floats]:
    """The slopes (bone, 3 * joint) and the errors (bone,) of the lengths, in deviations."""
    skeleton = anatomy.skeleton
    ends, vectors = skeleton.bone_ends, skeleton.bone_vectors(points)
    lengths = np.linalg.norm(vectors, axis=1) + 1e-12
    weights = np.nan_to_num(there[ends].all(axis=1) / anatomy.slacks)
    incidence = np.eye(len(points))[ends[:, 1]] - np.eye(len(points))[ends[:, 0]]
    rows = incidence[:, :, None] * (vectors * (weights / lengths)[:, None])[:, None]
    return rows.reshape(len(ends), 3 * len(points)), weights * np.nan_to_num(
        lengths - anatomy.lengths
    )
