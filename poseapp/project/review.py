"""What the user has said of the work: frames approved or locked, and the accuracy wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntFlag
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints


class Mark(IntFlag):
    APPROVED = 1
    LOCKED = 2


@dataclass(frozen=True, eq=False)
class Review:
    """marks: by subject, a Mark for each project frame; frames past the end have none.

    accuracy: the `radius95` that is good enough, in the world's units; None for the usual.
    passed: the keys of entries of the review queue that the user has found right as they are.
    merged: the revisions of the labels of other projects that have been merged into this one.
    """

    marks: Mapping[int, Ints] = field(default_factory=dict)
    accuracy: float | None = None
    passed: frozenset[str] = frozenset()
    merged: tuple[str, ...] = ()

    def has(self, mark: Mark, subject: int, frames: Ints) -> Bools:
        """Which of the frames have that mark, or any of several."""
        own = self.marks.get(subject)
        if own is None:
            return np.zeros(np.shape(frames), bool)
        return np.asarray((own.take(frames, mode="clip") & mark > 0) & (frames < len(own)))

    def marked(self, mark: Mark, subject: int, frames: Ints, on: bool) -> "Review":
        if not (self.has(mark, subject, frames) != on).any():
            return self
        own = self.marks.get(subject, np.zeros(0, np.uint8))
        own = np.pad(own, (0, max(int(frames.max()) + 1 - len(own), 0)))
        own[frames] = own[frames] | np.uint8(mark) if on else own[frames] & ~np.uint8(mark)
        marks = {
            number: each for number, each in {**self.marks, subject: own}.items() if each.any()
        }
        return replace(self, marks=marks)


class Conflict(NamedTuple):
    """Two annotators' labels of one joint. It is open for as long as a label lies at `kept`.

    frame: the camera's own. other: None if that annotator removed the label.
    """

    subject: int
    camera: int
    frame: int
    kept: tuple[float, ...]
    other: tuple[float, ...] | None
    keeper: str
    dissenter: str


@dataclass(frozen=True, eq=False)
class Reference:
    """A second motion, to compare the result with.

    points: (subject, frame, joint, 3) at the project's frames, NaN where unknown.
    world: the fingerprint of the calibration in whose world it lies; empty for another's.
    """

    name: str
    points: Floats
    world: str = ""
