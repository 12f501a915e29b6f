"""Where the joints should be in a frame, by the frames on both sides of it.

Each joint's track is a Gaussian process: the body's slow course, and its own quick sway about that.
"""

from bisect import bisect_left, insort
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known, spread_evenly

COURSE, COURSE_SECONDS, SWAY_SECONDS = 2.0, 3.0, 0.3  # The first in units of the body's size.
NEIGHBOURS = 4  # On each side.
BRISKNESS = (0.7, 4.0)  # The least and the most, as factors on the usual motion.
CHI_MEDIANS = {2: 1.177, 3: 1.538}


class Expected(NamedTuple):
    """points: (joint, n), NaN if nothing is known. deviations: (joint,), per axis, in sizes."""

    points: Floats
    deviations: Floats


def _matern(gaps: Floats, seconds: float) -> Floats:
    scaled = np.sqrt(3) * np.abs(gaps) / seconds
    return np.asarray((1 + scaled) * np.exp(-scaled))


class Tracks:
    """Poses in 2D or 3D by frame, each joint with a deviation in units of the body's size."""

    def __init__(self, times: Floats, sways: Floats, dimensions: int) -> None:
        self._times, self._sways, self._dimensions = times, sways, dimensions
        self.frames: list[int] = []
        self._poses: dict[int, Expected] = {}
        self.briskness = 1.0

    def __getitem__(self, frame: int) -> Expected | None:
        return self._poses.get(frame)

    def __setitem__(self, frame: int, pose: Expected) -> None:
        if frame not in self._poses:
            insort(self.frames, frame)
        self._poses[frame] = pose

    def nearest(self, frame: int) -> int | None:
        at = bisect_left(self.frames, frame)
        return min(self.frames[max(at - 1, 0) : at + 1], key=lambda f: abs(f - frame), default=None)

    def expected(self, frame: int, own: bool = False) -> Expected:
        """From the other frames, and with `own` also from what is known of this one."""
        at = bisect_left(self.frames, frame)
        after = at + (frame in self._poses and not own)
        near = self.frames[max(at - NEIGHBOURS, 0) : at] + self.frames[after : after + NEIGHBOURS]
        joints = len(self._sways)
        if not near:
            return Expected(np.full((joints, self._dimensions), np.nan), np.full(joints, np.inf))
        points = np.stack([self._poses[each].points for each in near], axis=1)
        there = known(points)
        noise = np.where(
            there, np.stack([self._poses[each].deviations for each in near], axis=1), 1e3
        )
        times = np.append(self._times[near], self._times[frame])
        gaps = times[:, None] - times
        kernel = COURSE**2 * _matern(gaps, COURSE_SECONDS)
        kernel = kernel + self._sways[:, None, None] ** 2 * _matern(gaps, SWAY_SECONDS)
        # A large constant leaves the track's mean open.
        kernel = self.briskness**2 * kernel + 100.0
        within = kernel[:, :-1, :-1] + noise[..., None] ** 2 * np.eye(len(near))
        weights = np.linalg.solve(within, kernel[:, :-1, -1:])[..., 0]
        variances = kernel[:, -1, -1] - (weights * kernel[:, :-1, -1]).sum(axis=1)
        weights = weights * there / np.maximum((weights * there).sum(axis=1, keepdims=True), 1e-9)
        seen = np.asarray(there.any(axis=1))
        means = np.where(seen[:, None], (weights[:, None] @ np.nan_to_num(points))[:, 0], np.nan)
        return Expected(means, np.where(seen, np.sqrt(variances.clip(1e-8)), np.inf))

    def learn_briskness(self, size: float) -> None:
        """From how well its frames foretell each other. A mouse is brisker than a man."""
        self.briskness, misses = 1.0, [np.zeros(0)]
        for frame in spread_evenly(np.array(self.frames, int), 12).tolist():
            expected, pose = self.expected(frame), self._poses[frame]
            spread = np.hypot(expected.deviations, pose.deviations) * size
            misses.append(np.linalg.norm(pose.points - expected.points, axis=1) / spread)
        every = np.concatenate(misses)
        if (every := every[every > 0]).size >= 20:
            self.briskness = float(
                np.clip(np.median(every) / CHI_MEDIANS[self._dimensions], *BRISKNESS)
            )
