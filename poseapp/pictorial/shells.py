"""The maximum of a volume over a spherical shell about each cell: algorithm 14's inner loops.

A shell is symmetric in each axis, and meets a line along x in a span of |dx|. So for each plane
the maxima over the few different spans are found once, then combined over ±dy, then over ±dz.
That takes about an eighth of the shell's surface in passes instead of its volume, and each pass
runs over a whole contiguous plane. The result is exact.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel

STRIP = 1024  # Cells of a ring that are built at a time, so that they stay in the nearest cache.


class Shell(NamedTuple):
    """offsets: (offset, 3) in cells. reach: the largest of their coordinates.

    least, most: the bounds of their squared lengths.
    Span k up to `reach` is |dx| = k. unions: (span, 2), the two earlier spans that make each other.
    rings: (step, 5), rows of |dz| in ascending order, then twice a |dy| and the span there.
    """

    offsets: Ints
    reach: int
    unions: Ints
    rings: Ints
    least: int
    most: int


@lru_cache(maxsize=32)
def shell_of(least: int, most: int, count: int) -> Shell:
    """The offsets within a grid of `count` cells whose squared length is `least` to `most`."""
    reach = min(int(np.sqrt(most)), count - 1)
    squares = np.arange(-reach, reach + 1, dtype=np.int32) ** 2
    squared = squares[:, None, None] + squares[:, None] + squares
    inside = (least <= squared) & (squared <= most)
    spans = {(k, k): k for k in range(reach + 1)}
    unions: list[tuple[int, int]] = []

    def span(first: int, last: int) -> int:
        if (first, last) not in spans:
            left = max(b for a, b in spans if a == first and b < last)
            right = min(a for a, b in spans if b == last and a > first)
            unions.append((spans[first, left], span(min(right, left + 1), last)))
            spans[first, last] = len(spans)
        return spans[first, last]

    rings = []
    for dz, plane in enumerate(inside[reach:, reach:, reach:]):
        runs = {dy: np.flatnonzero(line).tolist() for dy, line in enumerate(plane) if line.any()}
        lines = [(dy, span(run[0], run[-1])) for dy, run in runs.items()]
        rings += [(dz, *lines[i], *lines[i : i + 2][-1]) for i in range(0, len(lines), 2)]
    offsets = np.ascontiguousarray(np.argwhere(inside) - reach)
    steps = np.array(unions, int).reshape(-1, 2), np.array(rings, int).reshape(-1, 5)
    return Shell(offsets, reach, *steps, least, most)


def larger(a: Any, b: Any) -> Any:
    """Unlike `max`, this compiles to one vector instruction."""
    return a if a > b else b


def _greater(out: Floats, a: Floats, b: Floats) -> None:
    for i in range(len(out)):
        out[i] = larger(a[i], b[i])


def _lift(out: Floats, fresh: bool, a: Floats, b: Floats, c: Floats, d: Floats) -> None:
    if fresh:
        for i in range(len(out)):
            out[i] = larger(larger(a[i], b[i]), larger(c[i], d[i]))
    else:
        for i in range(len(out)):
            # In this order: comparing with `out` last compiles to a masked store, which is slow.
            out[i] = larger(larger(larger(out[i], a[i]), b[i]), larger(c[i], d[i]))


def _lift_sideways(out: Floats, before: Floats, after: Floats, columns: Ints, dz: int) -> None:
    """As `_lift`, where a shift by `dz` must not wrap from one row into the next."""
    nothing, low, high = np.float32(-np.inf), np.int32(dz), np.int32(columns[-1] - dz)
    for i in range(len(out)):
        a, b = before[i], after[i]
        a = a if columns[i] >= low else nothing
        b = b if columns[i] <= high else nothing
        out[i] = larger(larger(out[i], a), b)


def _dilate(
    planes: Floats,
    first: int,
    reach: int,
    unions: Ints,
    rings: Ints,
    columns: Ints,
    work: Floats,
    out: Floats,
) -> None:
    """planes, out: (x, y z). `out` starts at plane `first`. work: rows with a margin each side."""
    size, width = len(columns), columns[-1] + 1
    start = (work.shape[1] - size) // 32 * 16
    stop, ring, empty = start + size, work[-1], work[-2]
    for row in work:
        for i in range(len(row)):
            row[i] = -np.inf
    for x in range(first, first + len(out)):
        for dx in range(reach + 1):
            before = planes[x - dx] if 0 <= x - dx < len(planes) else empty
            after = planes[x + dx] if 0 <= x + dx < len(planes) else empty
            _greater(work[dx, start:stop], before, after)
        for k in range(len(unions)):
            a, b = work[unions[k, 0], start:], work[unions[k, 1], start:]
            _greater(work[reach + 1 + k, start:stop], a, b)
        k = 0
        while k < len(rings):
            dz, steps = rings[k, 0], k
            while k < len(rings) and rings[k, 0] == dz:
                k += 1
            for low in range(start, stop, STRIP):
                strip = ring[low : min(low + STRIP, stop)]
                for step in range(steps, k):
                    a, b = work[rings[step, 2]], work[rings[step, 4]]
                    near, far = rings[step, 1] * width, rings[step, 3] * width
                    _lift(
                        strip,
                        step == steps,
                        a[low - near :],
                        a[low + near :],
                        b[low - far :],
                        b[low + far :],
                    )
            _lift_sideways(out[x - first], ring[start - dz :], ring[start + dz :], columns, dz)


DILATE = Kernel(
    _dilate,
    "void(f4[:, ::1], i8, i8, i8[:, ::1], i8[:, ::1], i4[::1], f4[:, ::1], f4[:, ::1])",
    (larger, _greater, _lift, _lift_sideways),
)


def dilate(volume: Floats, shell: Shell, first: int, out: Floats) -> None:
    """Raise `out` (x, y, z), whose first plane is the volume's `first`, to the shell's maxima.

    Both are contiguous and agree in y and z. In x, `out` may lie beyond the volume.
    """
    _, rows, width = volume.shape
    # Rows start on cache lines of 16 numbers, so that no vector is stored across two.
    margin, size = (-(-count // 16) * 16 for count in (shell.reach * width, rows * width))
    shape = (shell.reach + len(shell.unions) + 3, size + 2 * margin)
    space = np.empty(shape[0] * shape[1] + 16, np.float32)
    work = space[-space.ctypes.data // 4 % 16 :][: len(space) - 16].reshape(shape)
    columns = np.arange(rows * width, dtype=np.int32) % np.int32(width)
    planes, flat = volume.reshape(len(volume), -1), out.reshape(len(out), -1)
    DILATE(planes, first, shell.reach, shell.unions, shell.rings, columns, work, flat)
