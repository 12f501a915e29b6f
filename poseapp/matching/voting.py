"""What each instant says for and against two cameras' pieces being one person."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, spread_evenly
from poseapp.base.progress import Progress
from poseapp.matching.disagreement import by_rays, by_shape
from poseapp.matching.lines import off_lines, shared_geometry
from poseapp.matching.people import NOBODY
from poseapp.matching.pieces import PIXELS, Pieces

SAMPLE = 24  # Instants from which the cameras' agreement is judged.
MOST_PAIRS = 8_000  # Of poses, compared at once.
MOST_LAG, LAG_STEP = 2.0, 1 / 30  # Seconds.
BETTER = 0.8  # A lag must cut the disagreement to this share.
TOLERANCE = 2.5  # Times the usual disagreement of one person: there a vote turns against.
# The distance from the cameras' shared epipolar lines that is as good as none, as a share of that
# limit, and how many times worse a pair can count for lying off them.
ON_LINES, OFF_LINES = 0.5, 4.0


class Measure(NamedTuple):
    """good: a disagreement that needs no explaining. limits: between which a vote turns."""

    of: Callable[[Floats, Floats, Ints], Floats]
    good: float
    limits: tuple[float, float]


RAYS = Measure(by_rays, 0.02, (0.06, 0.15))
SHAPE = Measure(by_shape, 0.012, (0.025, 0.06))


@dataclass(frozen=True, eq=False)
class Terms:
    """How each camera is compared with the others.

    lags: seconds to add to its clock. trusted: whether it has a calibration that fits.
    """

    lags: tuple[float, ...]
    trusted: tuple[bool, ...]

    def measure(self, first: int, second: int) -> Measure:
        return RAYS if self.trusted[first] and self.trusted[second] else SHAPE


class Votes(NamedTuple):
    """For pairs of pieces (pair, 2): the sum of their votes, each from -1 to 1, and how many."""

    pairs: Ints
    sums: Floats
    counts: Ints


def terms_for(views: Sequence[Pieces], twins: Ints, progress: Progress) -> Terms:
    """Cameras are often matched before they are synchronized, or with a wrong calibration."""
    lags, trusted = [0.0] * len(views), [view.footage.path is not None for view in views]
    filled = [camera for camera, view in enumerate(views) if len(view.frames)]

    def usual(camera: int, other: int, measure: Measure, lag: float) -> float:
        return _usual(views[camera], views[other], lag - lags[other], measure, twins)

    for done, camera in enumerate(filled[1:], 1):
        progress.report(done / len(filled), "Comparing the cameras")
        other = max(filled[:done], key=lambda each: len(np.unique(views[each].frames)))
        measure = Terms(tuple(lags), tuple(trusted)).measure(camera, other)
        lags[camera] = _lag(views[camera], views[other], lags[other], measure, twins)

    calibrated = [camera for camera in filled if trusted[camera]]
    for camera in calibrated:
        rays, shape = (
            min((usual(camera, c, m, lags[camera]) for c in calibrated if c != camera), default=0)
            for m in (RAYS, SHAPE)
        )
        trusted[camera] = rays < RAYS.limits[1] / 1.5 or shape > SHAPE.limits[0]
    return Terms(tuple(lags), tuple(trusted))


def votes_among(views: Sequence[Pieces], terms: Terms, twins: Ints, progress: Progress) -> Votes:
    pairs, votes = [np.zeros((0, 2), int)], [np.zeros(0)]
    cameras = list(combinations(range(len(views)), 2))
    for done, (a, b) in enumerate(cameras):
        # The faster camera is the better one to interpolate.
        a, b = sorted((a, b), key=lambda camera: -views[camera].footage.interval)
        first, second, measure = views[a], views[b], terms.measure(a, b)
        if (first.sources == NOBODY).all() and (second.sources == NOBODY).all():
            continue
        lag = terms.lags[a] - terms.lags[b]
        limit = np.clip(TOLERANCE * _usual(first, second, lag, measure, twins), *measure.limits)
        matrix = _geometry(first, second, lag, limit, twins) if measure is SHAPE else None
        crowd = int(np.bincount(second.frames).max(initial=1))
        cuts = np.unique(np.searchsorted(first.frames, first.frames[:: MOST_PAIRS // crowd + 1]))
        for part in np.split(np.arange(len(first.frames)), cuts[1:]):
            progress.report(done / len(cameras), "Matching the views")
            rows, others, costs = _compared(first, second, part, lag, measure, twins)
            # Below the noise, one disagreement is no better than another.
            costs = np.hypot(costs, 0.1 * limit)
            ranks = costs
            if matrix is not None:
                # It only ranks the pairs, for it may not hold for everyone or throughout.
                seen = second.marks_at(others, first.times[rows] + lag)[..., PIXELS]
                off = off_lines(matrix, first.pixels[rows], seen) / (ON_LINES * limit)
                ranks = costs * off.clip(1, OFF_LINES)
            odds = np.minimum(limit / costs, _rivals(rows, others, ranks) / ranks)
            pairs.append(np.column_stack([first.pieces[rows], second.pieces[others]]))
            votes.append(np.log2(odds).clip(-1, 1))
    every = np.concatenate(pairs)
    span = int(every.max(initial=0)) + 1
    keys, places = np.unique(every[:, 0] * span + every[:, 1], return_inverse=True)
    sums = np.bincount(places, np.concatenate(votes)).astype(float)
    return Votes(np.column_stack(np.divmod(keys, span)), sums, np.bincount(places))


def _compared(
    first: Pieces, second: Pieces, rows: Ints, lag: float, measure: Measure, twins: Ints
) -> tuple[Ints, Ints, Floats]:
    """Those rows of the first, the second's at the same instants, and their disagreements."""
    asked, others = second.during(first.times[rows] + lag)
    rows = rows[asked]
    costs = measure.of(first.marks[rows], second.marks_at(others, first.times[rows] + lag), twins)
    told = np.isfinite(costs)
    return rows[told], others[told], costs[told]


def _sampled(
    first: Pieces, second: Pieces, lag: float, measure: Measure, twins: Ints
) -> tuple[Ints, Ints, Floats]:
    """As `_compared`, at some instants. None are given if the cameras share too few."""
    if len(first.frames) > 4 * len(second.frames):
        others, rows, costs = _sampled(second, first, -lag, measure, twins)
        order = np.argsort(rows, kind="stable")
        return rows[order], others[order], costs[order]
    frames = spread_evenly(np.unique(first.frames), SAMPLE)
    sample = np.flatnonzero(np.isin(first.frames, frames))
    rows, others, costs = _compared(first, second, sample, lag, measure, twins)
    end = len(rows) if len(np.unique(first.frames[rows])) > len(frames) / 3 else 0
    return rows[:end], others[:end], costs[:end]


def _least(keys: Ints, costs: Floats) -> Floats:
    """For each of the ascending keys."""
    return np.minimum.reduceat(costs, np.unique(keys, return_index=True)[1])


def _usual(first: Pieces, second: Pieces, lag: float, measure: Measure, twins: Ints) -> float:
    """The disagreement of the best pair at a typical instant; infinite if too few are shared."""
    rows, _, costs = _sampled(first, second, lag, measure, twins)
    return float(np.median(_least(first.frames[rows], costs))) if len(rows) else np.inf


def _lag(view: Pieces, other: Pieces, known_lag: float, measure: Measure, twins: Ints) -> float:
    """Zero, unless a shift of its clock lets people fit far better. known_lag: the other's."""

    def misfit(lag: float) -> float:
        rows, _, costs = _sampled(view, other, lag - known_lag, measure, twins)
        least = _least(rows, costs).clip(measure.good / 4, measure.limits[1])
        return float(np.exp(np.log(least).mean())) if len(least) >= SAMPLE / 2 else np.inf

    if not measure.good < (now := misfit(0.0)) < np.inf:
        return 0.0
    step = max(view.footage.interval, LAG_STEP)
    trials = step * np.arange(-int(MOST_LAG / step), int(MOST_LAG / step) + 1)
    costs = np.array([misfit(lag) for lag in trials])
    # Of the strides that fit about as well, the nearest.
    best = np.argmin(costs * (1 + 0.2 * np.abs(trials)))
    return float(trials[best]) if costs[best] < min(BETTER * now, measure.limits[0]) else 0.0


def _geometry(
    first: Pieces, second: Pieces, lag: float, limit: float, twins: Ints
) -> Floats | None:
    rows, others, costs = _sampled(first, second, lag, SHAPE, twins)
    likely = np.flatnonzero(costs < np.minimum(limit, _rivals(rows, others, costs)))
    seen = second.marks_at(others, first.times[rows] + lag)[..., PIXELS]
    trails = first.trails[rows] * len(second.trails) + second.trails[others]
    return shared_geometry(first.pixels[rows], seen, rows, trails, likely, ON_LINES * limit)


def _rivals(rows: Ints, others: Ints, costs: Floats) -> Floats:
    """For each pair, the least cost of giving either pose another partner."""
    return np.minimum(_rival(rows, costs), _rival(others, costs))


def _rival(rows: Ints, costs: Floats) -> Floats:
    """For each pair, the least cost among the other pairs of its row."""
    order = np.lexsort((costs, rows))
    rows, ranked = rows[order], costs[order]
    starts = np.searchsorted(rows, rows)
    other = starts + (starts == np.arange(len(rows)))
    rivals = np.empty(len(rows))
    rivals[order] = np.where(np.r_[rows, NOBODY][other] == rows, np.r_[ranked, 0][other], np.inf)
    return rivals
