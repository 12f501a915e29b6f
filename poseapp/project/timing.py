"""Which of each camera's frames belongs to each of the project's."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Timing:
    """times: (frame,), the project's.

    nearest: (camera, frame), each camera's own frame then; -1 before and after its recording.
    late: (camera, frame), the seconds by which the project's frame follows that one.
    """

    times: Floats
    nearest: Ints
    late: Floats


def usual_interval(times: Floats) -> float:
    """The mean undoes the rounding of timestamps; the median keeps dropped frames out of it."""
    steps = np.diff(times)
    return float(steps[steps < 1.5 * np.median(steps)].mean())


def align(clocks: list[Floats], intervals: list[float]) -> Timing:
    """The first camera's frames, continued at its rate until the last camera stops.

    clocks: each camera's frames in project time. intervals: the usual time between them.
    """
    times = clocks[0]
    more = int((max(clock[-1] for clock in clocks) - times[-1]) / intervals[0] + 0.499)
    times = np.concatenate([times, times[-1] + intervals[0] * np.arange(1, more + 1)])
    nearest = np.array([_nearest(*each, times) for each in zip(clocks, intervals, strict=True)])
    late = np.array([times - clock[frames] for clock, frames in zip(clocks, nearest, strict=True)])
    return Timing(times, nearest, np.where(nearest >= 0, late, 0.0))


def _nearest(clock: Floats, interval: float, times: Floats) -> Ints:
    if np.array_equal(clock, times) and (np.diff(clock) > 1e-9).all():
        return np.arange(len(times))
    after = np.searchsorted(clock, times).clip(0, len(clock) - 1)
    before = np.maximum(after - 1, 0)
    # The margins decide exact ties the same way whatever the rounding.
    nearest = np.where(times - clock[before] <= clock[after] - times + 1e-9, before, after)
    reach = 0.501 * interval
    return np.where((times >= clock[0] - reach) & (times <= clock[-1] + reach), nearest, -1)
