"""Learning where a joint lies from its parent in a picture: the prior of equation 8.7."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known, spread_evenly
from poseapp.body.skeleton import Skeleton
from poseapp.pictorial.forest import Branch, parent_nodes

TURNS = np.radians([-12, 0, 12])
MOST_POSES = 300
REST_VIEWS = 12
REST_WEIGHT = 2.0  # The rest pose counts as this many labelled ones.
# Lengths are in units of the subject's height.
UNKNOWN_LENGTH, LEAST_LENGTH, LEAST_SPREAD = 0.25, 0.04, 0.015


class Mixture(NamedTuple):
    """means: (kind, 2). spreads: (kind,), standard deviations.

    table: (parent's kind, kind), logarithms of probabilities. A root has one row.
    """

    means: Floats
    spreads: Floats
    table: Floats


def learn_mixtures(
    skeleton: Skeleton, branches: Sequence[Branch], poses: Floats, kinds: int
) -> list[Mixture]:
    """poses: (pose, joint, 2) with y down. The last kind of each is broad, for what was not seen.

    A root has no offset. Its kinds are those of its first child's, so that its children agree.
    """
    samples, weights = _samples(skeleton, poses)
    parents = parent_nodes(branches)
    mixtures, memberships = [], []
    for node, branch in enumerate(branches):
        shown = branches[parents.index(node)] if branch.parent < 0 and node in parents else branch
        offsets = samples[:, shown.joint] - samples[:, shown.parent]
        there = known(offsets) & (shown.parent >= 0)
        means, spreads, member = _cluster(offsets[there], weights[there], kinds - 1)
        members = np.zeros((len(samples), len(means)))
        members[there, :-1] = member
        memberships.append(members)
        # One pose's worth of doubt goes to the broad kind, and one to kinds not seen together.
        usual = weights @ members + np.eye(len(means))[-1]
        usual /= usual.sum()
        above = memberships[parents[node]] if branch.parent >= 0 else np.ones((len(samples), 1))
        counts = (above.T * weights) @ members + usual
        mixtures.append(Mixture(means, spreads, np.log(counts / counts.sum(axis=1, keepdims=True))))
    return mixtures


def _samples(skeleton: Skeleton, poses: Floats) -> tuple[Floats, Floats]:
    """The poses and the rest pose from all round, also mirrored and turned, with their weights."""
    some = poses[spread_evenly(np.arange(len(poses)), MOST_POSES)]
    weights = np.full(len(some), len(poses) / max(len(some), 1))
    if (rest := skeleton.rest_pose) is not None:
        rest = rest / (skeleton.height or np.ptp(rest, axis=0).max() or 1)
        yaws = np.linspace(0, 2 * np.pi, REST_VIEWS, endpoint=False)[:, None]
        across = np.cos(yaws) * rest[:, 0] + np.sin(yaws) * rest[:, 1]
        some = np.concatenate([some, np.stack(np.broadcast_arrays(across, -rest[:, 2]), axis=-1)])
        weights = np.concatenate([weights, np.full(REST_VIEWS, REST_WEIGHT / REST_VIEWS)])
    some = np.where(known(some)[..., None], some, np.nan)
    both = np.concatenate([some, some[:, skeleton.mirrored] * [-1, 1]])
    turned = [both @ [[np.cos(t), np.sin(t)], [-np.sin(t), np.cos(t)]] for t in TURNS]
    return np.concatenate(turned), np.tile(weights, 2 * len(TURNS)) / (2 * len(TURNS))


def _cluster(offsets: Floats, weights: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Weighted k-means: means and spreads, with the broad kind last, and members (offset, kind)."""
    if not len(offsets):
        return np.zeros((1, 2)), np.array([UNKNOWN_LENGTH]), np.zeros((0, 0))
    length = max(np.sqrt(np.average((offsets**2).sum(axis=1), weights=weights)), LEAST_LENGTH)
    middle = np.average(offsets, axis=0, weights=weights)
    means = middle[None]
    for _ in range(count):
        for _ in range(8):
            squared = ((offsets[:, None] - means) ** 2).sum(axis=2)
            nearest = squared.argmin(axis=1)
            members = (nearest[:, None] == np.unique(nearest)).astype(float)
            totals = weights @ members
            means = (members.T * weights) @ offsets / totals[:, None]
        if len(means) == count or squared.min(axis=1).max() < LEAST_SPREAD**2:
            break
        means = np.vstack([means, offsets[(weights * squared.min(axis=1)).argmax()]])
    means = means[: len(totals)]
    scatter = weights @ (members * ((offsets[:, None] - means) ** 2).sum(axis=2)) / 2
    # As if each kind had one more pose, that is off by half the bone.
    spreads = np.sqrt((scatter + (length / 2) ** 2) / (totals + 1))
    broad = np.append(np.maximum(spreads, LEAST_SPREAD), length)
    return np.vstack([means, middle / 2]), broad, members
