"""Carrying one subject's key frames through one camera's pictures, which are each seen once."""

from collections import deque
from collections.abc import Callable

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.media.source import Frame
from poseapp.tracking.carrying.blending import blended
from poseapp.tracking.carrying.cuts import Cut, cut_out
from poseapp.tracking.carrying.runs import Run
from poseapp.tracking.carrying.trails import Keys, Trail, joined_up, stops_round

# The backward runs go through cuts that were kept on the way to their key frame.
REACH = 240  # Frames.
MOST_BYTES = 48 * 2**20
# Room round where the joints are expected, in the subject's sizes: at a key frame, for each frame
# before one, and at most.
LEAST_ROOM, ROOM_PER_FRAME, MOST_ROOM = 0.45, 0.1, 2.0


class Carrier:
    """Show it, in order, the pictures that it wants. Frames count from the first of the keys.

    picture: its (width, height). check: called at each step, and may raise to give up.
    """

    def __init__(self, keys: Keys, picture: tuple[int, int], check: Callable[[], None]) -> None:
        self._keys, self._picture, self._check = keys, picture, check
        frames, joints = keys.stops.shape
        self._forward, self._backward = Trail.empty(frames, joints), Trail.empty(frames, joints)
        self._run, self._cuts, self._seen = Run(joints), deque[Cut](), -1
        labelled, free = known(keys.labels.pixels), ~keys.stops
        # A label next to another has nothing to be carried to on that side.
        self._onward, self._back = labelled.copy(), labelled.copy()
        self._onward[:-1] &= free[1:]
        self._back[1:] &= free[:-1]
        self._onward[-1] = self._back[0] = False
        self._expected = joined_up(keys.labels.pixels)
        self._waits = _waits(keys.stops, self._back)

    def wants(self, index: int) -> bool:
        awaited = self._waits[index].min() <= REACH
        return bool(awaited or self._onward[index].any() or self._run.alive.any())

    def see(self, index: int, frame: Frame | None) -> None:
        """frame: None for one that cannot be read, which no run gets past."""
        run, keys = self._run, self._keys
        if frame is None or index != self._seen + 1:
            self._cuts.clear()
            run.stop(run.alive)
        if frame is None or not self.wants(index):
            return
        cut, self._seen = self._cut(index, frame), index
        if self._cuts:
            run.advance(self._cuts[-1], cut)
        self._forward.pixels[index], self._forward.doubts[index] = run.pixels, run.doubts
        run.stop(keys.stops[index])
        self._start(run, self._onward[index], cut, index, 1)
        self._cuts.append(cut)
        while len(self._cuts) > 2 and (
            len(self._cuts) > REACH + 1 or sum(c.grey.nbytes for c in self._cuts) > MOST_BYTES
        ):
            self._cuts.popleft()
        if self._back[index].any():
            self._run_back(index)

    def trail(self) -> Trail:
        return blended(self._keys, self._forward, self._backward)

    def _cut(self, index: int, frame: Frame) -> Cut:
        size, waits = float(self._keys.sizes[index]), self._waits[index]
        awaited = waits <= REACH
        centres = np.vstack(
            [
                self._run.pixels[self._run.alive],
                self._expected[index, awaited | self._onward[index]],
            ]
        )
        room = size * min(LEAST_ROOM + ROOM_PER_FRAME * waits[awaited].max(initial=0), MOST_ROOM)
        box = np.array([centres.min(axis=0) - room, centres.max(axis=0) + room])
        return cut_out(frame, self._picture, box, size)

    def _start(self, run: Run, which: Bools, cut: Cut, index: int, way: int) -> None:
        if which.any():
            labels, moves = self._keys.labels, self._expected[index + way] - self._expected[index]
            run.start(which, cut, labels.pixels[index], labels.doubts[index], moves)

    def _run_back(self, key: int) -> None:
        run, cuts = Run(len(self._back[key])), list(reversed(self._cuts))
        self._start(run, self._back[key], cuts[0], key, -1)
        for index, before, after in zip(range(key - 1, -1, -1), cuts, cuts[1:], strict=False):
            self._check()
            run.advance(before, after)
            if not (alive := run.alive).any():
                break
            self._backward.pixels[index, alive] = run.pixels[alive]
            self._backward.doubts[index, alive] = run.doubts[alive]
            run.stop(self._keys.stops[index])


def _waits(stops: Bools, starts: Bools) -> Floats:
    """(frame, joint): the frames until a backward run sets out that may come here, or infinity."""
    frames = np.arange(len(stops))[:, None]
    following = stops_round(stops)[1].clip(max=len(stops) - 1)
    waits = np.where(np.take_along_axis(starts, following, axis=0), following - frames, np.inf)
    # It arrives in the picture of the stop before.
    waits[:-1] = np.minimum(waits[:-1], np.where(stops[1:], np.inf, waits[1:] + 1))
    return waits
