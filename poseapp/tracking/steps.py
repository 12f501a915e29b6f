"""What every way of tracking a body through the pictures provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from poseapp.body.posing import Poses
from poseapp.evidence.shots import Shot


@dataclass(frozen=True, eq=False)
class Sight:
    """One pose, as Poses of length one, and the views at that instant."""

    pose: Poses
    shots: Sequence[Shot]


class Tracker(Protocol):
    """Is made from a `Surface` and the Sight of a key frame, for one run away from that."""

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        """The pose in the shots of `guess`, whose own pose is the prediction.

        before: the frame last tracked. seconds: since then; negative when going backward.
        """
