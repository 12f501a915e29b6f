"""Finding people in a picture of which nothing is known, and following them to the next."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints, in_picture
from poseapp.evidence.network.blaze import DETECTOR_SIDE, LANDMARKS, TWINS, Model
from poseapp.evidence.network.passes import (
    BODY,
    Cut,
    Reading,
    chained,
    consensus,
    inverse,
    is_swapped,
    look_along,
    moved,
)
from poseapp.evidence.network.scoring import Network
from poseapp.evidence.scores import Look
from poseapp.media.source import Frame

LEAST_DETECTION, MOST_GUESSES = 0.3, 14
LEAST_FOUND, LEAST_FOLLOWED = 0.5, 0.3  # Of a person's score.
SMALLEST_TILE, MOST_TILES, TILE_STEP = 256, 150, 0.7
TRUNK = [11, 12, 23, 24]
# The chest, the thighs and the shins, each between two pairs of landmarks.
_GARMENTS = np.array([[(11, 12), (23, 24)], [(23, 24), (25, 26)], [(25, 26), (27, 28)]])
OTHER_CLOTHES = 30.0  # In CIELAB.
SAME = 0.12  # Sizes between the landmarks of one person found twice.


@dataclass(frozen=True, eq=False)
class Person:
    """look: its angle is the body's own, since the world's up is not known.

    pixels: (joint, 2), NaN outside the picture and for a joint that the network does not know.
    confidence: (joint,), 0 to 1. score: of being a person who is seen clearly, 0 to 1.
    marks: the network's own landmarks. wanted: the crop that it asks for next.
    bounds: the picture's (width, height). colours: (3, 3), CIELAB of chest, thighs and shins.
    """

    look: Look
    pixels: Floats
    confidence: Floats
    score: float
    marks: Floats
    wanted: Look
    bounds: tuple[int, int]
    colours: Floats

    def same_as(self, other: "Person") -> bool:
        apart = min(
            np.median(np.linalg.norm(self.marks[order] - other.marks[BODY], axis=-1))
            for order in (BODY, TWINS[BODY])
        )
        return bool(apart < SAME * max(self.look.size, other.look.size))


def find_people(network: Network, frame: Frame) -> list[Person]:
    """Best first: those seen clearly and large."""
    picture = frame.rgb()
    guesses = _guesses(network.model, _tiles(picture))
    return _confirmed(network, frame, guesses, (picture.shape[1], picture.shape[0]))


def find_near(network: Network, frame: Frame, lost: Person) -> list[Person]:
    """Whoever is about where someone was, at a small part of the cost of `find_people`."""
    look = lost.look
    tiles = [
        (look.crop(frame, DETECTOR_SIDE, span), look.matrix(DETECTOR_SIDE, span))
        for span in (1.8, 3.5)
    ]
    return _confirmed(network, frame, _guesses(network.model, tiles)[:3], lost.bounds)


def _confirmed(
    network: Network, frame: Frame, guesses: list[Look], bounds: tuple[int, int]
) -> list[Person]:
    people: list[Person] = []
    for guess in guesses:
        if any(_near(guess, person.wanted) for person in people):
            continue
        person = _settled(network, frame, guess, bounds, rounds=4)
        if person is not None and person.score >= LEAST_FOUND:
            people.append(person)
    people = distinct(sorted(people, key=lambda person: -person.score))
    return sorted(people, key=lambda person: -person.score * person.look.size**0.5)


def follow(network: Network, frame: Frame, person: Person) -> Person | None:
    """The same person in a picture taken a moment before or after, or None if they are lost."""
    found = _settled(network, frame, person.wanted, person.bounds, rounds=3)
    if found is None or found.score < LEAST_FOLLOWED:
        return None
    return found if 0.6 < found.look.size / person.look.size < 1.6 else None


def distinct(people: Sequence[Person]) -> list[Person]:
    """Of those who are the same, the first."""
    kept: list[Person] = []
    for person in people:
        if not any(person.same_as(other) for other in kept):
            kept.append(person)
    return kept


def _settled(
    network: Network, frame: Frame, look: Look, bounds: tuple[int, int], rounds: int
) -> Person | None:
    """Move the crop where the network asks until it stays, then get a mirrored second opinion."""
    cut, about = Cut(frame, look), look
    for _ in range(rounds):
        first = cut.read(network.model, look)
        if first.presence < 0.1:
            return None
        before, look = look, first.wanted
        if not _near(look, about, 0.3, 1.3):
            cut, about = Cut(frame, look), look
        if _near(look, before, 0.06, 1.12):
            break
    second = cut.read(network.model, look, 1.3, mirror=True)
    if first.quality < second.quality:
        first, second = second, first
    if is_swapped(second.points, first.points, look.size):
        second = second.reordered(TWINS)
    return _person(network, cut, [first, second], bounds)


def _person(
    network: Network, cut: Cut, readings: list[Reading], bounds: tuple[int, int]
) -> Person | None:
    wanted = readings[0].wanted
    marks, sureness = consensus(readings, wanted)
    seen = in_picture(marks, bounds)
    if seen[BODY].sum() < 4 or not seen[TRUNK].any():
        return None
    visibility = np.mean([reading.visibility[:LANDMARKS] for reading in readings], axis=0)
    pixels, confidence = network.joints(marks, sureness * (1 + visibility) / 2)
    inside, upright = in_picture(pixels, bounds), wanted.matrix(1, 1)
    body = moved(upright, marks[BODY])
    x, y = moved(inverse(upright), (body.min(axis=0) + body.max(axis=0)) / 2)
    return Person(
        wanted._replace(x=float(x), y=float(y)),
        np.where(inside[:, None], pixels, np.nan),
        confidence * inside,
        float((sureness * seen)[BODY].sum() / max(seen[BODY].sum(), 10)),
        marks,
        wanted,
        bounds,
        _colours(cut, marks),
    )


def dressed_alike(first: Floats, second: Floats) -> bool:
    """Whether two `colours` from one camera can be one person's."""
    return bool(np.linalg.norm(first - second, axis=-1).max() < OTHER_CLOTHES)


def _colours(cut: Cut, marks: Floats) -> Floats:
    ends = moved(cut.matrix, marks)[_GARMENTS]
    along = np.linspace(0.15, 0.75, 8)[:, None, None, None]
    places = ends[:, 0] * (1 - along) + ends[:, 1] * along
    middle = places[:, 0].mean(axis=1, keepdims=True)
    places[:, 0] = (places[:, 0] + middle) / 2
    x, y = np.rint(places).astype(int).clip(0, len(cut.pixels) - 1).T
    samples = cut.pixels[y, x].swapaxes(0, 1).reshape(len(_GARMENTS), -1, 3)
    return np.asarray(np.median(cv2.cvtColor(samples / np.float32(255), cv2.COLOR_RGB2Lab), axis=1))


def _near(first: Look, second: Look, reach: float = 0.15, ratio: float = 1.6) -> bool:
    return bool(
        np.hypot(first.x - second.x, first.y - second.y) < reach * max(first.size, second.size)
        and 1 / ratio < first.size / second.size < ratio
        and np.cos(first.angle - second.angle) > 0.8
    )


def _guesses(model: Model, tiles: Iterable[tuple[Image, Floats]]) -> list[Look]:
    """The detector's, the surest first."""
    found = []
    for square, matrix in tiles:
        points, scores = model.detect(square)
        likely = np.flatnonzero(scores > LEAST_DETECTION)
        back = inverse(matrix)
        found += [(scores[n], look_along(*moved(back, points[n]))) for n in likely]
    guesses: list[Look] = []
    for _, look in sorted(found, reverse=True):
        if len(guesses) < MOST_GUESSES and not any(_near(look, other) for other in guesses):
            guesses.append(look)
    return guesses


def _tiles(picture: Image) -> Iterator[tuple[Image, Floats]]:
    """Squares for the detector, ever smaller parts of the picture, and the matrices into them."""
    shape, count = np.array(picture.shape[1::-1]), 0
    tile = float(shape.max())
    levels: list[tuple[float, Ints]] = []
    while len(levels) < 2 or tile >= SMALLEST_TILE:
        counts = np.ceil(np.maximum(shape / tile - 1, 0) / TILE_STEP).astype(int) + 1
        count += counts.prod()
        if count > MOST_TILES:
            break
        levels.append((tile, counts))
        tile /= 2
    for tile, counts in reversed(levels):
        size = np.maximum(np.rint(shape * DETECTOR_SIDE / tile), 1).astype(int)
        picture = np.asarray(cv2.resize(picture, size.tolist(), interpolation=cv2.INTER_AREA))
        shrink = np.column_stack([np.diag(size / shape), (size / shape - 1) / 2])
        columns, rows = (
            np.linspace(0, extra, n).round() if n > 1 else [extra // 2]
            for extra, n in zip(size - DETECTOR_SIDE, counts, strict=True)
        )
        # Turning costs four times as much, so only large people are found on their side.
        turns = range(4 if counts.prod() <= 9 else 1)
        for x, y, turn in product(columns, rows, turns):
            middle = (DETECTOR_SIDE - 1) / 2
            look = Look(x + middle, y + middle, DETECTOR_SIDE, turn * np.pi / 2)
            matrix = look.matrix(DETECTOR_SIDE, 1)
            square = cv2.warpAffine(picture, matrix, (DETECTOR_SIDE, DETECTOR_SIDE))
            yield np.asarray(square, np.uint8), chained(matrix, shrink)
