"""How well many poses explain the shots (Pons-Moll and Rosenhahn, eq. 9.56).

Each pixel has a gain for each part that might show there, and a pose scores the sum over what it
covers. With the gain 2f - 1 for the foreground f, that is the mismatch both ways, the background
covered and the foreground left bare, less a constant and with the sign changed.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import gamma

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.kernel import Kernel
from poseapp.geometry.spans import Cones, outlines, running_sums, visible_sums
from poseapp.pictorial.crew import Crew
from poseapp.tracking.colours import BINS, LEVELS, bins_of
from poseapp.tracking.kinematics import placings_of
from poseapp.tracking.steps import Sight

CELLS = 64  # To the subject's size, about: a shot is shrunk by a whole factor.
BLUR = 0.7  # Of the histograms, in levels.
COLOUR = 1.5  # Its weight beside the silhouette's.
OTHER_VIEWS = 0.3  # A part shows them its other sides, and their cameras have other tints.
OWN_BODY = 0.3  # The share of the other parts in what a part must be told from.
RARE = 0.3 / BINS

_BLURRING = np.exp(-((np.subtract.outer(range(LEVELS), range(LEVELS)) / BLUR) ** 2) / 2)

Score = Callable[[Poses], Floats]


class Gains(NamedTuple):
    """values: (part, row, column), float32; they add up to areas in the subject's size squared."""

    values: Floats
    projection: Floats


def _fill(exponents: Floats) -> Floats:
    """How much of its box a superellipse covers."""
    return np.asarray(gamma(1 + exponents / 2) ** 2 / gamma(1 + exponents))


def cones_of(surface: Surface) -> Cones:
    """With the superquadrics' lengths and tapers, and the areas of their sections."""
    forms = np.reshape([part[4:] for part in surface.shape.parts], (-1, 7))
    wide, deep, taper, along, across, x, y = forms.T
    low, high = surface.local[:, 0, 2], surface.local[:, -1, 2]
    half, size = (high - low) / 2, surface.body.size
    rounded = np.minimum((1 - _fill(along)) / (1 - np.pi / 4), 1)
    scales = 1 + np.outer(taper * (1 - rounded), [-1, 1])
    girth = size * np.sqrt(_fill(across) / (np.pi / 4))
    heights = np.column_stack([low, high]) + (half * rounded)[:, None] * scales * [1, -1]
    centres = np.dstack([size * np.c_[x, x], size * np.c_[y, y], heights])
    return Cones(centres, np.column_stack([girth * wide, girth * deep, half * rounded]), scales)


def _shrunk(picture: NDArray[Any], side: int) -> NDArray[Any]:
    return cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA)


def _histogram(bins: Ints, weights: Floats) -> Floats:
    counts = np.bincount(bins.ravel(), weights.ravel(), BINS).reshape((LEVELS,) * 3)
    blurred = _BLURRING @ (_BLURRING @ counts @ _BLURRING).reshape(LEVELS, -1)
    return np.asarray(blurred.ravel(), np.float32)


def _shares(counts: Floats) -> Floats:
    return np.asarray(counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-9))


class _Palette(NamedTuple):
    """parts: (part, bin), each one's shares of the colours. body: (bin,).

    seen: (part,). One that no view of the key frame showed may have any colour.
    """

    parts: Floats
    body: Floats
    seen: Bools

    @classmethod
    def of(cls, counts: Floats) -> Self:
        parts = _shares(counts).astype(np.float32)
        return cls(parts, _shares(parts.sum(axis=0)), np.asarray(parts.any(axis=1)))


def _vote(parts: Floats, seen: Bools, bins: Ints, pixels: Floats, values: Floats) -> None:
    """A colour votes from -1 to 1, as it is a part's rather than anything else's.

    pixels: (3, pixel): its colour's share in all else, its vote's weight, and what is added.
    """
    own, rare = np.empty(len(bins), np.float32), np.float32(RARE)
    for part in range(len(parts)):
        for n in range(len(bins)):
            own[n] = parts[part, np.uint32(bins[n])]
        sure = np.float32(1.0 if seen[part] else 0.0)
        for n in range(len(bins)):
            vote = (own[n] - pixels[0, n]) / (own[n] + pixels[0, n] + rare)
            values[part, n] = sure * pixels[1, n] * vote + pixels[2, n]


VOTE = Kernel(_vote, "void(f4[:, ::1], b1[::1], i4[::1], f4[:, ::1], f4[:, ::1])")


class Likelihood:
    """Of silhouettes, and of the colours that each part had in the key frame."""

    def __init__(self, surface: Surface, key: Sight) -> None:
        self.surface, self.cones = surface, cones_of(surface)
        vertices, parts = surface.posed(key.pose)[0], range(len(surface.links))
        own = {}
        for shot in key.shots:
            owners = surface.drawn(vertices, shot.projection, shot.foreground.shape[::-1]).owners
            bins, weights = bins_of(shot.picture), shot.foreground / shot.size**2
            own[shot.camera] = np.array(
                [_histogram(bins[owners == part], weights[owners == part]) for part in parts]
            )
        pooled = sum(own.values(), np.zeros((len(parts), BINS))) / max(len(own), 1)
        self._pooled = _Palette.of(pooled)
        self._palettes = {n: _Palette.of(each + OTHER_VIEWS * pooled) for n, each in own.items()}

    def gains(self, shot: Shot) -> Gains:
        side = len(shot.foreground)
        cells = side // max(round(shot.size / CELLS), 1)
        scale = cells / side
        area = float(scale * shot.size) ** -2
        foreground = np.asarray(_shrunk(shot.foreground, cells), np.float32).ravel()
        bins = bins_of(_shrunk(shot.picture, cells)).ravel()
        parts, body, seen = self._palettes.get(shot.camera, self._pooled)
        others = (1 - OWN_BODY) * _shares(_histogram(bins, 1 - foreground)) + OWN_BODY * body
        # Beyond the picture's edge there are no colours. With no silhouette at all, they must do.
        told = np.abs(foreground - 0.5) >= 1e-6
        pixels = np.array([others.take(bins), told | ~told.any(), 2 * foreground - 1], np.float32)
        pixels[1] *= COLOUR * area
        pixels[2] *= area
        values = np.empty((len(parts), cells, cells), np.float32)
        VOTE(parts, seen, bins, pixels, values.reshape(len(parts), cells**2))
        shrink = np.diag([scale, scale, 1.0, 1.0])
        shrink[:2, 2] = (scale - 1) / 2
        return Gains(values, shrink @ shot.projection)

    @contextmanager
    def of(self, shots: Sequence[Shot]) -> Iterator[Score]:
        """The scores (pose,) of poses in those shots; more is better. The cores share the views."""
        views: dict[int, tuple[Floats, Floats]] = {}

        def score(poses: Poses) -> Floats:
            placings = placings_of(self.surface, poses)
            totals = np.zeros((len(shots), len(placings)))

            def view(number: int, _: int) -> None:
                if number not in views:
                    values, projection = self.gains(shots[number])
                    views[number] = running_sums(values), projection
                sums, projection = views[number]
                totals[number] = visible_sums(outlines(self.cones, placings, projection), sums)

            crew.share(view, 0, len(shots), 1, Progress())
            return np.asarray(totals.sum(axis=0))

        with Crew() as crew, serial_blas():
            yield score
