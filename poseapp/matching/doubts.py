"""Where the subjects may have been mixed up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from poseapp.base.arrays import Floats, Ints, nearest_in
from poseapp.matching.people import NOBODY, mean_of, sizes_of
from poseapp.matching.person import Person
from poseapp.matching.voting import Votes

CLOSE = 0.25  # Between two people's middles, in sizes.
ABSENCE = 0.5  # Seconds.
CLEAR = 0.1  # The mean vote that ties a view to the others.


@dataclass(frozen=True)
class Doubt:
    """people: their places in the result. first, last: instants of the clock.

    why: they are "close" in every view; one is "absent" from all; `camera` fits the other views
        about as well with someone else ("alike"), or not at all ("unmatched").
    """

    why: Literal["close", "absent", "alike", "unmatched"]
    people: tuple[int, ...]
    first: int
    last: int
    camera: int | None = None


def meetings(people: Sequence[Person]) -> Iterator[Doubt]:
    for (a, first), (b, second) in combinations(enumerate(people), 2):
        stage, distances = first.stage, np.full(len(first.stage.clock), np.nan)
        for camera in first.detected.keys() | second.detected.keys():
            if len(first.rows[camera]) and len(second.rows[camera]):
                one, other = _course(first, camera), _course(second, camera)
                between = np.linalg.norm(one[:, :2] - other[:, :2], axis=1)
                distances = np.fmax(distances, between / np.maximum(one[:, 2], other[:, 2]))
        close = np.flatnonzero(distances < CLOSE)
        for run in np.split(close, np.flatnonzero(np.diff(stage.clock[close]) > ABSENCE) + 1):
            if len(run):
                yield Doubt("close", (a, b), int(run[0]), int(run[-1]))


def absences(people: Sequence[Person]) -> Iterator[Doubt]:
    for number, person in enumerate(people):
        stage, times = person.stage, person.ticks * person.stage.interval
        steps = np.diff(times)
        # A detector may have been run on every tenth frame only.
        least = max(ABSENCE, 2.5 * float(np.median(steps))) if len(steps) else 0
        for gap in np.flatnonzero(steps > least):
            first, last = stage.instant(times[gap]) + 1, stage.instant(times[gap + 1]) - 1
            yield Doubt("absent", (number,), first, max(first, last))


def lookalikes(people: Sequence[Person], votes: Votes, count: int) -> Iterator[Doubt]:
    """count: of the pieces."""
    owners, cameras = np.full(count, NOBODY), np.full(count, NOBODY)
    for number, person in enumerate(people):
        for camera, (view, rows) in enumerate(zip(person.stage.views, person.rows, strict=True)):
            owners[view.pieces[rows]], cameras[view.pieces[rows]] = number, camera
    for number, person in enumerate(people):
        own = (owners[votes.pairs] == number).all(axis=1)
        for camera, rows in person.detected.items():
            cast = own & (cameras[votes.pairs] == camera).any(axis=1)
            if votes.sums[cast].sum() < CLEAR * votes.counts[cast].sum():
                yield throughout("alike", number, person, camera, rows)


def throughout(
    why: Literal["alike", "unmatched"], number: int, person: Person, camera: int, rows: Ints
) -> Doubt:
    first, last = map(person.stage.instant, person.stage.views[camera].times[rows[[0, -1]]])
    return Doubt(why, (number,), first, last, camera)


def _course(person: Person, camera: int) -> Floats:
    """(instant, 3): the middle and the size in one view, also while they are briefly hidden."""
    stage, rows = person.stage, person.rows[camera]
    times, pixels = stage.times(camera)[rows], stage.views[camera].pixels[rows]
    values = np.column_stack([mean_of(pixels, 1), sizes_of(pixels)])
    course = np.column_stack([np.interp(stage.clock, times, column) for column in values.T])
    course[np.abs(times[nearest_in(times, stage.clock)] - stage.clock) > ABSENCE] = np.nan
    return course
