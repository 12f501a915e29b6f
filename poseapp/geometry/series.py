"""Values that follow each other in time."""

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.scipy_parts import ndimage


def blurred(values: Floats, deviation: float) -> Floats:
    """Along the first axis, by a Gaussian of that many steps. The ends are held."""
    return np.asarray(ndimage.gaussian_filter1d(values, deviation, axis=0, mode="nearest"))


def marks_around(there: Bools, times: Floats) -> tuple[Ints, Ints, Floats]:
    """For marks (..., frame, joint): the marked frames before and after, and the time between.

    A marked frame is its own neighbour. Before the first mark and past the last, the time is inf.
    """
    frames, count = np.arange(len(times))[:, None], len(times)
    before = np.maximum.accumulate(np.where(there, frames, -1), axis=-2)
    after = np.flip(np.minimum.accumulate(np.flip(np.where(there, frames, count), -2), axis=-2), -2)
    outside = (before < 0) | (after == count)
    before, after = before.clip(0), after.clip(None, count - 1)
    return before, after, np.where(outside, np.inf, times[after] - times[before])


def vertex(before: float, top: float, after: float) -> float:
    """Where the parabola through three values a step apart peaks, from the middle one."""
    bend = 2 * top - before - after
    return (after - before) / (2 * bend) if bend > 0 else 0.0
