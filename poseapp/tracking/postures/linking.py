"""Choosing the detections that make one walk or one swing (Fossati et al., section IV-A).

The states of the Viterbi search (eq. 15) are the detections themselves. A link may pass over any
number of frames, and over key postures that were missed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.background.similarity import Complexes
from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.progress import Progress
from poseapp.tracking.postures.detection import Detection

TEMPOS = np.geomspace(0.7, 1.6, 9)  # Times the library's duration of a step.
TEMPO_DOUBT, SIZE_DOUBT = 0.25, 0.07  # Of their logarithms.
MOST_STEPS = 8  # In one link, unless the user has marked its end.
MISSED = 1.0  # The cost of a key posture that was not seen.
PAR, WORTH = 0.6, 20.0  # Of the best score: what earns nothing, and what the whole of it would.
MARKED = 1e4
IMPACT, DOWNSWING = 2, 0.4  # Its place among the postures, and its share of the time to the finish.
BEAM = 250  # The best of the detections that a link could start from.


class Gait(NamedTuple):
    """Of one step in the library: its seconds, and its length in sizes."""

    seconds: float
    length: float


class Linked(NamedTuple):
    """steps: for each detection, the key postures since the first, seen or not."""

    detections: list[Detection]
    steps: list[int]


class _Table(NamedTuple):
    times: Floats
    postures: Ints
    places: Floats
    headings: Floats
    sizes: Floats
    scores: Floats
    sights: Floats
    marked: Bools

    @staticmethod
    def of(detections: Sequence[Detection], times: Floats) -> "_Table":
        frames, *rest = map(np.array, zip(*detections, strict=True))
        return _Table(times[frames], *rest)

    def rewards(self) -> Floats:
        """Eq. 12, as a logarithm."""
        return WORTH * (self.scores / max(self.scores.max(), 1e-9) - PAR)


def link_walk(
    detections: Sequence[Detection], times: Floats, gait: Gait, progress: Progress
) -> Linked:
    """The likeliest walk through all that are marked. times: of the camera's frames.

    The two postures, one for each foot in front, take turns.
    """
    if not (detections := sorted(detections, key=lambda each: each.frame)):
        return Linked([], [])
    table = _Table.of(detections, times)
    earned = table.rewards()
    rewards = (earned + MARKED * table.marked)[:, None]
    totals, tempos = rewards - 0.5 * (np.log(TEMPOS) / TEMPO_DOUBT) ** 2, np.arange(len(TEMPOS))
    came, taken = np.full((2, *totals.shape), -1)
    for end in range(len(detections)):
        progress.report(end / len(detections), "Linking key postures")
        if not len(starts := _starts(table, end, gait)):
            continue
        if not table.marked[end]:
            starts = starts[np.argsort(-totals[starts].max(axis=1))[:BEAM]]
        costs, steps = _moves(table, starts, end, gait)
        # A step earns by the time that it takes, or a hasty walk would win by their number.
        longer = (table.times[end] - table.times[starts]) / gait.seconds - 1
        costs -= (steps == 1) * (longer.clip(-1, 0.6) * (earned[starts] + earned[end]) / 2)[:, None]
        offers = totals[starts] - costs + rewards[end]
        best = offers.argmax(axis=0)
        better = offers[best, tempos] > totals[end]
        totals[end, better] = offers[best, tempos][better]
        came[end, better], taken[end, better] = starts[best][better], steps[best, tempos][better]
    end, tempo = map(int, np.unravel_index(totals.argmax(), totals.shape))
    chain = [end]
    while came[chain[0], tempo] >= 0:
        chain.insert(0, int(came[chain[0], tempo]))
    steps = np.cumsum([0, *taken[chain[1:], tempo]])
    return Linked([detections[n] for n in chain], steps.tolist())


def _starts(table: _Table, end: int, gait: Gait) -> Ints:
    """The detections from which a walker could get to this one."""
    now = table.times[end]
    if table.marked[end]:
        return np.flatnonzero(table.times < now)
    since = gait.seconds * np.array([MOST_STEPS * TEMPOS[-1], 0.8 * TEMPOS[0]])
    starts = np.arange(*np.searchsorted(table.times, now - since))
    reach = table.sizes[end] * gait.length * (1 + 1.5 * (now - table.times[starts]) / gait.seconds)
    apart = np.linalg.norm(table.places[starts] - table.places[end], axis=1)
    return np.asarray(starts[apart < reach])


def _moves(table: _Table, starts: Ints, end: int, gait: Gait) -> tuple[Floats, Floats]:
    """(start, tempo): the cost of each link (eq. 13, 14), and the steps that it takes."""
    seconds = (table.times[end] - table.times[starts])[:, None]
    odd = (table.postures[starts] != table.postures[end])[:, None]
    usual = gait.seconds * TEMPOS
    steps = np.maximum(2 * np.rint((seconds / usual - odd) / 2) + odd, 2 - odd)
    late = (seconds - steps * usual) / (0.06 + 0.03 * seconds)

    size, sight = table.sizes[end], complex(*table.sights[end])
    turn = np.angle(np.exp(1j * (table.headings[end] - table.headings[starts])))[:, None]
    ahead = np.exp(1j * (table.headings[starts, None] + turn / 2))
    length = steps * gait.length * size
    miss = ((table.places[end] - table.places[starts]) @ [1, 1j])[:, None] - length * ahead
    # The stride is less sure than the course, and far away a pixel is a long way in depth.
    doubts = [0.22 * length * ahead, 0.1j * length * ahead, 0.03 * sight, 0.05 * size, 0.05j * size]
    grown = np.log(size / table.sizes[starts, None]) / SIZE_DOUBT
    squares = late**2 + _mahalanobis(miss, doubts) + grown**2
    costs = (squares + turn**2 / (0.15 * steps)) / 2 + MISSED * (steps - 1)
    return np.minimum(costs, MARKED / 10), steps


def _mahalanobis(miss: Complexes, doubts: Sequence[Complexes | complex]) -> Floats:
    """The squared distance of vectors in the plane, under independent errors along `doubts`."""
    whole, skew = sum(np.abs(each) ** 2 for each in doubts), sum(each**2 for each in doubts)
    weighed = whole * np.abs(miss) ** 2 - (np.conj(skew) * miss**2).real
    return np.asarray(2 * weighed / (whole**2 - np.abs(skew) ** 2))


def link_swing(detections: Sequence[Detection], times: Floats, usual: Floats) -> Linked:
    """The postures in their order, at one place and facing one way. Some may be missing.

    usual: (posture,), when each comes in the library, in seconds. A video may be in slow motion.
    """
    # The top looks much like the finish, but between them the hands come down as in the address.
    usual = np.insert(usual, IMPACT, usual[1] + DOWNSWING * (usual[2] - usual[1]))
    again = [e._replace(posture=IMPACT) for e in detections if e.posture == 0 and not e.marked]
    stages = [e._replace(posture=e.posture + (e.posture >= IMPACT)) for e in detections]
    if not (detections := sorted(stages + again, key=lambda each: each.frame)):
        return Linked([], [])
    table = _Table.of(detections, times)
    rewards = table.rewards() + WORTH * PAR + MARKED * table.marked
    totals, came = rewards.copy(), np.full(len(detections), -1)
    for end, each in enumerate(detections):
        starts = np.flatnonzero((table.times < table.times[end]) & (table.postures < each.posture))
        if not len(starts):
            continue
        expected = usual[each.posture] - usual[table.postures[starts]]
        squares = (
            (np.log((table.times[end] - table.times[starts]) / expected) / 0.8) ** 2
            + ((table.places[starts] - each.place) ** 2).sum(axis=1) / (0.12 * each.size) ** 2
            + (np.angle(np.exp(1j * (table.headings[starts] - each.heading))) / 0.3) ** 2
            + (np.log(table.sizes[starts] / each.size) / SIZE_DOUBT) ** 2
        )
        offers = totals[starts] + rewards[end] - np.minimum(squares / 2, MARKED / 10)
        if offers.max() > totals[end]:
            totals[end], came[end] = offers.max(), starts[offers.argmax()]
    chain = [int(totals.argmax())]
    while came[chain[0]] >= 0:
        chain.insert(0, int(came[chain[0]]))
    found = [detections[n] for n in chain if detections[n].posture != IMPACT]
    found = [each._replace(posture=min(each.posture, 2)) for each in found]
    return Linked(found, [each.posture - found[0].posture for each in found])
