"""Cholesky's factor and the inverse of a symmetric band of dense blocks.

A band is (block, size, reach + 1, size): row k of blocks, from its diagonal to the right. Working
a block at a time hands the arithmetic to the matrix product, which is several times as fast as
LAPACK's band routines at these sizes, and does not hold the GIL.
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.kernel import Kernel


def _eliminate(panel: Floats) -> bool:
    """Turn [A | I] into [U | inv(U')], where U'U is A; False if A is not positive definite."""
    size = len(panel)
    for i in range(size):
        if not panel[i, i] > 0:
            return False
        scale = 1 / np.sqrt(panel[i, i])
        # Only these columns of the row are not zero. An unsigned start lets the loops vectorize.
        start, stop = np.uint64(i), np.uint64(size + i + 1)
        for j in range(start, stop):
            panel[i, j] *= scale
        for below in range(i + 1, size):
            share = panel[i, below]
            for j in range(start, stop):
                panel[below, j] -= share * panel[i, j]
    return True


def _factor(band: Floats, added: Floats, roots: Floats, rests: Floats, failed: Floats) -> None:
    """A = U'U by rows of blocks: roots[k] is inv(U[k, k])', rests[k] the blocks to its right."""
    blocks, size, reach = len(band), band.shape[1], band.shape[2] - 1
    width = reach * size
    rows = band.reshape(blocks, size, size + width)
    # What the rows done so far take off the next ones, as a square that slides down the band.
    owed, update = np.zeros((width + size, width + size)), np.zeros((width, width))
    later, panel, right = np.zeros_like(owed), np.empty((size, 2 * size)), np.empty((size, width))
    shift = np.uint64(size)
    for k in range(blocks):
        for i in range(size):
            for j in range(shift):
                panel[i, j], panel[i, shift + j] = rows[k, i, j] - owed[i, j], 0.0
            for j in range(np.uint64(width)):
                right[i, j] = rows[k, i, shift + j] - owed[i, shift + j]
            panel[i, i] += added[k * size + i]
            panel[i, size + i] = 1.0
        if not _eliminate(panel):
            failed[0] = 1
            return
        for i in range(size):
            for j in range(shift):
                roots[k, i, j] = panel[i, shift + j]
        if reach:
            np.dot(roots[k], right, rests[k])
            np.dot(rests[k].T, rests[k], update)
            for i in range(width):
                for j in range(np.uint64(i - i % size), np.uint64(width)):
                    later[i, j] = owed[size + i, shift + j] + update[i, j]
            owed, later = later, owed


def _forward(roots: Floats, rests: Floats, right: Floats) -> None:
    """Replace right, (unknown + padding, column), by inv(U') times it."""
    size, width = rests.shape[1], rests.shape[2]
    for k in range(len(roots)):
        own = right[k * size : (k + 1) * size]
        own[:] = np.dot(roots[k], own)
        if width:
            right[(k + 1) * size : (k + 1) * size + width] -= np.dot(rests[k].T, own)


def _backward(roots: Floats, rests: Floats, right: Floats) -> None:
    """Replace right, (unknown + padding, column), by inv(U) times it."""
    size, width = rests.shape[1], rests.shape[2]
    for k in range(len(roots) - 1, -1, -1):
        own = right[k * size : (k + 1) * size]
        if width:
            own -= np.dot(rests[k], right[(k + 1) * size : (k + 1) * size + width])
        own[:] = np.dot(roots[k].T, own)


def _invert(roots: Floats, rests: Floats, inverse: Floats) -> None:
    """Fill the band of inv(A), by Takahashi's recurrence from the last row up."""
    size, width = rests.shape[1], rests.shape[2]
    below, moved, shift = np.zeros((width, width)), np.zeros((width, width)), np.uint64(size)
    rows = inverse.reshape(len(roots), size, size + width)
    ratio, right, more = np.empty((size, width)), np.empty((size, width)), np.zeros((size, size))
    for k in range(len(roots) - 1, -1, -1):
        own = np.dot(roots[k].T, roots[k])
        if width:
            np.dot(roots[k].T, rests[k], ratio)
            np.dot(ratio, below, right)
            np.dot(right, ratio.T, more)
        for i in range(size):
            for j in range(shift):
                rows[k, i, j] = own[i, j] + (more[i, j] + more[j, i]) / 2
            for j in range(np.uint64(width)):
                rows[k, i, shift + j] = -right[i, j]
        # The square of the inverse that the next row up needs: this row, and most of the last.
        for i in range(min(size, width)):
            for j in range(np.uint64(width)):
                moved[i, j] = rows[k, i, j]
        for i in range(size, width):
            for j in range(shift):
                moved[i, j] = rows[k, j, i]
            for j in range(np.uint64(width - size)):
                moved[i, shift + j] = below[i - size, j]
        below, moved = moved, below


_ROWS = "f8[:, :, ::1], f8[:, :, ::1]"
FACTOR = Kernel(_factor, f"void(f8[:, :, :, ::1], f8[::1], {_ROWS}, f8[::1])", calls=(_eliminate,))
FORWARD = Kernel(_forward, f"void({_ROWS}, f8[:, ::1])")
BACKWARD = Kernel(_backward, f"void({_ROWS}, f8[:, ::1])")
INVERT = Kernel(_invert, f"void({_ROWS}, f8[:, :, :, ::1])")
