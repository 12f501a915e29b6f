"""The score of a rigid part at each translation and rotation, without storing them all.

A rotation only shifts the volumes at the part's points, so in a padded flat array it is a sum of
contiguous runs. Rotations that put all points in the same cells are scored once. Both are exact.
"""

import threading
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.progress import Progress
from poseapp.geometry.kernel import Kernel
from poseapp.pictorial.bone_scores import UNSEEN, Lookups, add_bone
from poseapp.pictorial.crew import THREADS, Crew
from poseapp.pictorial.obstacles import FORBID, within_reach
from poseapp.pictorial.shells import larger

STATES_AT_ONCE = 1 << 18
STEPS_AT_ONCE = 1 << 27  # Between two chances to cancel.


def _sweep(
    fields: Floats,
    alive: Bools,
    shifts: Ints,
    origin: int,
    stride: int,
    places: Ints,
    terms: Ints,
    slices: Ints,
    tables: Floats,
    work: Ints,
    row: Floats,
    out: Floats,
) -> None:
    """Raise `out` (plane, cell), which starts at `origin`, to the best of shifts (shape, point).

    fields: (point, cell), flat. alive: (point, plane), whether a plane allows any cell.
    """
    size, held = out.shape[1], len(fields)
    for shift in shifts:  # Outermost, since one shape reads much the same slices of the tables.
        for plane in range(len(out)):
            at, best = origin + plane * stride, out[plane]
            possible = True
            for point in range(held):
                possible &= alive[point, (at + shift[point]) // stride]
            if not possible:
                continue
            a, b = fields[0, at + shift[0] :], fields[held - 1, at + shift[held - 1] :]
            if held == 2 and len(terms) == 0:
                for i in range(size):
                    best[i] = larger(a[i] + b[i], best[i])
                continue
            for i in range(size):
                row[i] = a[i]
            for point in range(1, held):
                b = fields[point, at + shift[point] :]
                for i in range(size):
                    row[i] += b[i]
            for term in terms:
                x, y = places[term[0], 0], places[term[0], 1]
                start, end = at + shift[term[1]], at + shift[term[2]]
                ends = x[start:], y[start:], x[end:], y[end:]
                add_bone(row, ends, term, slices, tables, work)
            for i in range(size):
                best[i] = larger(row[i], best[i])


def _gather(
    fields: Floats,
    shifts: Ints,
    cells: Ints,
    places: Ints,
    terms: Ints,
    slices: Ints,
    tables: Floats,
    work: Ints,
    ends: Ints,
    out: Floats,
) -> None:
    """Add to `out` (cell, shape) the score of each. ends: (4, shape), to work in."""
    for i in range(len(cells)):
        at, row = cells[i], out[i]
        for point in range(len(fields)):
            for k in range(len(shifts)):
                row[k] += fields[point, at + shifts[k, point]]
        for term in terms:
            for end in range(4):
                place, point = places[term[0], end % 2], term[1 + end // 2]
                for k in range(len(shifts)):
                    ends[end, k] = place[at + shifts[k, point]]
            add_bone(row, (ends[0], ends[1], ends[2], ends[3]), term, slices, tables, work)


_BONES = "i4[:, :, ::1], i8[:, ::1], u4[::1], f4[::1], u4[:, ::1]"
SWEEP = Kernel(
    _sweep,
    f"void(f4[:, ::1], b1[:, ::1], i8[:, ::1], i8, i8, {_BONES}, f4[::1], f4[:, ::1])",
    (larger, add_bone),
)
GATHER = Kernel(
    _gather,
    f"void(f4[:, ::1], i8[:, ::1], i8[::1], {_BONES}, i4[:, ::1], f4[:, ::1])",
    (add_bone,),
)


class Shapes:
    """Where the rotations put a part's points.

    offsets: (shape, point, 3) in cells, all different. of_rotation: (rotation,), its shape.
    """

    def __init__(self, points: Floats, matrices: Floats, count: int) -> None:
        """points: (point, 3) in cells. An offset too long for the grid stops just outside it."""
        turned = np.clip(np.rint(points @ matrices.mT), -count, count).astype(int)
        rows = np.ascontiguousarray(turned.reshape(len(turned), -1))
        keys = rows.view(np.dtype((np.void, rows.strides[0]))).ravel()
        _, firsts, self.of_rotation = np.unique(keys, return_index=True, return_inverse=True)
        self.offsets: Ints = turned[firsts]
        self.span = int(np.ptp(self.offsets, axis=1).max())


class Placings:
    """volumes: (point, n, n, n), what each point that must lie in the grid scores there.

    places: as BoneScores has them, if there are lookups.
    capsule: what the line from the first point to the second must not touch.
    """

    def __init__(
        self,
        shapes: Shapes,
        volumes: Floats,
        lookups: Lookups,
        places: Ints | None,
        capsule: Floats | None = None,
    ) -> None:
        self.shapes, self.lookups, self.capsule = shapes, lookups, capsule
        self.count, self.pad = len(volumes[0]), shapes.span
        # The padding after one row or plane serves as that before the next.
        side = self.count + self.pad
        self._shape = (side + self.pad + 2, side, side)
        self._strides = np.array([side * side, side, 1])
        self._fields = self.padded(volumes, -np.inf)
        if places is None or not len(lookups.terms):
            self._places: Ints = np.zeros((0, 2, 0), np.int32)
        else:
            self._places = self.padded(places, UNSEEN)

    def padded(self, volumes: np.ndarray, fill: float) -> np.ndarray:
        """(..., n, n, n) as (..., flat)."""
        out = np.full((*volumes.shape[:-3], *self._shape), fill, volumes.dtype)
        inner = slice(self.pad, self.pad + self.count)
        out[..., inner, inner, inner] = volumes
        return out.reshape(*volumes.shape[:-3], -1)

    def flat(self, cells: Ints) -> Ints:
        return np.asarray((cells + self.pad) @ self._strides)

    @cached_property
    def shifts(self) -> Ints:
        """(shape, point)."""
        return np.asarray(self.shapes.offsets @ self._strides)

    def best(self, crew: Crew, progress: Progress, point: int = 0) -> Floats:
        """(n, n, n): the best with that point in each cell. Only point 0 heeds the capsule."""
        count, (stride, side, _) = self.count, self._strides.tolist()
        shifts = self.shifts - self.shifts[:, point, None]
        planes = self._fields.reshape(len(self._fields), -1, stride)
        alive = planes.max(axis=2) > -np.inf
        out = np.full((count, count * side), -np.inf, np.float32)

        caller = threading.get_ident()
        batch = max(STEPS_AT_ONCE // (out.size * (1 + 8 * len(self.lookups.terms))), 1)

        def work(first: int, last: int) -> None:
            origin, row = int(self.flat(np.array([first, 0, 0]))), np.empty_like(out[0])
            bones = self._places, *self.lookups, np.empty((2, len(row)), np.uint32)
            reporter = progress if threading.get_ident() == caller else progress.silent()
            for start in range(0, len(shifts), batch):
                reporter.report(start / len(shifts))
                some = shifts[start : start + batch]
                SWEEP(self._fields, alive, some, origin, stride, *bones, row, out[first:last])

        crew.share(work, 0, count, -(-count // THREADS), progress.silent())
        best = out.reshape(count, count, side)[..., :count]
        if self.capsule is not None and point == 0:
            cells = np.argwhere(best > -np.inf)
            cells = cells[within_reach(self.capsule, cells, self.shapes.offsets[:, 1])]

            def steer_clear(first: int, last: int) -> None:
                best[tuple(cells[first:last].T)] = self.at(cells[first:last]).max(axis=1)

            size = max(STATES_AT_ONCE // len(shifts), 1)
            crew.share(steer_clear, 0, len(cells), size, progress.silent())
        return best

    def at(self, cells: Ints) -> Floats:
        """(cell, shape): the scores with the origin in cells (cell, 3)."""
        out = np.zeros((len(cells), len(self.shifts)), np.float32)
        ends = np.empty((4, len(self.shifts)), np.int32)
        bones = self._places, *self.lookups, np.empty((2, len(self.shifts)), np.uint32)
        GATHER(self._fields, self.shifts, self.flat(cells), *bones, ends, out)
        if self.capsule is not None:
            tips = np.ascontiguousarray(self.shapes.offsets[:, 1])
            FORBID(self.capsule, np.ascontiguousarray(cells), tips, out)
        return out
