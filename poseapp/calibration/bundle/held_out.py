"""Judging cameras by labels that they were not fitted to."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.base.progress import Progress
from poseapp.calibration.bundle.adjustment import adjusted
from poseapp.calibration.bundle.state import Bundle
from poseapp.geometry.triangulation import CAUCHY_SCALE, prediction_errors, triangulate

FOLDS, RUNS = 4, 8
LEAST_POINTS = 28  # Two human poses.
STEPS = 2  # From the fit to all labels, these reach the fit to three quarters of them.


@dataclass(frozen=True, eq=False)
class HeldOut:
    """errors: (camera, frame, joint) in pixels, as `prediction_errors`; inf for no prediction.

    points: (fold, frame, joint, 3), as each fold's cameras put them.
    """

    errors: Floats
    points: Floats

    def beats(self, other: "HeldOut", noise: float, by: float) -> bool:
        """Whether the errors are smaller by that share, and by more than chance."""
        both = ~np.isnan(self.errors + other.errors)
        mine, theirs = (
            np.log1p((np.minimum(each.errors[both], 100 * noise) / (CAUCHY_SCALE * noise)) ** 2)
            for each in (self, other)
        )
        # The errors of one point in its several views are far from independent.
        chance = np.std(theirs - mine) / np.sqrt(max(both.any(axis=0).sum(), 1))
        return bool(np.mean(theirs - mine) > max(2 * chance, 1.5 * by * np.mean(theirs)))


def _folds(bundle: Bundle) -> list[Bools]:
    """Runs of frames, as neighbours share errors; but a moving camera needs part of each."""
    there = known(bundle.points)
    frames, joints = np.indices(there.shape)
    posed = there.any(axis=1)
    if bundle.scene.moving or posed.sum() < RUNS:
        numbers = frames + joints
    else:
        numbers = ((np.cumsum(posed) - 1) * RUNS // posed.sum())[frames]
    return [there & (numbers % FOLDS == fold) for fold in range(FOLDS)]


def held_out(bundle: Bundle, progress: Progress) -> HeldOut | None:
    """Each quarter of the points, with cameras fitted to the rest. None if there are too few."""
    if known(bundle.points).sum() < LEAST_POINTS:
        return None
    errors, points = np.full(bundle.labels[1].shape, np.nan), []
    for fold, held in enumerate(_folds(bundle)):
        fitted = adjusted(bundle, progress.part(fold / FOLDS, (fold + 1) / FOLDS), STEPS, 0, held)
        pixels, weights = fitted.labels
        found = prediction_errors(fitted.paths, pixels, weights * held, bundle.noise)
        tested = held & (weights > 0)
        errors[tested] = np.nan_to_num(found[tested], nan=np.inf)
        points.append(triangulate(fitted.paths, pixels, weights, bundle.noise))
    return HeldOut(errors, np.array(points))
