"""Cholesky's factor and the inverse of a symmetric band of dense blocks.

A band is (block, size, reach + 1, size): row k of blocks, from its diagonal to the right. Working
a block at a time hands the arithmetic to the matrix product, which is several times as fast as
LAPACK's band routines at these sizes, and does not hold the GIL.
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.kernel import Kernel


def _invert_root(matrix: Floats, result: Floats) -> bool:
    """Set result to inv(L), where L L' is the matrix; False if it is not positive definite."""
    size = len(result)
    result[:] = 0.0
    for i in range(size):
        result[i, i] = 1.0
    for i in range(size):
        if not matrix[i, i] > 0:
            return False
        scale, pivot, own = 1 / np.sqrt(matrix[i, i]), matrix[i], result[i]
        for j in range(size):
            pivot[j] *= scale
            own[j] *= scale
        for below in range(i + 1, size):
            share, row, other = pivot[below], matrix[below], result[below]
            for j in range(size):
                row[j] -= share * pivot[j]
                other[j] -= share * own[j]
    return True


def _factor(band: Floats, added: Floats, roots: Floats, rests: Floats, failed: Floats) -> None:
    """A = U'U by rows of blocks: roots[k] is inv(U[k, k])', rests[k] the blocks to its right."""
    blocks, size, reach = len(band), band.shape[1], band.shape[2] - 1
    width = reach * size
    # What the rows done so far take off the next ones, as a square that slides down the band.
    owed, update = np.zeros((width + size, width + size)), np.zeros((width, width))
    diagonal, right = np.empty((size, size)), np.empty((size, width))
    for k in range(blocks):
        for i in range(size):
            own, due = band[k, i].ravel(), owed[i]
            for j in range(size):
                diagonal[i, j] = own[j] - due[j]
            for j in range(width):
                right[i, j] = own[size + j] - due[size + j]
            diagonal[i, i] += added[k * size + i]
        if not _invert_root(diagonal, roots[k]):
            failed[0] = 1
            return
        if reach:
            np.dot(roots[k], right, rests[k])
            np.dot(rests[k].T, rests[k], update)
            for i in range(width):
                target, later, fresh = owed[i], owed[size + i, size:], update[i]
                for j in range(i - i % size, width):
                    target[j] = later[j] + fresh[j]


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
    below = np.zeros((width, width))
    for k in range(len(roots) - 1, -1, -1):
        own, row = np.dot(roots[k].T, roots[k]), inverse[k].reshape(size, size + width)
        if width:
            ratio = np.dot(roots[k].T, rests[k])
            right = np.dot(ratio, below)
            own += np.dot(right, ratio.T)
            for i in range(width - 1, size - 1, -1):
                target, source = below[i, size:], below[i - size]
                for j in range(width - size):
                    target[j] = source[j]
            for i in range(size):
                for j in range(size):
                    below[i, j] = (own[i, j] + own[j, i]) / 2
                for j in range(width):
                    row[i, size + j] = -right[i, j]
                for j in range(width - size):
                    below[i, size + j] = below[size + j, i] = -right[i, j]
        for i in range(size):
            for j in range(size):
                row[i, j] = own[i, j]


_ROWS = "f8[:, :, ::1], f8[:, :, ::1]"
FACTOR = Kernel(
    _factor, f"void(f8[:, :, :, ::1], f8[::1], {_ROWS}, f8[::1])", calls=(_invert_root,)
)
FORWARD = Kernel(_forward, f"void({_ROWS}, f8[:, ::1])")
BACKWARD = Kernel(_backward, f"void({_ROWS}, f8[:, ::1])")
INVERT = Kernel(_invert, f"void({_ROWS}, f8[:, :, :, ::1])")
