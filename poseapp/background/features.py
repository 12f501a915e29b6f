"""Picking patches of background, and finding them again by Lucas and Kanade's method."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from poseapp.background.consensus import Pairs
from poseapp.background.similarity import Complexes, Similarity, as_complex, as_pairs
from poseapp.background.views import View
from poseapp.base.arrays import Bools, Floats, Image

_CELLS = 220
_WINDOW = 16
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02)
# The smaller eigenvalue of the structure tensor, as OpenCV scales it.
_WEAKEST = 2e-4
# The correlation of two patches.
_ALIKE = 0.6
_SAMPLES = np.mgrid[-7:8:2, -7:8:2].reshape(2, -1).T.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Features:
    """points, strengths: (point,). A strong one is sharply placed in every direction."""

    view: View
    points: Complexes
    strengths: Floats

    @cached_property
    def patches(self) -> Floats:
        return _patches(self.view.detail, _pixels(self.view, self.points))

    def without_fixed(self, elsewhere: View) -> "Features":
        """As `View.without_fixed`."""
        view = self.view.without_fixed(elsewhere)
        return Features(view, self.points, self.strengths).only(view.shows(self.points))

    def only(self, chosen: Bools) -> "Features":
        return Features(self.view, self.points[chosen], self.strengths[chosen])


def pick(view: View) -> Features:
    """The best corner of each cell of a grid, so that things vote by area and not by contrast."""
    strength = cv2.cornerMinEigenVal(view.detail, 9) * view.clear
    side = max(round(np.sqrt(strength.size / _CELLS)), 6)
    strength = np.pad(strength, [(0, -length % side) for length in strength.shape])
    rows, columns = strength.shape[0] // side, strength.shape[1] // side
    cells = strength.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(-1, side * side)
    best = cells.argmax(axis=1)
    row, column = np.divmod(np.arange(len(cells)), columns)
    points = column * side + best % side + 1j * (row * side + best // side) - view.centre
    strengths = cells[np.arange(len(cells)), best].astype(float)
    return Features(view, points, strengths).only(strengths > _WEAKEST)


def follow(features: Features, view: View, guess: Similarity) -> Pairs:
    """Find the features in `view`. guess: its motion to their view, right to a few pixels."""
    back = guess.inverse()
    sought = view.shows(back(features.points))
    points, strengths = features.points[sought], features.strengths[sought]
    if len(points) == 0:
        return Pairs(points, points, strengths, 0)
    # With roll and zoom undone first, a patch has only to be shifted.
    key, moved = features.view.detail, view.moved(guess)
    start = _pixels(view, points)
    end, status, _ = cv2.calcOpticalFlowPyrLK(
        key, moved, start, start.copy(), winSize=(_WINDOW, _WINDOW), maxLevel=1, criteria=_STOP
    )
    likeness = _likeness(features.patches[sought], _patches(moved, np.asarray(end)))
    here = back(as_complex(np.asarray(end, float)) - view.centre)
    found: Bools = (status.ravel() > 0) & (likeness > _ALIKE) & view.shows(here)
    weights = np.sqrt(strengths) / (1.1 - likeness)
    return Pairs(points[found], here[found], weights[found], len(points))


def _pixels(view: View, points: Complexes) -> Floats:
    return as_pairs(points + view.centre).astype(np.float32)


def _likeness(one: Floats, other: Floats) -> Floats:
    """The correlation of each pair of patches."""
    energy = np.vecdot(one, one) * np.vecdot(other, other)
    return np.asarray(np.vecdot(one, other) / np.sqrt(energy + 1), float)


def _patches(picture: Image, pixels: Floats) -> Floats:
    """(point, sample): the levels about pixels (point, 2), less their mean."""
    x, y = (pixels[:, axis, None] + _SAMPLES[:, axis] for axis in range(2))
    patches = cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    levels = patches.astype(np.float32)
    return np.asarray(levels - levels.mean(axis=1, keepdims=True))
