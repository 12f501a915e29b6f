"""How alike some poses and the library's frames are: by their angles, or as a camera sees them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats, Ints, known, unit
from poseapp.body.posing import Poses
from poseapp.geometry.ellipsoids import UPPER
from poseapp.priors.repertoire import Repertoire, between, in_root_frame


class Query(NamedTuple):
    """Poses at times, in any order. weights: (pose, coordinate), from 0 if unknown to 1.

    rays: (pose, joint, 3), to compare only what lies across them; NaN for a joint that is not
        seen, and zero for one whose depth is known.
    """

    times: Floats
    poses: Poses
    weights: Floats
    rays: Floats | None = None

    @staticmethod
    def sure(times: Floats, poses: Poses) -> "Query":
        return Query(times, poses, np.ones(poses.coordinates.shape))

    def only(self, rows: Ints | slice) -> "Query":
        poses = Poses(*(part[rows] for part in self.poses))
        rays = None if self.rays is None else self.rays[rows]
        return Query(self.times[rows], poses, self.weights[rows], rays)


class Likeness(NamedTuple):
    """values, weights: (pose, feature), such that weighted squares add up to squared sizes.

    squares: (pose, searched frame), those sums. seen: the share of a whole pose that they cover.
    library: the features (..., pose, feature) at its fractional frames (..., pose).
    """

    values: Floats
    weights: Floats
    squares: NDArray[np.float32]
    seen: float
    library: Callable[[Floats], Floats]


def likeness(repertoire: Repertoire, query: Query) -> Likeness:
    if query.rays is not None:
        return _across_rays(repertoire, query.poses, query.rays)
    values, weights = (
        query.poses.coordinates,
        query.weights * repertoire.levers**2 / len(query.times),
    )
    squares = np.hstack([-2 * weights * values, weights]).astype(np.float32) @ repertoire.table
    squares += (weights * values**2).sum(axis=1, keepdims=True).astype(np.float32)
    seen = weights.sum() / (repertoire.levers**2).sum()
    return Likeness(
        values, weights, squares, seen, lambda places: between(repertoire.poses.coordinates, places)
    )


def _across_rays(repertoire: Repertoire, poses: Poses, rays: Floats) -> Likeness:
    """A limb that was lifted to the wrong side has the wrong angles, but the right image."""
    count, there = len(rays), known(rays) & repertoire.joints_shown
    along = unit(np.nan_to_num(rays) @ poses.rotations)
    across = np.eye(3) - along[..., :, None] * along[..., None, :]
    across *= there[..., None, None]
    joints = in_root_frame(repertoire.body, poses.coordinates)
    values = np.einsum("pjab,pjb->pja", across, joints).reshape(count, -1)
    products = (across * (2 - np.eye(3)))[..., UPPER[0], UPPER[1]].reshape(count, -1)
    squares = np.hstack([-2 * values, products]).astype(np.float32) @ repertoire.joint_table
    squares += (values**2).sum(axis=1, keepdims=True).astype(np.float32)

    def library(places: Floats) -> Floats:
        found = between(repertoire.joints, places)
        flat = np.moveaxis(found.reshape(-1, *found.shape[-3:]), 0, 2)
        return np.moveaxis(flat @ across, 2, 0).reshape(*places.shape, -1)

    weights = np.repeat(there, 3, axis=1) / there.size
    seen = np.trace(across, axis1=-2, axis2=-1).mean() / 3
    return Likeness(values, weights, squares, seen, library)
