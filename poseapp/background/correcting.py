"""Bending a sweep so that clicked points of the background stand still."""

import numpy as np

from poseapp.background.bridging import bridge
from poseapp.background.pinning import CLICK_DEVIATION, Pins, pin
from poseapp.background.similarity import Complexes, as_complex, joined, radius_of, split
from poseapp.base.arrays import Floats, Ints, known
from poseapp.geometry.sweeps import centre_of

# The variance that stands for a lost step when a correction is shared out.
_LOST = 1e8
# The deviation of an interpolated step, as a part of its length.
_GUESSWORK = 0.25


def corrected(
    sweep: Floats, slips: Floats, size: tuple[int, int], clicks: Floats
) -> tuple[Floats, Floats]:
    """The sweep (frame, 4) and slips (frame,) that agree with the clicks.

    clicks: (n, 4), rows of point number, frame, x and y. A point counts once it is clicked in two
    frames. Between its clicks one point corrects the shift, and two also the roll and zoom.
    Earlier frames stay as they are, and later ones move as a whole.
    """
    clicks = _usable(clicks, len(sweep))
    if len(clicks) == 0:
        return sweep.copy(), slips.copy()
    frames, poses = np.unique(clicks[:, 1].astype(int), return_inverse=True)
    points = np.unique(clicks[:, 0], return_inverse=True)[1]
    pins = Pins(points, poses, as_complex(clicks[:, 2:] - centre_of(size)))
    # From here on, arrays of steps have one entry fewer than there are frames.
    lost = ~np.isfinite(slips[1:])
    variances = np.where(lost, _LOST, slips[1:] ** 2 + 1e-12)
    totals = np.add.reduceat(variances[: frames[-1]], frames[:-1])
    shares = variances * _each_step(1 / totals, frames, len(sweep))

    shifts, twists = split(sweep)
    pinned_shifts, pinned_twists = pin(
        shifts[frames], twists[frames], totals, pins, radius_of(size)
    )
    new_twists = _through(twists, frames, pinned_twists, shares)
    # A step was measured in its picture, so it turns and grows with that.
    turned = np.diff(shifts) * np.exp(new_twists - twists)[:-1]
    new_shifts = _through(shifts[0] + np.r_[0, np.cumsum(turned)], frames, pinned_shifts, shares)
    result = joined(new_shifts, new_twists)

    tied = _each_step(pins.spanning(), frames, len(sweep)) > 0
    guessed = np.r_[False, (lost & tied)[1:] & (lost & tied)[:-1], False]
    guessed[frames] = False
    bridge(result, guessed, pieces=np.r_[0, np.cumsum(lost & ~tied)])
    before, after = _steps(sweep, size), _steps(result, size)
    # A step that had to be changed is known no better than by that change.
    new_slips = np.hypot(slips[1:], np.linalg.norm(after - before, axis=1))
    vague = _GUESSWORK * np.linalg.norm(after, axis=1) * (guessed[1:] | guessed[:-1])
    new_slips[lost & tied] = np.hypot(np.sqrt(2) * CLICK_DEVIATION, vague[lost & tied])
    return result, np.r_[slips[0], new_slips]


def _usable(clicks: Floats, count: int) -> Floats:
    clicks = clicks[known(clicks) & (clicks[:, 1] >= 0) & (clicks[:, 1] < count)]
    points, frames = np.unique(np.unique(clicks[:, :2], axis=0)[:, 0], return_counts=True)
    return np.asarray(clicks[np.isin(clicks[:, 0], points[frames > 1])])


def _each_step(values: Floats | Ints, frames: Ints, count: int) -> Floats:
    """A value for each gap between the frames, repeated for its steps; 0 outside them."""
    return np.repeat(np.r_[0.0, values, 0.0], np.diff(np.r_[0, frames, count - 1]))


def _through(values: Complexes, frames: Ints, wanted: Complexes, shares: Floats) -> Complexes:
    """The values bent to be `wanted` at the frames, each step taking its share of its gap."""
    gaps = np.r_[0, np.diff(wanted - values[frames]), 0]
    bends = shares * np.repeat(gaps, np.diff(np.r_[0, frames, len(values) - 1]))
    return np.asarray(values + np.r_[0, np.cumsum(bends)])


def _steps(sweep: Floats, size: tuple[int, int]) -> Floats:
    """(frame - 1, 4), all in pixels of the picture."""
    shifts, twists = split(sweep)
    return joined(np.diff(shifts) * np.exp(-twists[:-1]), np.diff(twists) * radius_of(size))
