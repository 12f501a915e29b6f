"""Following everyone through the frames of one view."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.evidence.network.people import Person, dressed_alike, find_near, find_people, follow
from poseapp.evidence.network.scoring import Network
from poseapp.media.source import Frame

MOST_PEOPLE = 5
# A search costs as much as following someone through fifty frames.
LEAST_PERIOD, PLANNED_SEARCHES, MOST_SEARCHES = 16, 3, 8
# Frames for which a lost person is followed from where they were, and looked for around there.
PATIENCE, MEMORY = 3, 9
KEPT_BYTES = 200 << 20


@dataclass(eq=False)
class Track:
    """One person in one view. people: by position in the list of frames."""

    camera: int
    people: dict[int, Person] = field(default_factory=dict)

    @property
    def colours(self) -> Floats:
        return np.asarray(np.median([person.colours for person in self.people.values()], axis=0))


def tracks_in(
    network: Network,
    camera: int,
    picture: Callable[[int], Frame | None],
    count: int,
    progress: Progress,
) -> list[Track]:
    """Each of the `count` pictures is asked for once, in rising order."""
    tracks: list[Track] = []
    recent: deque[tuple[int, Frame]] = deque()
    period = max(LEAST_PERIOD, -(-count // PLANNED_SEARCHES))
    searched = -period
    for step in range(count):
        progress.report(step / count, "Finding people")
        if (frame := picture(step)) is None:
            continue
        found: list[Person] = []
        for track in sorted(tracks, key=lambda track: -max(track.people)):
            latest = max(track.people)
            gap = step - latest
            if gap <= PATIENCE and _extend(network, track, tracks, latest, step, frame):
                continue
            if gap <= MEMORY and gap % PATIENCE == 1:
                found += find_near(network, frame, track.people[latest])
        nobody = not found and not _present(tracks, step)
        if step - searched >= (count / MOST_SEARCHES if nobody else period):
            found, searched = found + find_people(network, frame), step
        for person in found:
            if len(_present(tracks, step)) < MOST_PEOPLE and _is_new(person, tracks, step):
                tracks.append(Track(camera, {step: person}))
                _trace_back(network, tracks, recent, progress.silent())
        recent.append((step, frame))
        while len(recent) > period or len(recent) * frame.nbytes > KEPT_BYTES:
            recent.popleft()
    return tracks


def _trace_back(
    network: Network, tracks: list[Track], recent: deque[tuple[int, Frame]], progress: Progress
) -> None:
    """Follow the newest track into the frames before it was found."""
    track = tracks[-1]
    for step, frame in reversed(recent):
        progress.report(0)
        earliest = min(track.people)
        if earliest - step > PATIENCE:
            return
        _extend(network, track, tracks, earliest, step, frame)


def _extend(
    network: Network, track: Track, tracks: list[Track], source: int, step: int, frame: Frame
) -> bool:
    person = follow(network, frame, track.people[source])
    # The network slides from one person to another where they overlap.
    if person is None or not dressed_alike(person.colours, track.colours):
        return False
    if not _is_new(person, tracks, step):
        return False
    track.people[step] = person
    return True


def _present(tracks: list[Track], step: int) -> list[Person]:
    return [track.people[step] for track in tracks if step in track.people]


def _is_new(person: Person, tracks: list[Track], step: int) -> bool:
    return not any(person.same_as(other) for other in _present(tracks, step))
