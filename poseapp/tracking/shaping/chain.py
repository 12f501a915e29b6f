"""The chain rule from points on a body to the unknowns of its poses."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.tree import Body, Motion
from poseapp.fitting.motion_terms import ROOT
from poseapp.geometry.rotations import cross, rotation_of


class Pulls(NamedTuple):
    """Errors (n,) of points (n, 3) on links, as `terms.Errors`.

    shares: how far along its link each point lies, from 0 to 1, and so follows its stretch.
    """

    frames: Ints
    links: Ints
    points: Floats
    shares: Floats
    values: Floats
    slopes: Floats
    weights: Floats


def summed(groups: Ints, count: int, weights: Floats, rows: Floats) -> Floats:
    """(count, m): the weighted sums of the rows (n, m) in each group."""
    sums = csc_array((weights, groups, np.arange(len(groups) + 1)), (count, len(groups)))
    return np.asarray(sums @ rows)


def stepped(body: Body, poses: Poses, steps: Floats) -> Poses:
    """steps: (pose, unknown): the root's shift in sizes, its turn, and the coordinates."""
    return Poses(
        poses.origins + body.size * steps[:, :3],
        rotation_of(steps[:, 3:ROOT]) @ poses.rotations,
        poses.coordinates + steps[:, ROOT:],
    )


def pose_slopes(body: Body, poses: Poses, pulls: Pulls) -> tuple[Floats, Floats]:
    """The gradient of half the squares and Gauss-Newton's diagonal, as `stepped` counts them."""
    count, links = len(poses.origins), len(body.links)
    _, frames, own = body.pose(*poses, twists=True)
    assert own is not None
    # About each root, lest a world whose origin is far away cost precision.
    twists = np.zeros((count, 1, ROOT + len(body.freedoms), 7))
    twists[:, 0, :ROOT, :6] = np.diag([body.size] * 3 + [1] * 3)
    twists[:, 0, ROOT:, :6] = own
    twists[:, 0, ROOT:, :3] += cross(own[..., 3:], poses.origins[:, None])
    twists = twists * np.vstack([np.ones((ROOT, links)), body.moves[body.owners]]).T[..., None]
    stretches = np.flatnonzero(body.motions == Motion.STRETCH)
    twists[:, body.owners[stretches], ROOT + stretches, 6] = body.size

    along = np.einsum("ni,ni->n", frames[pulls.frames, pulls.links, :, 2], pulls.slopes)
    moments = cross(pulls.points - poses.origins[pulls.frames], pulls.slopes)
    wrenches = np.column_stack([pulls.slopes, moments, (pulls.shares - 1) * along])
    products = np.einsum("ni,nj->nij", wrenches, np.column_stack([wrenches, pulls.values]))
    groups = pulls.frames * links + pulls.links
    sums = summed(groups, count * links, pulls.weights, products.reshape(-1, 56))
    weighed = twists @ sums.reshape(count, links, 7, 8)
    return weighed[..., 7].sum(axis=1), (weighed[..., :7] * twists).sum(axis=(1, 3))
