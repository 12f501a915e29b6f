"""A walk or a swing as a table with a row for each key posture, seen or not.

Between the rows the path is a spline, and the phase runs with a speed that may swell or sag
(Fossati et al., section IV-C).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.body.posing import Poses
from poseapp.priors.cycles import CycleModel

# The columns. GROWTH is the logarithm of a factor on the body; WARP is of the step that follows.
TIME, X, Y, HEADING, WARP, GROWTH = range(6)
PLACE, STYLE, MANNER = slice(X, Y + 1), slice(GROWTH + 1, None), slice(GROWTH, None)
BEYOND = 2  # Steps for which a walk is followed past its first and last detection.

# Standard deviations: of a detection; of one step from the next; of the facing from the way.
LATE, ASTRAY, ASKEW = 0.2, 0.25, 0.4  # In steps, sizes and radians.
LIMP, SURGE, VEER, RESTYLE, REGROW = 0.06, 0.1, 0.2, 0.5, 0.02
SIDEWAYS, STRIDE, WARPED, GROWN = 0.08, 0.25, 0.12, 0.07


class Key(NamedTuple):
    """A key posture that was seen. phase: as in CycleModel; it counts the missed ones too.

    place: (2,), on the ground midway between the feet. heading: the facing, in radians from X.
    """

    frame: int
    phase: int
    place: Floats
    heading: float


class Moving(NamedTuple):
    """Of several motions in a row, over the origin; to be grown (pose,), then placed (pose, 3)."""

    poses: Poses
    growths: Floats
    places: Floats


class Course:
    """table: (row, column), whose first row has the phase `first`. seen: (row,), as a Key."""

    def __init__(self, model: CycleModel, keys: Sequence[Key], times: Floats) -> None:
        self.model, self.first, last = model, 0, 2
        if model.periodic:
            self.first, last = keys[0].phase - BEYOND, keys[-1].phase + BEYOND
        self.table = np.zeros((last - self.first + 1, STYLE.start + len(model.components)))
        rows = [key.phase - self.first for key in keys]
        self.seen: Bools = np.isin(np.arange(len(self.table)), rows)
        self.table[rows, TIME] = times[[key.frame for key in keys]]
        self.table[rows, PLACE] = [key.place for key in keys]
        self.table[rows, HEADING] = np.unwrap([key.heading for key in keys])
        if not model.periodic:
            self.table[:, X:WARP] = np.median(self.table[rows, X:WARP], axis=0)
        self.fill(self.seen)
        self._detected = self.table.copy()

    def fill(self, sure: Bools) -> None:
        """Put the other rows between the sure ones, or carry on from those at the same pace."""
        table, model, rows = self.table, self.model, np.arange(len(self.table))
        known = rows[sure]
        clock = np.r_[0, model.seconds[(self.first + rows[:-1]) % 2].cumsum()]
        table[:] = np.column_stack([np.interp(clock, clock[known], c) for c in table[known].T])
        tempo, step = 1.0, model.step * model.body.size
        if len(known) > 1:
            tempo = np.ptp(table[known, TIME]) / np.ptp(clock[known])
            way = np.linalg.norm(np.diff(table[known, PLACE], axis=0), axis=1).sum()
            step = way / np.ptp(known)
        nearest = rows.clip(known[0], known[-1])
        table[:, TIME] += tempo * (clock - clock[nearest])
        ahead = np.column_stack([np.cos(table[:, HEADING]), np.sin(table[:, HEADING])])
        table[:, PLACE] += step * (rows - nearest)[:, None] * ahead

    def frames(self, times: Floats, start: float = 0, end: float | None = None) -> Ints:
        """Those between two rows, which may be fractions."""
        rows = np.arange(len(self.table))
        early, late = np.interp(
            [start, rows[-1] if end is None else end], rows, self.table[:, TIME]
        )
        return np.flatnonzero((times >= early) & (times <= late))

    def along(self, tables: Floats, times: Floats) -> Floats:
        """(motion, time): how many rows into tables (motion, row, column) those times are."""
        clocks = tables[..., TIME]
        step = (times[:, None] >= clocks[:, None, 1:-1]).sum(axis=2)
        start, end = (np.take_along_axis(clocks, step + k, 1) for k in (0, 1))
        share = (times - start) / np.maximum(end - start, 1e-6)
        warps = np.take_along_axis(tables[..., WARP], step, 1).clip(-0.9, 0.9)
        return np.asarray(step + share + warps * np.sin(np.pi * share.clip(0, 1)) / np.pi)

    def moving(self, tables: Floats, row: int, along: Floats, styles: Floats) -> Moving:
        """row: where the tables begin in the whole. styles: (motion, component), or one a pose."""
        phases = (self.first + row + along).reshape(len(styles), -1)
        values = self.model.values(phases, styles)
        at = _spline(tables[..., : STYLE.start], along).reshape(along.size, -1)
        poses = self.model.posed(values.reshape(along.size, -1), at[:, HEADING])
        return Moving(poses, np.exp(at[:, GROWTH]), np.pad(at[:, PLACE], ((0, 0), (0, 1))))

    def at(self, times: Floats) -> Moving:
        """The whole motion, in which each row's style blends into the next."""
        along, rows = self.along(self.table[None], times), np.arange(len(self.table))
        styles = np.column_stack([np.interp(along[0], rows, c) for c in self.table[:, STYLE].T])
        return self.moving(self.table[None], 0, along, styles)

    def poses(self, times: Floats) -> Poses:
        """In the world, for the body as it has grown."""
        poses, growths, places = self.at(times)
        return poses._replace(origins=growths[:, None] * poses.origins + places)

    def costs(self, tables: Floats, row: int) -> Floats:
        """(motion,): how unlikely they are before any picture is looked at (eq. 7, 16)."""
        model, rows = self.model, slice(row, row + tables.shape[1])
        size, seconds = model.body.size, np.maximum(np.diff(tables[..., TIME]), 1e-6)
        usual = np.diff(self._detected[:, TIME]).mean()
        doubts = [LATE * usual, ASTRAY * size, ASTRAY * size, ASKEW]
        misses = ((tables - self._detected[rows])[:, self.seen[rows], :WARP] / doubts) ** 2
        terms = [
            tables[..., WARP] / WARPED,
            tables[..., GROWTH] / GROWN / np.sqrt(tables.shape[1]),
            tables[..., STYLE] / np.sqrt(tables.shape[1]),
            np.diff(tables[..., GROWTH]) / REGROW,
            np.diff(tables[..., STYLE], axis=1) / RESTYLE,
        ]
        if model.periodic:
            ways = np.diff(tables[..., X] + 1j * tables[..., Y]) + 1e-9
            headings, lengths = tables[..., HEADING], np.log(np.abs(ways) / (model.step * size))
            facing = np.exp(0.5j * (headings[:, 1:] + headings[:, :-1]))
            terms += [
                np.angle(ways / facing) / SIDEWAYS,
                np.diff(headings) / VEER,
                lengths / STRIDE,
                np.diff(lengths) / SURGE,
                np.diff(np.log(seconds)) / LIMP,
            ]
        squares = sum((term**2).reshape(len(tables), -1).sum(axis=1) for term in terms)
        # A detection may be wrong altogether.
        return np.asarray(squares / 2 + 2 * np.log1p(misses / 4).sum(axis=(1, 2)))


def _spline(tables: Floats, along: Floats) -> Floats:
    """(motion, time, column), by Catmull and Rom, and straight beyond the ends."""
    step = along.astype(int).clip(0, tables.shape[1] - 2)
    motion, share = np.arange(len(tables))[:, None], (along - step)[..., None]
    start, slopes, u = tables[motion, step], np.gradient(tables, axis=1), share.clip(0, 1)
    chord = tables[motion, step + 1] - start
    bow = (1 - u) * (slopes[motion, step] - chord) - u * (slopes[motion, step + 1] - chord)
    return np.asarray(start + share * chord + u * (1 - u) * bow)
