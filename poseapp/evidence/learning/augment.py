"""Making many training pictures of a few: mirrored, turned, resized, bent and lit anew."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, in_picture, known
from poseapp.base.errors import PoseappError
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.scores import Example, Look

TURN = 0.14  # Standard deviations: radians,
GROWTH = 0.09  # the logarithm of the size,
SHIFT = 0.08  # sizes,
BEND = 0.015  # and sizes by which each joint moves on its own.


class Variant(NamedTuple):
    """picture: square, RGB. pixels: (joint, 2), NaN where unlabelled or outside."""

    picture: Image
    pixels: Floats


def usable(examples: Sequence[Example]) -> list[Example]:
    """Those that there is something to learn from; a PoseappError if there are none."""
    kept = [
        example
        for example in examples
        if known(example.pixels).any() and np.isfinite(example.look).all() and example.look.size > 0
    ]
    if not kept:
        raise PoseappError("there is no labelled picture to learn from; label a few frames first")
    return kept


def vary(
    skeleton: Skeleton, example: Example, side: int, span: float, random: np.random.Generator
) -> Variant:
    """The example as it might have been, in a square of `side` pixels and about `span` sizes."""
    x, y, size, angle = example.look
    shift = random.normal(0, SHIFT * size, 2)
    size *= np.exp(random.normal(0, GROWTH))
    look = Look(x + shift[0], y + shift[1], size, angle + random.normal(0, TURN))
    picture, matrix = look.crop(example.frame, side, span), look.matrix(side, span)
    pixels: Floats = example.pixels @ matrix[:, :2].T + matrix[:, 2]
    pixels[~in_picture(pixels, (side, side))] = np.nan
    if random.random() < 0.5:
        picture = np.asarray(cv2.flip(picture, 1), np.uint8)
        pixels = pixels[skeleton.mirrored] * (-1, 1) + (side - 1, 0)
    picture, pixels = _bent(picture, pixels, side / span, random)
    pixels[~in_picture(pixels, (side, side))] = np.nan
    return Variant(_relit(picture, random), pixels)


def _bent(picture: Image, pixels: Floats, size: float, random: np.random.Generator) -> Variant:
    """Warped by a smooth random field, which changes the posture a little."""
    side = len(picture)
    knots = max(round(side / size / 0.2), 2)
    coarse = random.normal(0, BEND * size, (knots, knots, 2)).astype(np.float32)
    field = cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)
    steps = np.arange(side, dtype=np.float32)
    across, down = field[..., 0] + steps, field[..., 1] + steps[:, None]
    bent = cv2.remap(picture, across, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    # The field says where each new pixel comes from, so the joints need its inverse.
    moved = pixels
    for _ in range(12):
        x, y = np.nan_to_num(moved).round().clip(0, side - 1).astype(int).T
        moved = (moved + pixels - field[y, x]) / 2
    return Variant(np.asarray(bent, np.uint8), moved)


def _relit(picture: Image, random: np.random.Generator) -> Image:
    gains = np.exp(random.normal(0, 0.12) + random.normal(0, 0.03, 3))
    levels = (np.arange(256)[:, None, None] / 255) ** np.exp(random.normal(0, 0.12))
    return np.asarray(cv2.LUT(picture, (255 * gains * levels).clip(0, 255).astype(np.uint8)))
