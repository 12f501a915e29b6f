"""Following the background from frame to frame, always against a key frame."""

import cmath

from poseapp.background.adjusting import Chain
from poseapp.background.consensus import FEWEST_POINTS, Match
from poseapp.background.features import pick
from poseapp.background.ghosts import centred
from poseapp.background.keys import Key, Keys, remoteness
from poseapp.background.matching import MAJORITY, match
from poseapp.background.similarity import Similarity
from poseapp.background.views import View

# A key frame is worn out when the share of its points that agree falls to this part of its best.
_WORN = 0.6


class Tracker:
    """Is given the views in order, and notes in a chain how each lies against its key frame."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._keys = Keys()
        self._key: Key | None = None
        # The last view that was placed, its motion to the key, and its step from the one before.
        self._last: tuple[int, View] | None = None
        self._motion = self._step = Similarity()
        self._share = self._best_share = 0.0

    def take(self, frame: int, view: View) -> None:
        if not self._follow(frame, view) and not self._relocate(frame, view):
            self._begin_island(frame, view)

    def _follow(self, frame: int, view: View) -> bool:
        if self._key is None or self._last is None:
            return False
        # Where a big subject leaves a minority, a full search of every frame would gain nothing.
        enough = min(0.85 * self._share, MAJORITY) if self._share else MAJORITY
        found = match(self._key.features, view, self._motion @ self._step, enough)
        if found is None and self._last[0] != self._key.frame:
            # Blur or a jerk may leave something in common only with the frame before.
            self._switch(self._new_key(*self._last, self._key), self._last[0], None)
            found = match(self._key.features, view, self._step)
        if found is None:
            return False
        adjacent = frame == self._last[0] + 1
        step = self._motion.inverse() @ found.motion if adjacent else self._step
        found = _unblurred(found, self._key, view, step.shift)
        self._keys.use(self._key)
        self._key.sift(view, found.motion)
        self._chain.extend(frame, found.motion, found.deviation)
        self._step = self._motion.inverse() @ found.motion if adjacent else Similarity()
        self._last, self._motion, self._share = (frame, view), found.motion, found.share
        self._best_share = max(self._best_share, found.share)
        if remoteness(found.motion, view.size) > 1 or found.share < _WORN * self._best_share:
            self._move_on(frame, view, self._key)
        return True

    def _move_on(self, frame: int, view: View, leaving: Key) -> None:
        pose = leaving.pose @ self._motion
        met = self._keys.revisit(view, pose, leaving) or self._keys.search(view, but=leaving)
        if met is not None:
            key, found = met[0], _unblurred(met[1], met[0], view, self._step.shift)
            if key.island != leaving.island:
                onto = key.pose @ found.motion @ pose.inverse()
                self._keys.join(leaving.island, key.island, onto)
            self._switch(key, frame, found)
            if remoteness(found.motion, view.size) <= 1 and found.share >= _WORN:
                return
            leaving = key
        self._switch(self._new_key(frame, view, leaving), frame, None)

    def _relocate(self, frame: int, view: View) -> bool:
        met = self._keys.search(view, but=None)
        if met is not None:
            self._switch(met[0], frame, _unblurred(met[1], met[0], view, self._step.shift))
            self._last, self._step = (frame, view), Similarity()
        return met is not None

    def _begin_island(self, frame: int, view: View) -> None:
        features = pick(view)
        if self._key is not None:
            features = features.without_fixed(self._key.features.view)
        if len(features.points) >= FEWEST_POINTS:
            self._switch(Key(frame, features, Similarity(), island=frame), frame, None)
            self._last, self._step, self._share = (frame, view), Similarity(), 0.0

    def _new_key(self, frame: int, view: View, leaving: Key) -> Key:
        """Of the last view that was placed."""
        key = Key(frame, pick(view), leaving.pose @ self._motion, leaving.island, self._step.shift)
        self._keys.sift(key)
        self._keys.use(key)
        return key

    def _switch(self, key: Key, frame: int, found: Match | None) -> None:
        """found: how `frame` matches the key, None if it is the key."""
        self._key, self._best_share = key, 0.0
        self._motion = found.motion if found else Similarity()
        self._chain.begin(key.frame, frame, self._motion, found.deviation if found else 0.0)


def _unblurred(found: Match, key: Key, view: View, step: complex) -> Match:
    """step: how far the view's centre has moved since the frame before."""
    return centred(found, key.features.view, view, (key.step, step * cmath.exp(found.motion.twist)))
