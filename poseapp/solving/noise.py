"""How noisy each camera's labels are, learned from the errors that a fit leaves."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.fitting.motion_terms import LabelTerm
from poseapp.fitting.sightings import Sightings
from poseapp.geometry.triangulation import CAUCHY_SCALE, LEAST_NOISE

GROSS = 4.5  # Deviations. Gaussian noise goes beyond this once in 25,000 labels.
WIDEST_SCALE = 4 * CAUCHY_SCALE
BELIEF = 10.0  # What the common noise counts for in each camera's own, in labels.
GAUSSIAN_TAIL = np.sqrt(np.log(0.15) / np.log(0.5))  # The 85th percentile of errors over the 50th.


@dataclass(frozen=True, eq=False)
class LabelNoise:
    """deviations: (camera,), per axis, in pixels. heaviness: of the tails; 1 is Gaussian."""

    deviations: Floats
    heaviness: float = 1.2

    @property
    def typical(self) -> float:
        return float(np.median(self.deviations))

    @property
    def scale(self) -> float:
        """Of the Cauchy loss. Where errors are Gaussian, a narrow one would only waste labels."""
        return float(np.interp(self.heaviness, [1.02, 1.2], [WIDEST_SCALE, CAUCHY_SCALE]))

    def precision(self, sightings: Sightings) -> Floats:
        return np.asarray(sightings.weights / self.deviations[sightings.camera] ** 2)


def learned_noise(
    noise: LabelNoise, labels: LabelTerm, x: Floats, covariances: Floats, gross: Bools
) -> LabelNoise:
    """A label draws the fit towards itself, so each error is first enlarged by what that hides."""
    fitted, sightings = labels.at(x), labels.sightings
    spread = covariances.reshape(-1, 3, 3).take(labels.places, axis=0)
    hidden = np.einsum("nij,nij->n", fitted.slopes @ spread, fitted.slopes) / 2
    hidden *= labels.precision * labels.loss(x)[1]
    squares = sightings.weights * (fitted.errors**2).sum(axis=1) / np.maximum(1 - hidden, 0.05)
    telling = ~gross & (hidden < 0.9)
    if telling.sum() < BELIEF:
        return noise
    squares, cameras = squares[telling], sightings.camera[telling]
    common = np.median(squares)
    medians = np.full(len(noise.deviations), common)
    for camera in np.unique(cameras):
        own = squares[cameras == camera]
        medians[camera] = (len(own) * np.median(own) + BELIEF * common) / (len(own) + BELIEF)
    # Where a calibration is a little off, two cameras can always agree at the others' cost. So
    # only a camera that is far worse than the rest counts for much less.
    medians = common * (medians / max(common, 1e-12)).clip(0.7) ** np.where(
        medians > 9 * common, 1, 0.5
    )
    deviations = np.maximum(np.sqrt(medians / np.log(4)), LEAST_NOISE)
    middle, tail = np.percentile(np.sqrt(squares) / deviations[cameras], [50, 85])
    return LabelNoise(deviations, float(np.clip(tail / max(middle, 1e-9) / GAUSSIAN_TAIL, 1, 2)))
