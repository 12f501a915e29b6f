"""From each camera's detections to the subjects."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.matching.doubts import Doubt, absences, lookalikes, meetings, throughout
from poseapp.matching.following import follow
from poseapp.matching.grouping import groups_of
from poseapp.matching.people import NOBODY, Anatomy, Footage
from poseapp.matching.person import Person, Stage, people_of
from poseapp.matching.pieces import Pieces, pieces_of
from poseapp.matching.prominence import lasting, merit, prominent, stays
from poseapp.matching.returning import reunited
from poseapp.matching.voting import Terms, terms_for, votes_among

SEVERAL_VIEWS = 1.2


@dataclass(frozen=True, eq=False)
class Matching:
    """owners: for each camera (detection,), a place in `subjects`, or NOBODY. Two detections of
        one frame have the same owner if they are parts of one person.

    subjects: for each person, the subject whose labels they fit, or NOBODY for a new one. New
        ones come last, the most prominent first.
    """

    owners: tuple[Ints, ...]
    subjects: tuple[int, ...]
    bystanders: int
    doubts: tuple[Doubt, ...]
    terms: Terms


def match(
    cameras: Sequence[Footage],
    clock: Floats,
    anatomy: Anatomy,
    progress: Progress,
    count: int | None = None,
    unwanted: Collection[int] = (),
) -> Matching:
    """Some camera must have a detection, and each detection a joint.

    clock: (instant,) in seconds, on which doubts are told.
    count: how many people to take; by default all but the bystanders.
    unwanted: subjects whose detections are recognised only to be left out.
    """
    views: list[Pieces] = []
    trails, first = [], 0
    for number, footage in enumerate(cameras):
        part = progress.part(0.4 * number / len(cameras), 0.4 * (number + 1) / len(cameras))
        trails.append(
            follow(footage.detected, footage.times, footage.interval, anatomy.twins, part)
        )
        views.append(pieces_of(footage, trails[-1], anatomy.twins, first))
        first = int(views[-1].pieces.max(initial=first - 1)) + 1
    with serial_blas():
        terms = terms_for(views, anatomy.twins, progress.part(0.4, 0.5))
        votes = votes_among(views, terms, anatomy.twins, progress.part(0.5, 0.9))
    stage = Stage(views, terms, anatomy, clock)
    people = _lasting(people_of(stage, groups_of(views, votes, progress.part(0.9, 1.0))))
    wanted = count and count + len(unwanted)
    people = reunited(people, max(people, key=merit), wanted)
    people = sorted((each for each in people if each.subject not in unwanted), key=merit)[::-1]
    chosen, others, doubts = _cast(people, count)

    doubts += meetings(chosen)
    if len(chosen) + len(others) > 1:
        forced = {doubt.camera for doubt in doubts}
        doubts += [each for each in lookalikes(chosen, votes, first) if each.camera not in forced]
    doubts += absences(chosen)
    owners = []
    for camera, view in enumerate(views):
        own = np.full(len(trails[camera].trails), NOBODY)
        for number, person in enumerate(chosen):
            own[view.sources[person.detected.get(camera, np.zeros(0, int))]] = number
        owners.append(own[trails[camera].rows])
    subjects = tuple(person.subject for person in chosen)
    return Matching(tuple(owners), subjects, len(others), tuple(doubts), terms)


def _lasting(people: list[Person]) -> list[Person]:
    longest = max(len(person.ticks) for person in people if person.detected)
    return [person for person in people if person.subject != NOBODY or lasting(person, longest)]


def _cast(
    people: list[Person], count: int | None
) -> tuple[list[Person], list[Person], list[Doubt]]:
    """The subjects and the bystanders among people who come in the order of their merit."""
    labelled = [person for person in people if person.subject != NOBODY]
    new = [person for person in people if person.subject == NOBODY]
    if not any(person.detected for person in people):
        return [], [], []
    leader, stage = people[0], people[0].stage
    filled = [c for c, view in enumerate(stage.views) if (view.sources != NOBODY).any()]
    chosen = [person for person in labelled if person.detected][:count]
    # Without a calibration to say otherwise, the sole subject is the one who was filmed.
    presumed = not chosen and len(labelled) == 1 and count in (None, 1)
    if presumed and not _contradicted(labelled[0], filled):
        chosen, count = labelled, 1
    if count is not None:
        chosen += new[: count - len(chosen)]
    elif len(filled) > 1 and leader.views < SEVERAL_VIEWS:
        chosen = chosen or new[:1]
    else:
        chosen += [each for each in new if prominent(each, leader) and stays(each, leader)]
    others = [person for person in people if person.detected and person not in chosen]
    if len(chosen) != 1:
        return chosen, others, []

    sole, doubts = chosen[0], []
    for camera in filled:
        alone = [p for p in others if p.subject == NOBODY and list(p.detected) == [camera]]
        if alone and camera not in sole.detected and not _contradicted(sole, [camera]):
            sole = sole.joined(alone[0])
            others.remove(alone[0])
            doubts.append(throughout("unmatched", 0, sole, camera, alone[0].rows[camera]))
    return ([sole], others, doubts) if sole.detected else _cast(new, count)


def _contradicted(person: Person, cameras: list[int]) -> bool:
    """Whether a calibration would have found them in those cameras."""
    trusted = person.stage.terms.trusted
    seeing = [camera for camera, rows in enumerate(person.rows) if len(rows) and trusted[camera]]
    return bool(seeing) and all(trusted[camera] for camera in cameras)
