"""Which clicks would take the most off the expected error, under a Gaussian model of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.scipy_parts import ndimage


class Choices(NamedTuple):
    """Joints that could be clicked. places: (choice,), their numbers among all the points.

    slopes: (choice, camera, 2, 3), of each view's pixel, in deviations of a click.
    free: (choice, camera), where there can be a click. views: (choice,), how many have a label.
    appeal: (choice,), a factor on the gain.
    """

    places: Ints
    slopes: Floats
    free: Bools
    views: Ints
    appeal: Floats


def shortlist(spreads: Floats, most: int) -> tuple[Ints, Ints]:
    """Frames and joints: for each joint, the peaks of its spread (frame, joint), then other highs.

    Every joint has its share, since a hip that is fairly sure still moves all the rest.
    """
    peaks = spreads == ndimage.maximum_filter1d(spreads, 3, axis=0)
    frames = np.argsort(-spreads * np.where(peaks, 1, 0.6), axis=0, kind="stable")[:most]
    joints = np.broadcast_to(np.arange(spreads.shape[1]), frames.shape)
    kept = spreads[frames, joints] > 0
    return frames[kept], joints[kept]


def _best_views(own: Floats, slopes: Floats, free: Bools, counts: Ints) -> tuple[Ints, Floats]:
    """For each choice its best cameras (choice, 2), padded with -1, and what they would tell.

    That is the inverse of the joint's covariance `own` plus the clicks'.
    """
    rows, free = np.arange(len(own)), free.copy()
    cameras, information = np.full((len(own), 2), -1), np.zeros(own.shape)
    for turn in range(2):
        tried = information[:, None] + slopes.mT @ slopes
        left = np.linalg.solve(np.eye(3) + own[:, None] @ tried, own[:, None])
        best = np.where(free, np.trace(left, axis1=2, axis2=3), np.inf).argmin(axis=1)
        taken = free[rows, best] & (counts > turn)
        cameras[taken, turn], information[taken] = best[taken], tried[rows, best][taken]
        free[rows, best] = False
    return cameras, information @ np.linalg.inv(np.eye(3) + own @ information)


def best_clicks(
    variances: Floats, covariances: Floats, choices: Choices, worth: Floats
) -> Iterator[tuple[int, int]]:
    """Each next choice and camera, as if those before it had been clicked.

    variances: (point,), the traces of their covariances. covariances: (point, 3, choice, 3).
    worth: (point,), how much each one's error counts. The aim is the sum of their deviations.
    """
    places, slopes = choices.places, choices.slopes
    free, views, appeal = choices.free.copy(), choices.views.copy(), choices.appeal.copy()
    together = np.ascontiguousarray(covariances.transpose(2, 0, 1, 3), dtype=np.float32)
    while free.any():
        own = together[np.arange(len(places)), places].astype(float)
        # The model takes one ray for enough, but a fit finds the wrong place on it too often.
        cameras, told = _best_views(own, slopes, free, np.where(views > 0, 1, 2))
        moved = together.reshape(len(places), -1, 3) @ told.astype(np.float32)
        drops = (moved.reshape(len(places), -1, 9) * together.reshape(len(places), -1, 9)).sum(2)
        after = (variances - drops).clip(0)
        gains = (np.sqrt(variances) - np.sqrt(after)) @ worth / (cameras >= 0).sum(axis=1).clip(1)
        best = int(np.where(free.any(axis=1), gains * appeal, -np.inf).argmax())
        for camera in cameras[best][cameras[best] >= 0].tolist():
            free[best, camera] = False
            yield best, camera
        views[best], appeal[best], variances = 2, 1.0, after[best]
        together -= (moved[best] @ together[best, places].mT).reshape(together.shape)
