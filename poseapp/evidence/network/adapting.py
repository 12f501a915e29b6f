"""Learning where the user's joints lie among BlazePose's landmarks.

A joint is an affine combination of landmarks. Projection all but keeps such a combination, so what
is learned in one view holds in the others.
"""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.evidence.network.blaze import LANDMARKS, TWINS

# Lengths are in sizes.
USUAL_WIDTH, LEAST_WIDTH, MOST_WIDTH = 0.02, 0.01, 0.08
LEAST_LABELS = 3  # Of a joint that the network lacks.
# The deviation expected of a share before any label is seen, and the distance at which it halves.
FREEDOM, UNNAMED_FREEDOM, REACH = 0.1, 0.3, 0.25
_ARMS = np.isin(np.arange(LANDMARKS), range(13, 23))
_LEGS = np.isin(np.arange(LANDMARKS), range(25, 33))
_LIMBS = (_ARMS, _LEGS)


class Fit(NamedTuple):
    """blends: (joint, landmark), zeros for a joint that is unknown. widths: (joint,) of its error.

    anchors: (joint,), the landmark whose heat map the joint moves with, or -1 for none.
    """

    blends: Floats
    widths: Floats
    anchors: Ints


def unadapted(blends: Floats) -> Fit:
    single = (blends != 0).sum(axis=1) == 1
    widths = np.where(single, USUAL_WIDTH, 1.5 * USUAL_WIDTH)
    return Fit(blends, widths, np.where(single, blends.argmax(axis=1), -1))


def fitted(named: Floats, twins: Ints, marks: Floats, sureness: Floats, labels: Floats) -> Fit:
    """marks: (example, landmark, 2), with their sureness. labels: (example, joint, 2) or NaN.

    named: the blends that the joints' names suggest. twins: each joint's, or itself.
    """
    marks, sureness = _unswapped(named, marks, sureness, labels)
    # A body's mirror image is as good an example, so twins share what is learned.
    marks = np.concatenate([marks, marks[:, TWINS[:LANDMARKS]]])
    sureness = np.concatenate([sureness, sureness[:, TWINS[:LANDMARKS]]])
    labels = np.concatenate([labels, labels[:, twins]])
    blends, widths, anchors = unadapted(named.copy())
    for joint, prior in enumerate(named):
        own = np.repeat([True, False], len(marks) // 2)
        mirrors = np.allclose(prior[TWINS[:LANDMARKS]], named[twins[joint]])
        shared = mirrors and (prior.any() or twins[joint] != joint)
        used = np.flatnonzero(
            known(labels[:, joint]) & (own | shared) & (sureness.max(axis=1) > 0.05)
        )
        if len(used) >= (1 if prior.any() else LEAST_LABELS):
            blends[joint], widths[joint] = _fit_joint(
                prior, marks[used] - labels[used, joint, None], sureness[used]
            )
    return Fit(blends, widths, anchors)


def _unswapped(
    named: Floats, marks: Floats, sureness: Floats, labels: Floats
) -> tuple[Floats, Floats]:
    """With the network's sides exchanged wherever that suits the labels better."""
    rows = np.arange(len(marks))[:, None]
    labels = np.where(named.any(axis=1, keepdims=True), labels, np.nan)

    def misfit(points: Floats) -> Floats:
        errors = np.linalg.norm(named @ points - labels, axis=-1)
        return np.asarray(np.nansum(np.minimum(errors, 0.15), axis=1))

    for part in (np.ones(LANDMARKS, bool), *_LIMBS):
        order = np.where(part, TWINS[:LANDMARKS], np.arange(LANDMARKS))
        better = misfit(marks[:, order]) < misfit(marks)
        orders = np.where(better[:, None], order, np.arange(LANDMARKS))
        marks, sureness = marks[rows, orders], sureness[rows, orders]
    return marks, sureness


def _fit_joint(prior: Floats, offsets: Floats, sureness: Floats) -> tuple[Floats, float]:
    """Ridge regression under Cauchy errors. offsets: (example, landmark, 2) from the label."""
    distances = np.quantile(np.linalg.norm(offsets, axis=-1), 0.6, axis=0)
    freedom = FREEDOM if prior.any() else UNNAMED_FREEDOM
    if not prior.any():
        prior = np.eye(LANDMARKS)[distances.argmin()]
    # A joint moves with what is near it, and a joint of the trunk not with a hand that passes by.
    deviations = freedom / (1 + (distances / REACH) ** 2)
    for limb in _LIMBS:
        if not prior[limb].any() and freedom == FREEDOM:
            deviations = np.where(limb, 0.2 * deviations, deviations)
    start = prior @ offsets
    design = (offsets - start[:, None]).mT * deviations
    sure = sureness @ np.abs(prior) / np.abs(prior).sum() + 1e-3
    errors, width = np.linalg.norm(start, axis=-1), 2 * USUAL_WIDTH
    for _ in range(8):
        weights = sure / (1 + (errors / (2 * width)) ** 2) / max(width, USUAL_WIDTH) ** 2
        normal = np.einsum("e,eai,eaj->ij", weights, design, design) + np.eye(LANDMARKS)
        gains = np.linalg.solve(normal, design.reshape(-1, LANDMARKS).T).T.reshape(design.shape)
        change = -np.einsum("e,eai,ea->i", weights, gains, start)
        leverage = weights * np.einsum("eai,eai->e", gains, design) / 2
        # As if each example had been left out, or a few of them would seem to fit exactly.
        errors = np.linalg.norm(start + design @ change, axis=-1) / (1 - leverage.clip(0, 0.8))
        typical = float(np.quantile(errors, 0.5, weights=sure, method="inverted_cdf")) / 1.177
        width = float(np.sqrt((sure.sum() * typical**2 + 3 * USUAL_WIDTH**2) / (sure.sum() + 3)))
    change = change * deviations
    return prior * (1 - change.sum()) + change, float(np.clip(width, LEAST_WIDTH, MOST_WIDTH))
