"""A subject's pictures and labels, as the runs of a tracker ask for them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.operations.shape.shooting import Shooting
from poseapp.operations.tracking.keys import Keys
from poseapp.tracking.following import joints_of

MOST_BYTES = 200 * 2**20
OFF_CENTRE = 0.2  # Sizes. Farther from the middle of its shots, a body may be cut off.


class Reel:
    """Keeps the shots of the forward run for the backward one, so pictures are decoded once.

    tracked: hears of each step. seen: the cameras that have given a picture.
    """

    def __init__(
        self,
        shooting: Shooting,
        surface: Surface,
        keys: Keys,
        tracked: Callable[[int, Poses], None],
        waiting: Progress,
    ) -> None:
        self._shooting, self._surface, self._waiting = shooting, surface, waiting
        self._held: dict[int, tuple[Floats, list[Shot]]] = {}
        self.times, self.tracked, self.seen = keys.project.times, tracked, set[int]()
        self.clicks = lru_cache(maxsize=256)(keys.clicks)

    def holds(self, frame: int) -> bool:
        return frame in self._held

    def shots(self, frame: int, pose: Poses, speed: Floats) -> Sequence[Shot]:
        body = self._surface.body
        points = (points := joints_of(body, pose))[known(points)]
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        centre, shots = self._held.get(frame, (np.inf, []))
        if np.linalg.norm(middle - centre) > OFF_CENTRE * body.size:
            prior = self._surface, pose
            shots = self._shooting.shots(frame, middle, body.size, prior, progress=self._waiting)
            self.seen.update(shot.camera for shot in shots)
            self._hold(frame, middle, shots)
        late = self._shooting.project.timing.late[:, frame]
        return [_in_step(shot, late[shot.camera] * speed) for shot in shots]

    def _hold(self, frame: int, middle: Floats, shots: list[Shot]) -> None:
        self._held[frame] = middle, shots
        each = sum(shot.picture.nbytes + shot.foreground.nbytes for shot in shots)
        while len(self._held) * each > MOST_BYTES:
            del self._held[max(self._held, key=lambda other: abs(other - frame))]


def _in_step(shot: Shot, travel: Floats) -> Shot:
    """For a picture that was taken when the body had that way still to go."""
    projection = shot.projection.copy()
    projection[:, 3] -= projection[:, :3] @ travel
    return replace(shot, projection=projection)
