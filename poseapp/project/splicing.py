"""Putting newly fitted frames into a motion."""

import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.project.mapped import copy_to_change
from poseapp.project.model import Descent, Motion


class Splice(NamedTuple):
    """One subject's arrays for a run of the project's frames.

    own: by camera, its own frames during that run.
    doubted: rows as in Motion, which take the place of those in `own`.
    """

    subject: int
    frames: range
    own: Sequence[range]
    points: Floats
    covariances: Floats
    filled: Bools | None
    doubted: Ints


def spliced(motion: Motion, splices: Sequence[Splice], basis: str) -> Motion:
    """The result remembers where it differs from `motion`, so that only that need be saved."""
    runs = tuple((each.subject, frames) for each in splices for frames in (each.frames, *each.own))
    points = copy_to_change(motion.points, runs)
    doubted, shape = motion.doubted, points.shape[:3]
    covariances = (
        np.full((*shape, 6), np.nan, np.float32)
        if motion.covariances is None
        else copy_to_change(motion.covariances, runs)
    )
    filled = np.zeros(shape, bool) if motion.filled is None else motion.filled.copy()
    for each in splices:
        there = each.subject, slice(each.frames.start, each.frames.stop)
        points[there], covariances[there] = each.points, each.covariances
        filled[there] = False if each.filled is None else each.filled & known(each.points)
        old, (whose, where, when) = np.zeros(len(doubted), bool), doubted[:, :3].T.copy()
        for camera, own in enumerate(each.own):
            old |= (where == camera) & (when >= own.start) & (when < own.stop)
        doubted = np.vstack([doubted[~old | (whose != each.subject)], each.doubted])
    result = replace(
        motion,
        points=points,
        covariances=covariances,
        filled=filled if filled.any() else None,
        doubted=doubted,
        basis=basis,
    )
    object.__setattr__(result, "descent", Descent(weakref.ref(motion), runs))
    return result
