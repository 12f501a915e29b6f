"""What proposing keeps from one run to the next, so that a click need not wait for the pictures."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Mapping

import numpy as np

from poseapp.evidence.scores import Learned, Look, Scores
from poseapp.media.source import Frame
from poseapp.project.model import Detector

MOST_BYTES = 160 * 2**20
ALIKE = 0.12  # Of the subject's size, and as a share of it.


class Bench:
    """Any thread may use it.

    lent: pictures that are decoded already, by camera and its own frame.
    detectors: by kind, the latest that was learned. It outlasts an undo.
    """

    def __init__(self) -> None:
        self.lent: Mapping[tuple[int, int], Frame] = {}
        self.detectors: dict[str, Detector] = {}
        self.evidence: dict[str, tuple[Detector | None, Learned]] = {}
        self._scores: OrderedDict[Hashable, list[tuple[Look, Scores]]] = OrderedDict()
        self._nbytes, self._lock = 0, threading.Lock()

    def recall(self, picture: Hashable, look: Look) -> Scores | None:
        with self._lock:
            for earlier, scores in reversed(self._scores.get(picture, ())):
                apart = (
                    np.hypot(look.x - earlier.x, look.y - earlier.y),
                    abs(look.size - earlier.size),
                )
                if max(apart) <= ALIKE * look.size:
                    self._scores.move_to_end(picture)
                    return scores
        return None

    def keep(self, picture: Hashable, look: Look, scores: Scores) -> None:
        with self._lock:
            self._scores.setdefault(picture, []).append((look, scores))
            self._scores.move_to_end(picture)
            self._nbytes += scores.nbytes
            while self._nbytes > MOST_BYTES:
                self._nbytes -= sum(each.nbytes for _, each in self._scores.popitem(last=False)[1])
