"""Recognising those whom every view had lost: by where they were, and by their build."""

from collections.abc import Iterator, Sequence

import numpy as np

from poseapp.matching.people import NOBODY, apart, mean_of, sizes_of
from poseapp.matching.person import Person
from poseapp.matching.prominence import prominent

CANDIDATES = 12  # Of those who come after someone has gone.
NEAR, FAR = 0.3, 3.0  # In sizes.
# Shares by which the limbs differ: what counts like one size of distance, and another body.
UNLIKE, OTHER = 0.02, 0.08
OVERLAP = 0.1  # The share of someone's time for which they may seem to be in two places.


def reunited(people: Sequence[Person], leader: Person, wanted: int | None) -> list[Person]:
    """wanted: how many prominent people there should be, if that is known."""
    people = sorted(people, key=lambda person: person.ticks[0])
    notable = [each.subject != NOBODY or prominent(each, leader) for each in people]
    links = []
    for a, b in _candidates(people):
        distance, unlike = _distance(people[a], people[b]), _unlike(people[a], people[b])
        near = distance < NEAR and unlike < OTHER
        if near or (notable[a] == notable[b] and (unlike < OTHER or (wanted and notable[a]))):
            away = max(people[b].ticks[0] - people[a].ticks[-1], 0) * leader.stage.interval
            links.append((not near, distance + unlike / UNLIKE + 0.1 * np.log1p(away), a, b))

    whole, homes = dict(enumerate(people)), np.arange(len(people))
    for far, _, first, second in sorted(links):
        a, b = int(homes[first]), int(homes[second])
        enough = wanted and notable[a] and sum(notable[home] for home in whole) <= wanted
        if a != b and not (far and enough) and _compatible(whole[a], whole[b]):
            whole[a], notable[a] = whole[a].joined(whole.pop(b)), notable[a] or notable[b]
            homes[homes == b] = a
    return list(whole.values())


def _candidates(people: Sequence[Person]) -> Iterator[tuple[int, int]]:
    starts = np.array([person.ticks[0] for person in people])
    for a, person in enumerate(people):
        if person.subject != NOBODY:
            # Labels may lie anywhere in the take.
            yield from ((a, b) for b, other in enumerate(people) if _compatible(person, other))
        else:
            after = person.ticks[-1] - OVERLAP * min(len(person.ticks), 30)
            first = max(int(np.searchsorted(starts, after)), a + 1)
            yield from ((a, b) for b in range(first, min(first + CANDIDATES, len(people))))


def _compatible(first: Person, second: Person) -> bool:
    if NOBODY not in (first.subject, second.subject):
        return False
    shared = len(np.intersect1d(first.ticks, second.ticks, assume_unique=True))
    return shared <= OVERLAP * min(len(first.ticks), len(second.ticks), 30)


def _distance(gone: Person, come: Person) -> float:
    """From where one was last seen to where the other first is, in the views that have both."""
    distances = []
    for view, old, new in zip(gone.stage.views, gone.rows, come.rows, strict=True):
        if len(old) and len(new):
            poses = view.pixels[[old[max(np.searchsorted(old, new[0]) - 1, 0)], new[0]]]
            distance = apart(poses[0], poses[1], gone.stage.anatomy.twins) / sizes_of(poses).max()
            distances.append(np.fmin(distance, FAR))
    return float(np.mean(distances or FAR))


def _unlike(first: Person, second: Person) -> float:
    differences = np.abs(np.log(first.build / second.build))
    return float(np.nan_to_num(mean_of(differences, 0), nan=UNLIKE))
