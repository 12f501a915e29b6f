"""From matches with key frames to one sweep, with the drift around every loop shared out."""

from dataclasses import dataclass

import numpy as np

from poseapp.background.similarity import Complexes, Similarity, joined
from poseapp.base.arrays import Floats, Ints
from poseapp.base.scipy_parts import sparse


@dataclass(slots=True)
class _Leg:
    """The frames from `first` to `last`, matched with one key. motion, deviation: of the first."""

    key: int
    first: int
    last: int
    motion: Similarity
    deviation: float


@dataclass(frozen=True, slots=True)
class _Tie:
    key: int
    frame: int
    motion: Similarity
    deviation: float


class Chain:
    """Legs of frames. Unless the background was lost, a leg begins where the one before ends."""

    def __init__(self, frames: int) -> None:
        self._legs: list[_Leg] = []
        self._shifts = np.zeros(frames, complex)
        self._twists = np.zeros(frames, complex)
        self._deviations = np.full(frames, np.inf)

    def begin(self, key: int, frame: int, motion: Similarity, deviation: float) -> None:
        self._legs.append(_Leg(key, frame, frame, motion, deviation))

    def extend(self, frame: int, motion: Similarity, deviation: float) -> None:
        self._legs[-1].last = frame
        self._shifts[frame], self._twists[frame] = motion
        self._deviations[frame] = deviation

    def adjusted(self, radius: float) -> tuple[Floats, Floats]:
        """The sweep and its slips, in the pixels of the matches."""
        count = len(self._deviations)
        shifts, twists = np.zeros(count, complex), np.zeros(count, complex)
        slips, placed = np.full(count, np.inf), np.zeros(count, bool)
        poses = _poses(self._ties(), self._legs)
        for leg in self._legs:
            later = np.arange(leg.first + 1, leg.last + 1)
            later = later[np.isfinite(self._deviations[later])]
            frames = np.r_[leg.first, later]
            shifts[frames], twists[frames], bends = self._lay(leg, later, poses, radius)
            placed[frames] = True
            # Half of a match's variance is the key's own, which cancels in a step.
            own = np.r_[leg.deviation or self._deviations[later[:1]], self._deviations[later]]
            steps = np.sqrt((own[1:] ** 2 + own[:-1] ** 2) / 2 + bends**2)
            slips[later] = np.where(np.diff(frames) == 1, steps, np.inf)
        slips[:1] = 0.0
        held = np.maximum.accumulate(np.where(placed, np.arange(count), 0))
        return joined(shifts[held], twists[held]), slips

    def _ties(self) -> list[_Tie]:
        ties = []
        for leg in self._legs:
            if leg.first != leg.key:
                ties.append(_Tie(leg.key, leg.first, leg.motion, leg.deviation))
            if leg.last != leg.first:
                motion = Similarity(self._shifts[leg.last], self._twists[leg.last])
                ties.append(_Tie(leg.key, leg.last, motion, self._deviations[leg.last]))
        return ties

    def _lay(
        self, leg: _Leg, later: Ints, poses: dict[int, Similarity], radius: float
    ) -> tuple[Complexes, Complexes, Floats]:
        """A leg's frames in the panorama, bent to meet both its ends; and each step's bend."""
        key, first, last = poses[leg.key], poses[leg.first], poses[leg.last]
        shifts = key(np.r_[leg.motion.shift, self._shifts[later]])
        twists = key.twist + np.r_[leg.motion.twist, self._twists[later]]
        # Drift arises where the camera moves, so a camera at rest stays at rest.
        travel = np.abs(np.diff(shifts)) + radius * np.abs(np.diff(twists)) + 1e-9
        along = np.r_[0.0, np.cumsum(travel) / travel.sum()]
        by_shift = (1 - along) * (first.shift - shifts[0]) + along * (last.shift - shifts[-1])
        by_twist = (1 - along) * (first.twist - twists[0]) + along * (last.twist - twists[-1])
        bends = np.abs(np.diff(by_shift)) * np.exp(-twists[1:].real)
        return shifts + by_shift, twists + by_twist, bends


def _poses(ties: list[_Tie], legs: list[_Leg]) -> dict[int, Similarity]:
    """Least squares for the frames at the ends of legs. The first of them is the origin."""
    frames = np.unique([frame for leg in legs for frame in (leg.first, leg.last)]).astype(int)
    if len(frames) < 2:
        return dict.fromkeys(frames.tolist(), Similarity())
    ties = ties + _across_gaps(ties, frames)
    differences = _differences(ties, frames)
    keys = np.searchsorted(frames, [tie.key for tie in ties])
    deviations = np.array([tie.deviation for tie in ties])
    steps, turns = np.array([tie.motion for tie in ties]).T
    twists = _integrate(differences, turns, deviations)
    factors = np.exp(twists[keys])
    shifts = _integrate(differences, factors * steps, np.abs(factors) * deviations)
    return dict(zip(frames.tolist(), map(Similarity, shifts, twists), strict=True))


def _differences(ties: list[_Tie], frames: Ints) -> "sparse.csr_array":
    """(tie, frame): takes a value for each frame to each tie's frame's less its key's."""
    ends = np.searchsorted(frames, [(tie.key, tie.frame) for tie in ties]).ravel()
    entries = np.tile([-1.0, 1.0], len(ties)), (np.arange(len(ties)).repeat(2), ends)
    return sparse.csr_array(entries, shape=(len(ties), len(frames)))


def _across_gaps(ties: list[_Tie], frames: Ints) -> list[_Tie]:
    """Ties that start each island where the frame before it was left."""
    differences = _differences(ties, frames)
    _, islands = sparse.csgraph.connected_components(differences.T @ differences, directed=False)
    starts = np.unique(islands, return_index=True)[1]
    return [_Tie(frames[at - 1], frames[at], Similarity(), 1.0) for at in starts if at]


def _integrate(differences: "sparse.csr_array", steps: Complexes, deviations: Floats) -> Complexes:
    free = differences[:, 1:]
    weighted = free.T @ sparse.diags_array(deviations**-2.0)
    pull = weighted @ steps
    factor = sparse.linalg.splu(sparse.csc_array(weighted @ free))
    solved = factor.solve(np.column_stack([pull.real, pull.imag]))
    return np.asarray(np.r_[0, solved[:, 0] + 1j * solved[:, 1]])
