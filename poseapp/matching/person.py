"""One person's rows in every camera, and what can be told from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, nearest_in, spread_evenly
from poseapp.geometry.two_views import masked_median
from poseapp.matching.people import NOBODY, Anatomy, mean_of, rows_by, sizes_of
from poseapp.matching.pieces import DIRECTIONS, ORIGINS, Pieces
from poseapp.matching.voting import Terms

SAMPLE = 40
SPELL = 0.2  # Seconds over which poses are averaged, so that jitter does not pass for activity.


@dataclass(frozen=True, eq=False)
class Stage:
    """clock: (instant,) in seconds, on which all cameras' frames are counted."""

    views: Sequence[Pieces]
    terms: Terms
    anatomy: Anatomy
    clock: Floats

    @cached_property
    def interval(self) -> float:
        return max(view.footage.interval for view in self.views if len(view.frames))

    @cached_property
    def ticks(self) -> list[Ints]:
        """For each camera (row,): its time in frames of the slowest, which leave no holes."""
        return [np.floor(self.times(c) / self.interval + 0.499).astype(int) for c in self.cameras]

    @property
    def cameras(self) -> range:
        return range(len(self.views))

    def times(self, camera: int) -> Floats:
        return self.views[camera].times + self.terms.lags[camera]

    def instant(self, time: float) -> int:
        return int(nearest_in(self.clock, np.array([time]))[0])


@dataclass(frozen=True, eq=False)
class Person:
    """rows: for each camera, in order."""

    stage: Stage
    rows: tuple[Ints, ...]

    def joined(self, other: "Person") -> "Person":
        return Person(self.stage, tuple(map(np.union1d, self.rows, other.rows)))

    @cached_property
    def subject(self) -> int:
        pairs = zip(self.stage.views, self.rows, strict=True)
        return max(int(view.subjects[rows].max(initial=NOBODY)) for view, rows in pairs)

    @cached_property
    def detected(self) -> dict[int, Ints]:
        """The rows that are not labels, for the cameras that have any."""
        pairs = enumerate(zip(self.stage.views, self.rows, strict=True))
        found = {camera: rows[view.sources[rows] != NOBODY] for camera, (view, rows) in pairs}
        return {camera: rows for camera, rows in found.items() if len(rows)}

    @cached_property
    def ticks(self) -> Ints:
        """When any camera has them."""
        pairs = zip(self.stage.ticks, self.rows, strict=True)
        return np.unique(np.concatenate([ticks[rows] for ticks, rows in pairs]))

    @cached_property
    def views(self) -> float:
        """How many cameras usually detect them within a spell."""
        spell = max(SPELL, self.stage.interval)
        spells = [np.unique(self.stage.times(c)[r] // spell) for c, r in self.detected.items()]
        every = np.concatenate([np.zeros(0), *spells])
        return len(every) / max(len(np.unique(every)), 1)

    @cached_property
    def size(self) -> float:
        """As a share of the picture's diagonal."""
        shares = [
            np.median(sizes_of(view.pixels[spread_evenly(rows, SAMPLE)]))
            / np.hypot(*view.footage.size)
            for view, rows in ((self.stage.views[c], rows) for c, rows in self.detected.items())
        ]
        return float(np.mean(shares or 0.0))

    @cached_property
    def activity(self) -> float:
        """How far the joints stray from their usual place in the body, in sizes."""
        found = [0.0] * (not self.detected)
        for camera, rows in self.detected.items():
            view = self.stage.views[camera]
            spells = list(rows_by((view.times[rows] // SPELL).astype(int)).values())
            chosen = [spells[at] for at in spread_evenly(np.arange(len(spells)), SAMPLE)]
            poses = np.array([mean_of(view.pixels[rows[spell]], 0) for spell in chosen])
            # Relative to the usual pose, so that a joint that goes missing shifts nothing.
            moves = poses - mean_of(poses, 0)
            moves -= mean_of(moves, 1)[:, None]
            stray = mean_of(np.linalg.norm(moves, axis=-1).ravel(), 0)
            found.append(float(stray / np.median(sizes_of(poses))))
        return float(np.median(found))

    @cached_property
    def build(self) -> Floats:
        """(limb,): lengths in the calibration's unit; NaN unless two cameras tell."""
        stage, joints = self.stage, len(self.stage.anatomy.twins)
        ticks = spread_evenly(self.ticks, SAMPLE)
        normal, right = np.zeros((len(ticks), joints, 3, 3)), np.zeros((len(ticks), joints, 3, 1))
        count = np.zeros((len(ticks), joints), int)
        for camera in np.flatnonzero(stage.terms.trusted).tolist():
            rows = self.rows[camera]
            _, at, own = np.intersect1d(ticks, stage.ticks[camera][rows], return_indices=True)
            times = ticks[at] * stage.interval - stage.terms.lags[camera]
            marks = stage.views[camera].marks_at(rows[own], times)
            rays = marks[..., DIRECTIONS]
            across = np.eye(3) - rays[..., :, None] * rays[..., None, :]
            normal[at] += np.nan_to_num(across)
            right[at] += np.nan_to_num(across @ marks[..., ORIGINS, None])
            count[at] += known(marks)
        points = np.linalg.solve(normal + 1e-9 * np.eye(3), right)[..., 0]
        starts, ends = stage.anatomy.limbs.T
        lengths = np.linalg.norm(points[:, starts] - points[:, ends], axis=-1)
        usual = masked_median(lengths.T, (np.minimum(count[:, starts], count[:, ends]) >= 2).T)
        return np.where(np.isfinite(usual) & (usual > 0), usual, np.nan)


def people_of(stage: Stage, groups: Ints) -> list[Person]:
    """groups: (piece,)."""
    rows, none = [rows_by(groups[view.pieces]) for view in stage.views], np.zeros(0, int)
    return [
        Person(stage, tuple(own.get(group, none) for own in rows))
        for group in np.unique(groups).tolist()
    ]
