"""Where to look in a frame, and the search there: in 3D, or in one view."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.evidence.scores import Look, Scores
from poseapp.geometry.camera import Camera
from poseapp.pictorial.grid import Grid
from poseapp.pictorial.planar import PlanarModel
from poseapp.proposing.expecting import Expected, Tracks
from poseapp.proposing.flat import best_flat
from poseapp.proposing.following import lost
from poseapp.proposing.search import Proposal, Search
from poseapp.proposing.witnesses import Witness, look_at, middle_of

# In units of the body's size.
VAGUE, HOPELESS = 0.35, 1.5  # The deviation of a place that comes from other frames.
HINTED = 0.25  # That of a place from a box or a few clicks.
MARGIN, MOST_SIDE = 0.35, 1.9
OFF_CENTRE = 0.2
MOST_LOOKS = 3

Scorer = Callable[[int, Mapping[int, Look]], Mapping[int, Scores]]


class Hints(NamedTuple):
    """Of a frame, where the subject's middle is, or None.

    stated: as the user says, whatever other frames do. sought: if those say too little.
    """

    stated: Callable[[int], Floats | None]
    sought: Callable[[int], Floats | None]


class Place(NamedTuple):
    """doubt: in units of the body's size. pose: what to expect there."""

    middle: Floats
    doubt: float
    pose: Expected


def places(frame: int, tracks: Tracks, hints: Hints) -> Iterator[Place]:
    """Where to look, best first."""
    pose, own = tracks.expected(frame), tracks.expected(frame, own=True)
    unknown = Expected(np.full_like(pose.points, np.nan), np.full(len(pose.points), np.inf))
    if (stated := hints.stated(frame)) is not None:
        yield Place(stated, HINTED, unknown)
        return
    doubt = float(np.median(own.deviations))
    if doubt < VAGUE:
        yield Place(middle_of(own.points), doubt, pose)
    if (sought := hints.sought(frame)) is not None:
        yield Place(sought, HINTED, unknown)
    if doubt >= VAGUE and (surest := own.deviations.min()) < HOPELESS:
        yield Place(middle_of(own.points[own.deviations < 2 * surest + VAGUE]), VAGUE, pose)


class Sighted(NamedTuple):
    cameras: list[int]
    witnesses: list[Witness]
    grid: Grid


@dataclass(frozen=True, eq=False)
class InSpace:
    """cameras, hand: of a frame, those that serve, and the user's labels (camera, joint, 2).

    Its proposals have a row for each camera number, up to the last that served.
    """

    search: Search
    up: Floats
    cameras: Callable[[int], Mapping[int, Camera]]
    hand: Callable[[int], Floats]
    score: Scorer
    hints: Hints

    def looks(self, frame: int, middle: Floats) -> dict[int, Look]:
        size, cameras = self.search.anatomy.size, self.cameras(frame)
        looks = {n: look_at(camera, middle, size, self.up) for n, camera in cameras.items()}
        return {number: look for number, look in looks.items() if look is not None}

    def first(
        self, frame: int, tracks: Tracks, progress: Progress
    ) -> tuple[Sighted, Proposal] | None:
        size, cameras, hand = self.search.anatomy.size, self.cameras(frame), self.hand(frame)
        found = None
        for middle, doubt, expected in places(frame, tracks, self.hints):
            extent = (
                np.ptp(expected.points, axis=0).max() / size
                if known(expected.points).all()
                else 1.0
            )
            for _ in range(MOST_LOOKS):
                if not (looks := self.looks(frame, middle)):
                    break
                scores = self.score(frame, looks)
                witnesses = [
                    Witness(cameras[n], look, scores.get(n), hand[n]) for n, look in looks.items()
                ]
                side = min(max(extent, 0.8) + MARGIN + 2 * doubt, MOST_SIDE) * size
                seen = Sighted(
                    list(looks), witnesses, Grid.around(middle, side, self.search.settings.cells)
                )
                found = seen, self.again(seen, expected, progress)
                if lost(found[1]):
                    break
                before, middle, doubt = middle, middle_of(found[1].points), doubt / 3
                if np.linalg.norm(middle - before) < OFF_CENTRE * size:
                    return found
            if found is not None and not lost(found[1]):
                break
        return found

    def again(self, seen: Sighted, expected: Expected, progress: Progress) -> Proposal:
        found = self.search.best(seen.grid, seen.witnesses, expected, progress)
        shape = max(seen.cameras) + 1, len(found.points)
        pixels, confidence = np.full((*shape, 2), np.nan), np.zeros(shape)
        pixels[seen.cameras], confidence[seen.cameras] = found.pixels, found.confidence
        return found._replace(pixels=pixels, confidence=confidence)

    def nbytes(self, seen: Sighted) -> int:
        return sum(witness.scores.nbytes for witness in seen.witnesses if witness.scores)


class Pictured(NamedTuple):
    scores: Scores
    look: Look
    hand: Floats


@dataclass(frozen=True, eq=False)
class InPicture:
    """The same for one camera. bearing: of a frame, the subject's size in pixels and its angle."""

    model: PlanarModel
    camera: int
    bearing: Callable[[int], tuple[float, float]]
    hand: Callable[[int], Floats]
    score: Scorer
    hints: Hints

    def looks(self, frame: int, middle: Floats) -> dict[int, Look]:
        return {self.camera: Look(float(middle[0]), float(middle[1]), *self.bearing(frame))}

    def first(
        self, frame: int, tracks: Tracks, progress: Progress
    ) -> tuple[Pictured, Proposal] | None:
        found = None
        for middle, _, expected in places(frame, tracks, self.hints):
            for _ in range(MOST_LOOKS):
                look = self.looks(frame, middle)[self.camera]
                if (scores := self.score(frame, {self.camera: look}).get(self.camera)) is None:
                    return None
                seen = Pictured(scores, look, self.hand(frame)[self.camera])
                found = seen, self.again(seen, expected, progress)
                before, middle = middle, middle_of(found[1].points)
                if lost(found[1]) or np.linalg.norm(middle - before) < OFF_CENTRE * look.size:
                    break
            if found is not None and not lost(found[1]):
                break
        return found

    def again(self, seen: Pictured, expected: Expected, progress: Progress) -> Proposal:
        found = best_flat(self.model, *seen, expected)
        before = [(self.camera, 0), (0, 0)]
        pixels = np.pad(found.pixels, [*before, (0, 0)], constant_values=np.nan)
        return found._replace(pixels=pixels, confidence=np.pad(found.confidence, before))

    def nbytes(self, seen: Pictured) -> int:
        return seen.scores.nbytes
