"""Keeping a bone out of a capsule that is fixed (thesis, section 9.5)."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel
from poseapp.pictorial.grid import Grid


class Obstacle(NamedTuple):
    """The bone must stay at least `clearance` from the segment (2, 3), in the world's units."""

    bone: int
    segment: Floats
    clearance: float

    def in_cells(self, grid: Grid) -> Floats:
        """The start, the step to the end, and the clearance, as seven numbers."""
        start, end = (self.segment - grid.corner) / grid.step
        return np.array([*start, *(end - start), self.clearance / grid.step], float)


def within_reach(capsule: Floats, cells: Ints, offsets: Ints) -> Ints:
    """The positions of those cells (cell, 3) from which one of the offsets might touch it."""
    away, along = cells - capsule[:3], capsule[3:6]
    share = np.clip(away @ along / max(float(along @ along), 1e-12), 0, 1)
    reach = capsule[6] + np.sqrt((offsets**2).sum(axis=1).max(initial=0))
    away -= share[:, None] * along
    return np.flatnonzero(np.einsum("ij,ij->i", away, away) < reach**2)


def _touches(capsule: Floats, x: int, y: int, z: int, dx: int, dy: int, dz: int) -> bool:
    """Whether the segment from (x, y, z) along (dx, dy, dz) comes within the clearance."""
    rx, ry, rz = x - capsule[0], y - capsule[1], z - capsule[2]
    ux, uy, uz = capsule[3], capsule[4], capsule[5]
    dd, uu = dx * dx + dy * dy + dz * dz + 1e-12, ux * ux + uy * uy + uz * uz + 1e-12
    du, dr = dx * ux + dy * uy + dz * uz, dx * rx + dy * ry + dz * rz
    ur = ux * rx + uy * ry + uz * rz
    s = min(max((du * ur - dr * uu) / max(dd * uu - du * du, 1e-12), 0.0), 1.0)
    t = min(max((du * s + ur) / uu, 0.0), 1.0)
    s = min(max((du * t - dr) / dd, 0.0), 1.0)
    gap = (rx + s * dx - t * ux) ** 2 + (ry + s * dy - t * uy) ** 2 + (rz + s * dz - t * uz) ** 2
    return bool(gap < capsule[6] ** 2)


def _forbid(capsule: Floats, cells: Ints, offsets: Ints, scores: Floats) -> None:
    """Set scores (cell, offset) to minus infinity where that bone would touch the capsule."""
    for i in range(len(cells)):
        x, y, z = cells[i, 0], cells[i, 1], cells[i, 2]
        for k in range(len(offsets)):
            if _touches(capsule, x, y, z, offsets[k, 0], offsets[k, 1], offsets[k, 2]):
                scores[i, k] = -np.inf


def _best_clear(
    capsule: Floats,
    cells: Ints,
    offsets: Ints,
    padded: Floats,
    places: Ints,
    shifts: Ints,
    best: Floats,
) -> None:
    """Lower `best` (cell,) to the best end that does not touch. The flat `padded` scores the ends.

    places, shifts: the cells and the offsets as positions in it.
    """
    last = 0
    for i in range(len(cells)):
        x, y, z = cells[i, 0], cells[i, 1], cells[i, 2]
        found = np.float32(-np.inf)
        if not _touches(capsule, x, y, z, 0, 0, 0):
            # The neighbour's best offset is tried first: it spares most of the tests.
            for turn in range(-1, len(offsets)):
                k = last if turn < 0 else turn
                value = padded[np.uint64(places[i] + shifts[k])]
                if value > found and not _touches(
                    capsule, x, y, z, offsets[k, 0], offsets[k, 1], offsets[k, 2]
                ):
                    found, last = value, k
                    if found >= best[i]:
                        break
        best[i] = found


FORBID = Kernel(_forbid, "void(f8[::1], i8[:, ::1], i8[:, ::1], f4[:, ::1])", (_touches,))
BEST_CLEAR = Kernel(
    _best_clear,
    "void(f8[::1], i8[:, ::1], i8[:, ::1], f4[::1], i8[::1], i8[::1], f4[::1])",
    (_touches,),
)
