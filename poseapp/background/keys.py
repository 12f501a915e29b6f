"""The key frames that are kept to be matched again."""

from dataclasses import dataclass

import numpy as np

from poseapp.background import correlation
from poseapp.background.consensus import Match
from poseapp.background.features import Features
from poseapp.background.matching import match
from poseapp.background.similarity import Similarity
from poseapp.background.views import View

MOST_KEYS = 128
# How far a key frame serves: in parts of the picture's sides, in log zoom, and in radians.
_REACH, _ZOOM_REACH, _ROLL_REACH = 0.22, 0.18, 0.3
_MOST_SEARCHED = 16
# Pixels that the background must have moved for what stayed behind to count as a caption.
_ELSEWHERE = 12.0


@dataclass(eq=False)
class Key:
    """pose: roughly where it lies among the keys of its island, which are tied to each other.

    step: how far its centre had moved since the frame before.
    sifted: whether captions have been dropped from its features.
    """

    frame: int
    features: Features
    pose: Similarity
    island: int
    step: complex = 0j
    sifted: bool = False

    def sift(self, view: View, motion: Similarity) -> None:
        """Drop the captions, if this view with that motion to the key is far enough to tell."""
        if not self.sifted and motion.travel(view.radius) > _ELSEWHERE:
            self.sifted = True
            rest = self.features.without_fixed(view)
            # Stripes along the pan look fixed too, and are better than nothing.
            if len(rest.points) > len(self.features.points) / 3:
                self.features = rest


def remoteness(motion: Similarity, size: tuple[int, int]) -> float:
    """Above 1, a view with this motion to a key frame should look for another."""
    shift = np.hypot(motion.shift.real / size[0], motion.shift.imag / size[1])
    zoom, roll = abs(motion.twist.real), abs(motion.twist.imag)
    return max(float(shift) / _REACH, zoom / _ZOOM_REACH, roll / _ROLL_REACH)


class Keys:
    """Holds the MOST_KEYS that were used last."""

    def __init__(self) -> None:
        self._keys: list[Key] = []
        self._turn = 0

    def use(self, key: Key) -> None:
        if self._keys[-1:] != [key]:
            self._keys = [*(other for other in self._keys if other is not key), key][-MOST_KEYS:]

    def sift(self, key: Key) -> None:
        """Drop a new key's captions, by the last key that shows another place."""
        for other in reversed(self._keys):
            if other.island == key.island:
                key.sift(other.features.view, key.pose.inverse() @ other.pose)
            if key.sifted:
                return

    def revisit(self, view: View, pose: Similarity, leaving: Key) -> tuple[Key, Match] | None:
        """The oldest key frame within reach of `pose`, if the view matches it."""
        near = [
            key
            for key in self._keys
            if key.island == leaving.island
            and key is not leaving
            and remoteness(key.pose.inverse() @ pose, view.size) < 0.9
        ]
        near.sort(key=lambda key: key.frame)
        # The scene may have changed since the oldest, so the newest gets a try too.
        for key in near[:1] + near[1:][-1:]:
            if found := match(key.features, view, key.pose.inverse() @ pose):
                return key, found
        return None

    def search(self, view: View, but: Key | None) -> tuple[Key, Match] | None:
        """A key frame that the view matches, wherever it lies; not on the island of `but`."""
        keys = [key for key in self._keys if but is None or key.island != but.island]
        if len(keys) > _MOST_SEARCHED:
            # The last one used, and a sample of the others that is different each time.
            stride = -(-len(keys) // _MOST_SEARCHED)
            self._turn += 1
            keys = [*keys[self._turn % stride : -1 : stride], keys[-1]]
        peaks = [
            (height, key, guess)
            for key in keys
            for height, guess in correlation.shifts(key.features.view, view, Similarity(), most=2)
        ]
        for _, key, guess in sorted(peaks, key=lambda peak: -peak[0])[:3]:
            found = match(key.features, view, guess)
            if found and remoteness(found.motion, view.size) < 2:
                return key, found
        return None

    def join(self, island: int, onto: int, motion: Similarity) -> None:
        """Move the keys of one island into the panorama of another."""
        for key in self._keys:
            if key.island == island:
                key.island, key.pose = onto, motion @ key.pose
