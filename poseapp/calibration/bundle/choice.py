"""Choosing among kinds of camera, and saying how uncertain the chosen ones are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.calibration.bundle.adjustment import point_errors
from poseapp.calibration.bundle.held_out import FOLDS, HeldOut, held_out
from poseapp.calibration.bundle.state import Bundle
from poseapp.geometry.two_views import masked_median
from poseapp.geometry.warps import fit_warps, warp_size

WORTH = 0.005  # The share of the held-out error that more unknowns must save.


@dataclass(frozen=True, eq=False)
class Chosen:
    """tried: each kind with its median held-out error in pixels."""

    bundle: Bundle
    checked: HeldOut | None
    tried: dict[str, float]

    @property
    def errors(self) -> dict[int, float]:
        """Each camera's median held-out error in pixels."""
        if self.checked is None:
            return {}
        errors = self.checked.errors.reshape(len(self.bundle.numbers), -1)
        medians = masked_median(errors, ~np.isnan(errors)).tolist()
        return {n: m for n, m in zip(self.bundle.numbers, medians, strict=True) if m < np.inf}


def choose(bundles: Sequence[Bundle], progress: Progress) -> Chosen:
    """The first of the bundles, unless a later one predicts held-out labels clearly better."""
    best, checked, tried = bundles[0], None, {}
    for done, bundle in enumerate(bundles):
        found = held_out(bundle, progress.part(done / len(bundles), (done + 1) / len(bundles)))
        if found is None:
            continue
        tried[bundle.kind] = float(np.nanmedian(found.errors))
        if checked is None or found.beats(checked, best.noise, WORTH):
            best, checked = bundle, found
    return Chosen(best, checked, {str(kind): error for kind, error in tried.items()})


def warps_of(chosen: Chosen) -> Floats:
    """How the cameras' errors would bend the points, as `geometry.warps` has it.

    The labels' noise gives the fields. Real labels also have habits, so the fields grow to the
    differences between the folds' cameras.
    """
    bundle, there = chosen.bundle, known(chosen.bundle.points)

    def relative(values: Floats) -> Floats:
        """At each point (point, 3, n); if the path is unknown, from the middle of its pose."""
        values = np.nan_to_num(values) * there[..., None, None]
        means = values.sum(axis=1) / np.maximum(there.sum(axis=1), 1)[:, None, None]
        return np.asarray((values - means[:, None] * (not bundle.path_known))[there])

    points = relative(bundle.points[..., None])[..., 0]

    def fields(shifts: Floats) -> Floats:
        return fit_warps(points, relative(shifts), anchored=len(bundle.held) >= 2)

    warps = fields(point_errors(bundle))
    if chosen.checked is None:
        return warps
    apart = np.moveaxis(chosen.checked.points - chosen.checked.points.mean(axis=0), 0, -1)
    # A point that changes the views that it follows jumps by more than the cameras differ.
    lengths = np.nan_to_num(np.linalg.norm(apart, axis=2, keepdims=True))
    apart *= np.minimum(1, 5 * np.median(lengths[there]) / np.maximum(lengths, 1e-30))
    jackknife = warp_size(fields(apart), points) * np.sqrt((FOLDS - 1) / FOLDS)
    return warps * max(1.0, jackknife / max(warp_size(warps, points), 1e-30))
