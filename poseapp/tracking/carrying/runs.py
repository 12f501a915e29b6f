"""Joints on their way from their key frames, each until it is lost."""

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.tracking.carrying.cuts import Cut
from poseapp.tracking.carrying.flow import step
from poseapp.tracking.carrying.trails import MOST_DOUBT

# What a step adds to the doubt: always, for its own error, and for each length moved.
CREEP, PER_ERROR, PER_MOVE = 0.001, 1.3, 0.1
LONGEST_RUN = round((MOST_DOUBT / CREEP) ** 2)  # Steps, after which even a still joint is lost.
PER_CHANGE = 0.02  # The doubt of a joint whose looks have changed by their own contrast.
MOST_CHANGE = 1.0  # In one step. More means that something has come in front.
LEAST_CONTRAST = 12.0  # Grey levels.

_TURNS = 16
_ANGLES = np.arange(_TURNS) * 2 * np.pi / _TURNS
_RINGS = np.multiply.outer([0.007, 0.016, 0.026], np.c_[np.cos(_ANGLES), np.sin(_ANGLES)])
_TURNED = (np.arange(_TURNS)[:, None] + np.arange(_TURNS)) % _TURNS


class Run:
    """pixels: (joint, 2), NaN for a joint that is not under way. doubts: (joint,)."""

    def __init__(self, joints: int) -> None:
        self.pixels, self.doubts = np.full((joints, 2), np.nan), np.full(joints, np.inf)
        self._drift, self._moves = np.zeros(joints), np.zeros((joints, 2))
        self._first, self._last = np.zeros((2, joints, *_RINGS.shape[:2]))

    @property
    def alive(self) -> Bools:
        return np.asarray(np.isfinite(self.doubts))

    def start(self, which: Bools, cut: Cut, pixels: Floats, doubts: Floats, moves: Floats) -> None:
        """Set those joints off. moves: (joint, 2), a guess at their first step."""
        if (which := which & cut.holds(pixels)).any():
            self.pixels[which], self._moves[which] = pixels[which], moves[which]
            self.doubts[which] = self._drift[which] = doubts[which]
            self._first[which] = self._last[which] = _looks(cut, pixels[which])

    def stop(self, which: Bools) -> None:
        self.pixels[which], self.doubts[which] = np.nan, np.inf

    def advance(self, before: Cut, after: Cut) -> None:
        if not (alive := self.alive).any():
            return
        moves, errors = step(before, after, self.pixels[alive], self._moves[alive])
        self.pixels[alive] += moves
        looks = _looks(after, self.pixels[alive])
        errors[_change(self._last[alive], looks) > MOST_CHANGE] = np.inf
        added = np.hypot(PER_ERROR * errors, PER_MOVE * np.linalg.norm(moves, axis=1)) / after.size
        self._drift[alive] = np.sqrt(self._drift[alive] ** 2 + added**2 + CREEP**2)
        # Steps that are each sound can still slide off a joint, which only its looks give away.
        changed = PER_CHANGE * _change(self._first[alive], looks) ** 2
        self.doubts[alive] = np.maximum(np.hypot(self._drift[alive], changed), self.doubts[alive])
        self._moves[alive], self._last[alive] = moves, looks
        self.stop((self.doubts > MOST_DOUBT) | ~after.holds(self.pixels))


def _looks(cut: Cut, pixels: Floats) -> Floats:
    """Grey levels (joint, ring, turn) round the joints."""
    places = pixels[:, None] + cut.size * _RINGS.reshape(-1, 2)
    return cut.sample(places).reshape(-1, *_RINGS.shape[:2])


def _change(old: Floats, new: Floats) -> Floats:
    """(joint,): how much the looks differ at the best turn, in units of the old ones' contrast."""
    differences = np.abs(new[:, :, _TURNED] - old[:, :, None]).mean(axis=(1, 3)).min(axis=1)
    return np.asarray(differences / (old.std(axis=(1, 2)) + LEAST_CONTRAST))
