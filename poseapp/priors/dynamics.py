"""Scaled motion dynamics (Rosenhahn, Brox and Seidel, section 3.1).

Some poses are matched against the library at many time scales, and what the library does next, or
did before, or does between them, is carried over to the subject.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, spread_evenly
from poseapp.body.posing import Poses
from poseapp.geometry.rotations import nearest_rotation
from poseapp.priors.likeness import Query, likeness
from poseapp.priors.repertoire import RATE, STRIDE, Repertoire

SCALES = np.linspace(0.5, 2.0, 16)
CANDIDATES, APART = 16, 6  # Each is the best of so many searched frames.
MOST_POSES, MOST_MATCHES = 10, 4
POSTURE = 0.15  # What a steady difference counts for. People differ more in that than in motion.
NEARLY = 0.5  # A match whose cost is this share above the best counts 1/e as much.
# Nothing matches if the joints are so many sizes off, or so much of their motion is unexplained.
FARTHEST, UNEXPLAINED = 0.05, 0.5
MOST_SPEEDUP, CRAWL = 2.0, 0.1  # The latter in sizes a second.
FADES = 0.6  # Seconds. Eq. 19 keeps the last pose's miss for good, though much of it is passing.
RECALL, STEP = 0.2, 0.4  # Seconds: of poses to match, and to go on before matching again.


class Match(NamedTuple):
    """The library's frame `place` falls at `time`, and it is played `scale` times as fast.

    cost: in squared sizes. quality: from 0, no better than nothing, to 1.
    """

    place: float
    time: float
    scale: float
    cost: float
    quality: float

    def places(self, times: Floats) -> Floats:
        return self.place + RATE * self.scale * (times - self.time)


class Prediction(NamedTuple):
    """offsets: (coordinate,), how the subject's posture differs from the library's; not added.

    shown: (coordinate,), those that the library knows of.
    """

    poses: Poses
    offsets: Floats
    quality: float
    shown: Bools


def matches(
    repertoire: Repertoire, query: Query, wanted: Floats, scales: Floats = SCALES
) -> list[Match]:
    """Eq. 18, best first, among the clips that also last for the wanted times. None may do."""
    query = query.only(spread_evenly(np.arange(len(query.times)), MOST_POSES))
    if len(query.times) < 2:
        return []
    every = np.r_[query.times, wanted]
    middle = float(query.times.mean())
    lags, ends = RATE * (query.times - middle), RATE * (np.r_[every.min(), every.max()] - middle)
    values, weights, squares, seen, library = likeness(repertoire, query)
    places = _search(repertoire, squares, lags, ends, scales)
    if not len(places):
        return []

    firsts, lasts = (
        each[places.astype(int), None] for each in (repertoire.firsts, repertoire.lasts)
    )
    speeds, rows = np.zeros(len(places)), np.arange(len(places))
    for shifts, changes in (
        (np.linspace(-3, 3, 5), scales),
        (np.linspace(-1, 1, 5), np.linspace(-0.075, 0.075, 7)),
    ):
        shift, change = (each.ravel() for each in np.meshgrid(shifts, changes))
        tried, paces = places[:, None] + shift, (speeds[:, None] + change).clip(*scales[[0, -1]])
        found = library(tried[..., None] + paces[..., None] * lags)
        moving, steady = _split(values - found, weights)
        inside = (tried + paces * ends[0] >= firsts) & (tried + paces * ends[1] <= lasts)
        costs = np.where(inside, moving + POSTURE * steady, np.inf)
        best = rows, costs.argmin(axis=1)
        places, speeds = tried[best], paces[best]
    costs, unexplained = costs[best], moving[best] / max(_split(values, weights)[0], 1e-12)
    worst = np.maximum(costs / max(seen, 1e-12) / FARTHEST**2, unexplained / UNEXPLAINED)
    qualities = (2.5 * (1 - worst)).clip(0, 1)

    kept: list[Match] = []
    for row in np.argsort(costs):
        if qualities[row] > 0 and all(abs(places[row] - each.place) > APART for each in kept):
            kept.append(Match(places[row], middle, speeds[row], costs[row], qualities[row]))
    return kept[:MOST_MATCHES]


def _split(misses: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Weighted squares of misses (..., pose, coordinate): about their means, and of those."""
    weighted = misses * weights
    steady = (weighted.sum(axis=-2) ** 2 / np.maximum(weights.sum(axis=0), 1e-300)).sum(axis=-1)
    return np.einsum("...pc,...pc->...", weighted, misses) - steady, steady


def _search(
    repertoire: Repertoire,
    distances: NDArray[np.float32],
    lags: Floats,
    ends: Floats,
    scales: Floats,
) -> Floats:
    """The frames that are worth refining, by the sum of distances. Those come in as squares."""
    np.sqrt(np.abs(distances, out=distances), out=distances)
    count = distances.shape[1]
    best = np.full(-(-count // APART) * APART, np.inf, np.float32)
    for scale in scales:
        first, last = np.round(scale * ends / STRIDE).astype(int).tolist()
        if (starts := count - (last - first)) <= 0:
            break
        total = np.zeros(starts, np.float32)
        total[repertoire.room[:starts] < last - first] = np.inf
        for own, lag in zip(distances, np.round(scale * lags / STRIDE).astype(int), strict=True):
            total += own[lag - first :][:starts]
        np.minimum(best[-first:][:starts], total, out=best[-first:][:starts])
    frames = np.arange(0, len(best), APART) + best.reshape(-1, APART).argmin(axis=1)
    if len(frames) > CANDIDATES:
        frames = frames[np.argpartition(best[frames], CANDIDATES)[:CANDIDATES]]
    return np.asarray(STRIDE * frames[np.isfinite(best[frames])], float)


def carried(repertoire: Repertoire, match: Match, query: Query, wanted: Floats) -> Poses:
    """The library's poses at the wanted times, travelling as the subject does.

    Turning the library's path into the subject's frame is the adjoint of eq. 20, for all its
    steps at once. Its speed is then made the subject's (eq. 21).
    """
    then, own = repertoire.at(match.places(query.times)), query.poses
    turn = nearest_rotation((own.rotations @ then.rotations.mT).sum(axis=0))
    theirs, ours = (each.origins - each.origins.mean(axis=0) for each in (then, own))
    crawl = CRAWL * repertoire.body.size * np.linalg.norm(query.times - query.times.mean())
    speed = np.hypot(np.linalg.norm(ours), crawl) / np.hypot(np.linalg.norm(theirs), crawl)
    origins, rotations, coordinates = repertoire.at(match.places(wanted))
    travel = min(speed, MOST_SPEEDUP) * (origins - then.origins.mean(axis=0)) @ turn.T
    return Poses(own.origins.mean(axis=0) + travel, turn @ rotations, coordinates)


def predicted(
    repertoire: Repertoire, query: Query, wanted: Floats, scales: Floats = SCALES
) -> Prediction | None:
    """The mean of the best matches at the wanted times; None if nothing matches."""
    if not (found := matches(repertoire, query, wanted, scales)):
        return None
    shown = repertoire.shown[int(found[0].place)]
    found = [match for match in found if repertoire.shown[int(match.place), shown].all()]
    costs = np.array([match.cost for match in found])
    shares = np.exp((1 - costs / max(costs[0], 1e-12)).clip(None, 0) / NEARLY)
    times, count = np.r_[query.times, wanted], len(query.times)
    every = [carried(repertoire, match, query, times) for match in found]
    origins, rotations, coordinates = (
        np.average(part, axis=0, weights=shares) for part in zip(*every, strict=True)
    )
    misses = query.weights * (query.poses.coordinates - coordinates[:count])
    offsets = misses.sum(axis=0) / (query.weights.sum(axis=0) + 0.1)
    poses = Poses(origins[count:], nearest_rotation(rotations[count:]), coordinates[count:])
    return Prediction(poses, offsets, found[0].quality, shown)


def continued(repertoire: Repertoire, query: Query, wanted: Floats) -> Prediction | None:
    """From the query's last pose on, by the library's changes (eq. 19), forward or back in time.

    It matches again from its own poses as it goes, so it outlasts any one clip. It has fewer poses
    than were wanted if the library runs out.
    """
    parts, quality, shown = [], 1.0, np.ones(len(repertoire.levers), bool)
    while len(wanted):
        count = max(int((np.abs(wanted - query.times[-1]) <= STEP).sum()), 1)
        times, wanted = wanted[:count], wanted[count:]
        if (found := predicted(repertoire, query, np.r_[query.times[-1], times])) is None:
            break
        (origins, rotations, coordinates), last = found.poses, query.only(slice(-1, None)).poses
        turn = last.rotations[0] @ rotations[0].T
        since = np.abs(times - query.times[-1])[:, None]
        changed = coordinates[1:] + (last.coordinates - coordinates[0]) * np.exp(-since / FADES)
        poses = Poses(
            last.origins + origins[1:] - origins[0],
            turn @ rotations[1:],
            np.where(found.shown, changed, last.coordinates).clip(*repertoire.body.ranges[:2]),
        )
        parts.append(poses)
        quality, shown = min(quality, found.quality), shown & found.shown
        query = recent(Query.sure(np.r_[query.times, times], _joined([query.poses, poses])))
    if not parts:
        return None
    return Prediction(_joined(parts), np.zeros(len(repertoire.levers)), quality, shown)


def recent(query: Query) -> Query:
    """Its last poses: those of RECALL seconds, and at least three."""
    count = int((np.abs(query.times - query.times[-1]) <= RECALL + 1e-6).sum())
    return query.only(slice(-max(count, 3), None))


def _joined(parts: list[Poses]) -> Poses:
    return Poses(*map(np.concatenate, zip(*parts, strict=True)))
