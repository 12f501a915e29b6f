"""Showing BlazePose one place in several ways, and putting its answers into the same terms."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints
from poseapp.evidence.network.blaze import CENTRE, HEAT_SIDE, LANDMARKS, SIDE, TOP, TWINS, Model
from poseapp.evidence.scores import Look
from poseapp.media.source import Frame

SPAN = 1.4  # Sizes across the crop that the network was trained on.
CUT_SIDE, CUT_SPAN = 448, 2.24
BODY = np.array([7, 8, 11, 12, 13, 14, 15, 16, 23, 24, 25, 26, 27, 28])
# Past these, in sizes, an answer is about someone else.
FARTHEST, LARGEST = 0.35, 1.35
# After the first: the span, the turn in radians, and whether it is mirrored.
VARIANTS = ((1.3, 0.0, True), (1.2, 0.1, False))
CLEAR_HEAT = 0.7
_CELL = SIDE / HEAT_SIDE


@dataclass(frozen=True, eq=False)
class Reading:
    """One answer. points: (35, 2), pixels of the picture. sureness: (35,), 0 to 1.

    heat: (35, 64, 64), and matrix: (2, 3), from the picture to its cells. mask: as in Output.
    """

    points: Floats
    sureness: Floats
    visibility: Floats
    presence: float
    heat: Floats
    matrix: Floats
    mask: Floats | None = None

    def reordered(self, order: Ints) -> "Reading":
        return replace(
            self,
            points=self.points[order],
            sureness=self.sureness[order],
            visibility=self.visibility[order],
            heat=self.heat[order],
        )

    @property
    def quality(self) -> float:
        return self.presence * float(self.sureness[BODY].mean())

    @property
    def wanted(self) -> Look:
        """The crop that the network asks for: about the hips, along the trunk."""
        return look_along(self.points[CENTRE], self.points[TOP])


def look_along(centre: Floats, top: Floats) -> Look:
    x, y = top - centre
    size = max(2.5 * float(np.hypot(x, y)) / SPAN, 1.0)
    return Look(float(centre[0]), float(centre[1]), size, float(np.arctan2(x, -y)))


def moved(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:, :2].T + matrix[:, 2]


def inverse(matrix: Floats) -> Floats:
    return np.asarray(cv2.invertAffineTransform(matrix))


def chained(second: Floats, first: Floats) -> Floats:
    return np.asarray(second @ np.vstack([first, (0, 0, 1)]))


class Cut:
    """The surroundings of a look, taken from a picture of any size once for all passes."""

    def __init__(self, frame: Frame, look: Look) -> None:
        self.matrix = look.matrix(CUT_SIDE, CUT_SPAN)
        # Averaging shrinks the whole picture, which costs more than halving a finer cut.
        if look.size * CUT_SPAN < 2 * CUT_SIDE:
            self.pixels = look.crop(frame, CUT_SIDE, CUT_SPAN)
        else:
            fine = look.crop(frame, 2 * CUT_SIDE, CUT_SPAN)
            halved = cv2.resize(fine, (CUT_SIDE, CUT_SIDE), interpolation=cv2.INTER_AREA)
            self.pixels = np.asarray(halved, np.uint8)

    def square(self, matrix: Floats) -> Image:
        own = chained(matrix, inverse(self.matrix))
        warped = cv2.warpAffine(self.pixels, own, (SIDE, SIDE), borderMode=cv2.BORDER_REPLICATE)
        return np.asarray(warped, np.uint8)

    def read(self, model: Model, look: Look, span: float = SPAN, mirror: bool = False) -> Reading:
        matrix = look.matrix(SIDE, span)
        if mirror:
            matrix = chained(np.array([[-1.0, 0, SIDE - 1], [0, 1, 0]]), matrix)
        reading = read_square(model, self.square(matrix), matrix)
        return reading.reordered(TWINS) if mirror else reading


def read_square(model: Model, square: Image, matrix: Floats) -> Reading:
    """matrix: from the picture to the square."""
    output = model.landmarks(square)
    cells, heat = _on_peaks(output.points / _CELL, output.heat)
    return Reading(
        moved(inverse(matrix), cells * _CELL),
        np.minimum(heat / CLEAR_HEAT, 1),
        output.visibility,
        output.presence,
        output.heat,
        matrix / _CELL,
        output.mask,
    )


def _on_peaks(cells: Floats, heat: Floats) -> tuple[Floats, Floats]:
    """Regressed landmarks moved towards the heat about them, which is finer; and that heat."""
    steps = np.stack(np.meshgrid(np.arange(-3, 4), np.arange(-3, 4)), axis=-1).reshape(-1, 2)
    near = np.rint(cells).astype(int)[:, None] + steps
    inside = near.clip(0, HEAT_SIDE - 1)
    values = heat[np.arange(len(cells))[:, None], inside[..., 1], inside[..., 0]]
    values = values * (near == inside).all(axis=-1)
    weights, peaks = values.astype(float) ** 2 + 1e-12, values.max(axis=1).astype(float)
    centres = (weights[..., None] * near).sum(axis=1) / weights.sum(axis=1, keepdims=True)
    return cells + (centres - cells) * np.minimum(2 * peaks, 1)[:, None], peaks


def readings_of(model: Model, cut: Cut, look: Look) -> list[Reading]:
    """Several answers that agree on which side is the left, as far as whole bodies can."""
    readings = [cut.read(model, look)]
    for span, turn, mirror in VARIANTS:
        best = max(readings, key=lambda reading: trust(reading, look))
        centre = recentred(best, look)
        readings.append(cut.read(model, centre._replace(angle=centre.angle + turn), span, mirror))
    return _sided_alike(readings, look)


def trust(reading: Reading, look: Look) -> float:
    """0 to 1: a clear answer, about a body of the expected size in the expected place."""
    body = moved(look.matrix(1, 1), reading.points[BODY])
    away = np.linalg.norm(body.min(axis=0) + body.max(axis=0)) / 2 / FARTHEST
    return reading.quality / (1 + float(away) ** 6)


def recentred(reading: Reading, look: Look) -> Look:
    wanted = reading.wanted
    if reading.presence < 0.5 or np.hypot(wanted.x - look.x, wanted.y - look.y) > (
        FARTHEST * look.size
    ):
        return look
    lean = (wanted.angle - look.angle + np.pi) % (2 * np.pi) - np.pi
    size = float(np.clip(wanted.size, look.size / LARGEST, look.size * LARGEST))
    return Look(wanted.x, wanted.y, (size * look.size) ** 0.5, look.angle + lean)


def _sided_alike(readings: list[Reading], look: Look) -> list[Reading]:
    trusts = np.array([trust(reading, look) for reading in readings])
    best = readings[int(trusts.argmax())].points
    swapped = np.array([is_swapped(reading.points, best, look.size) for reading in readings])
    if trusts[swapped].sum() > trusts[~swapped].sum():
        swapped = ~swapped
    return [r.reordered(TWINS) if swap else r for r, swap in zip(readings, swapped, strict=True)]


def is_swapped(points: Floats, like: Floats, size: float) -> bool:
    straight, crossed = (
        np.minimum(np.linalg.norm(points[order] - like[BODY], axis=-1), 0.15 * size).sum()
        for order in (BODY, TWINS[BODY])
    )
    return bool(crossed < straight)


def consensus(readings: list[Reading], look: Look) -> tuple[Floats, Floats]:
    """Each landmark where most answers put it (33, 2), and how surely (33,)."""
    points = np.stack([reading.points[:LANDMARKS] for reading in readings])
    sureness = np.stack([r.sureness[:LANDMARKS] * r.presence for r in readings]) + 1e-9
    apart = np.linalg.norm(points[:, None] - points, axis=-1) / (0.04 * look.size)
    support = np.exp(-(apart**2) / 2) * sureness
    weights = support[support.sum(axis=1).argmax(axis=0), :, np.arange(LANDMARKS)].T
    middle = (weights[..., None] * points).sum(axis=0) / weights.sum(axis=0)[:, None]
    return middle, weights.mean(axis=0)
