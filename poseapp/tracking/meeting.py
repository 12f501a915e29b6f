"""One path through a gap, from the runs that set out from its two ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.tracking.doubts import KEY_DOUBT, unchecked
from poseapp.tracking.following import Course

MISSED = 0.6  # The share of its squared miss that adds to the variance of a run that has arrived.


class Path(NamedTuple):
    """points: (frame, joint, 3). doubts: (frame, joint). NaN and infinite where no run came."""

    points: Floats
    doubts: Floats


def met(courses: Sequence[Course], frames: Ints, times: Floats, size: float) -> Path:
    """Each joint from the run that fits it better. times: of all the project's frames."""
    runs = [_at(frames, times, course, size) for course in courses]
    points, doubts, gathered = (np.array(each) for each in zip(*runs, strict=True))
    weights = np.where(np.isfinite(doubts), 1 / gathered, 0.0)
    found = np.asarray(weights.any(axis=0))
    shares = weights / np.where(found, weights.sum(axis=0), 1)
    middle = (shares[..., None] * np.nan_to_num(points)).sum(axis=0)
    # The runs saw the same pictures, so their agreement makes neither any surer.
    apart = (((points - middle) / size) ** 2).mean(axis=-1)
    squares = (shares * np.where(weights > 0, doubts**2 + apart, 0)).sum(axis=0)
    return Path(
        np.where(found[..., None], middle, np.nan), np.where(found, np.sqrt(squares), np.inf)
    )


def _at(frames: Ints, times: Floats, course: Course, size: float) -> tuple[Floats, Floats, Floats]:
    """The run's points less its drift, their doubts, and the variance that it has gathered."""
    points, own, gathered = course.points, times[course.frames], course.gathered + 1e-12
    if course.goal is None:
        doubts = unchecked(gathered)
        gathered = doubts**2 - KEY_DOUBT**2
    else:
        # A Brownian bridge, as wide as the run expected and as its miss shows.
        miss, share = points[-1] - course.goal, gathered / gathered[-1]
        whole = gathered[-1] + MISSED * ((miss / size) ** 2).mean(axis=-1)
        points, gathered = points - share[..., None] * miss, share * whole
        doubts = np.sqrt(KEY_DOUBT**2 + gathered * (1 - share))
    points, doubts, gathered = (
        between(times[frames], own, each) for each in (points, doubts, gathered)
    )
    return points, np.where(np.isnan(doubts), np.inf, doubts), gathered


def between(times: Floats, own: Floats, values: Floats) -> Floats:
    """Values (time, ...) at their `own` times in any order, joined up; NaN beyond them."""
    order = np.argsort(own)
    place = np.interp(times, own[order], np.arange(len(own)), np.nan, np.nan)
    low, high = (order[way(np.nan_to_num(place)).astype(int)] for way in (np.floor, np.ceil))
    share = (place % 1).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - share) * values[low] + share * values[high])
