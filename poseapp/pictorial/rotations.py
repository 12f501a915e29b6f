"""Evenly spread rotations, and which of them is nearest to any other (thesis, section 9.4)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats, Ints, unit
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.kernel import Kernel
from poseapp.pictorial.crew import Crew

FEWEST, MOST = 4, 8192
CANDIDATES = 16  # For each rotation that is kept.
LISTED = 32


def _list_rivals(quaternions: Floats, lists: Ints) -> None:
    """For each cell of a cube map, every rotation that is nearest somewhere in it.

    quaternions: (4, rotation). lists: (face, side, side, side, LISTED), a count and then numbers.
    On face f, coordinate f of a quaternion is 1 and the next three run from -1 to 1.
    """
    side, count = lists.shape[1], quaternions.shape[1]
    dots, half = np.empty(count), 1 / side
    for face, i, j, k in np.ndindex(lists.shape[:4]):
        w, x = quaternions[face], quaternions[(face + 1) % 4]
        y, z = quaternions[(face + 2) % 4], quaternions[(face + 3) % 4]
        a, b, c = (2 * i + 1) * half - 1, (2 * j + 1) * half - 1, (2 * k + 1) * half - 1
        for n in range(count):
            dots[n] = w[n] + a * x[n] + b * y[n] + c * z[n]
        best, top = 0, 0.0
        for n in range(count):
            if abs(dots[n]) > top:
                best, top = n, abs(dots[n])
        found = 0
        for n in range(count):
            if abs(dots[n]) + 4 * half < top:
                continue
            # A rival's lead is linear over the cell, so it is greatest at a corner.
            lead = -1.0
            for sign in (-1.0, 1.0):
                s = sign if dots[best] > 0 else -sign
                tilt = abs(s * x[n] - x[best]) + abs(s * y[n] - y[best]) + abs(s * z[n] - z[best])
                lead = max(lead, sign * dots[n] - top + half * tilt)
            if lead >= -1e-12:
                found += 1
                lists[face, i, j, k, min(found, LISTED - 1)] = n
        lists[face, i, j, k, 0] = found


def _nearest_products(
    firsts: Floats, seconds: Floats, quaternions: Floats, lists: Ints, out: Ints
) -> None:
    """Short loops in turn, rather than one long one, let the reads of the lists overlap."""
    side, flat, count = lists.shape[1], lists.reshape(lists.size), len(seconds)
    q, starts, sizes = np.empty((count, 4)), np.empty(count, np.uint64), np.empty(count, np.int64)
    middle = side * (0.5 - 1e-13)
    for i in range(len(firsts)):
        x, y, z, w = firsts[i, 0], firsts[i, 1], firsts[i, 2], firsts[i, 3]
        for j in range(count):
            a, b, c, d = seconds[j, 0], seconds[j, 1], seconds[j, 2], seconds[j, 3]
            q[j, 0], q[j, 1] = w * a + x * d + y * c - z * b, w * b - x * c + y * d + z * a
            q[j, 2], q[j, 3] = w * c + x * b - y * a + z * d, w * d - x * a - y * b - z * c
        for j in range(count):
            low, high = int(abs(q[j, 1]) > abs(q[j, 0])), 2 + int(abs(q[j, 3]) > abs(q[j, 2]))
            cell = face = low + (high - low) * int(abs(q[j, high]) > abs(q[j, low]))
            scale = middle / q[j, face]
            for axis in range(1, 4):
                cell = cell * side + int(q[j, (face + axis) & 3] * scale + middle)
            starts[j] = cell * LISTED
        for j in range(count):
            sizes[j] = flat[starts[j]]
        for j in range(count):
            a, b, c, d = q[j, 0], q[j, 1], q[j, 2], q[j, 3]
            listed, best = sizes[j] < LISTED, np.int64(0)
            for k in range(sizes[j] if listed else len(quaternions)):
                n = flat[starts[j] + np.uint64(k + 1)] if listed else np.uint16(k)
                dot = a * quaternions[n, 0] + b * quaternions[n, 1]
                dot = abs(dot + (c * quaternions[n, 2] + d * quaternions[n, 3]))
                # One integer holds both, which spares a branch that cannot be predicted.
                best = max(best, int(dot * 2.0**48) * MOST + np.int64(n))
            out[i, j] = best % MOST


LIST_RIVALS = Kernel(_list_rivals, "void(f8[:, ::1], u2[:, :, :, :, ::1])")
NEAREST_PRODUCTS = Kernel(
    _nearest_products, "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], u2[:, :, :, :, ::1], u2[:, ::1])"
)
KERNELS = (LIST_RIVALS, NEAREST_PRODUCTS)


@dataclass(frozen=True, eq=False)
class Rotations:
    """quaternions: (rotation, 4) with the scalar last. The first is the identity."""

    quaternions: Floats

    def __len__(self) -> int:
        return len(self.quaternions)

    @cached_property
    def matrices(self) -> Floats:
        """(rotation, 3, 3)."""
        return np.asarray(Rotation.from_quat(self.quaternions).as_matrix())

    @property
    def spacing(self) -> float:
        """Radians between neighbours, if they formed a cubic lattice."""
        return float(np.cbrt(8 * np.pi**2 / len(self)))

    @cached_property
    def _lists(self) -> Ints:
        side = round(1.1 * np.cbrt(len(self))) + 2
        lists = np.zeros((4, side, side, side, LISTED), np.uint16)
        LIST_RIVALS(np.ascontiguousarray(self.quaternions.T), lists)
        return lists

    def nearest(self, matrices: Floats) -> Ints:
        """(...), the number of the nearest to each of (..., 3, 3) by geodesic distance."""
        if not np.isfinite(matrices).all():
            raise ValueError("expected rotation matrices, found NaN or infinity")
        wanted = np.ascontiguousarray(Rotation.from_matrix(matrices.reshape(-1, 3, 3)).as_quat())
        out = np.empty((1, len(wanted)), np.uint16)
        NEAREST_PRODUCTS(self.quaternions[:1], wanted, self.quaternions, self._lists, out)
        return out.reshape(matrices.shape[:-2]).astype(int)

    @cached_property
    def composition(self) -> Ints:
        """(rotation, rotation), uint16: the nearest to `matrices[i] @ matrices[j]`."""
        table, all_, lists = np.empty((len(self),) * 2, np.uint16), self.quaternions, self._lists

        def work(first: int, last: int) -> None:
            NEAREST_PRODUCTS(all_[first:last], all_, all_, lists, table[first:last])

        with Crew() as crew:
            crew.share(work, 0, len(self), 128, Progress())
        return table


def check_count(count: int) -> None:
    if not FEWEST <= count <= MOST:
        raise PoseappError(
            f"expected {FEWEST} to {MOST:,} rotations, found {count:,}; "
            "512 are enough without joint limits, and 4,096 with them"
        )


@lru_cache(maxsize=3)
def best_candidates(count: int) -> Rotations:
    """From many uniform candidates, again and again the one furthest from those kept."""
    check_count(count)
    candidates = unit(np.random.default_rng(0).normal(size=(CANDIDATES * count, 4)))
    candidates[0] = 0, 0, 0, 1
    columns = np.ascontiguousarray(candidates.T, np.float32)
    closeness, kept = np.zeros(len(candidates), np.float32), [0]
    while len(kept) < count:
        dots = np.einsum("i,ij->j", columns[:, kept[-1]], columns)
        kept.append(int(np.maximum(closeness, np.abs(dots, out=dots), out=closeness).argmin()))
    return Rotations(candidates[kept])
