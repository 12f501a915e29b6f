"""One row of a sweep in complex numbers, in which similarities are easy to chain."""

import cmath
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats
from poseapp.geometry.sweeps import ROLL, ZOOM, X, Y

Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]


class Similarity(NamedTuple):
    """Takes an offset z from a picture's centre to `shift + exp(twist) z`.

    twist: i roll - zoom.
    """

    shift: complex = 0j
    twist: complex = 0j

    def __call__(self, points: Complexes) -> Complexes:
        return self.shift + cmath.exp(self.twist) * points

    def __matmul__(self, first: "Similarity") -> "Similarity":
        shift = self.shift + cmath.exp(self.twist) * first.shift
        return Similarity(shift, self.twist + first.twist)

    def inverse(self) -> "Similarity":
        return Similarity(-self.shift * cmath.exp(-self.twist), -self.twist)

    def travel(self, radius: float) -> float:
        """The root mean square of how far it moves the points at `radius` from the centre."""
        return abs(complex(abs(self.shift), radius * abs(cmath.exp(self.twist) - 1)))

    def matrix(self, source: complex, target: complex) -> Floats:
        """(2, 3), between the pixels of two pictures with these centres."""
        factor = cmath.exp(self.twist)
        shift = target + self.shift - factor * source
        return np.array(
            [[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag]]
        )


def as_complex(points: Floats) -> Complexes:
    """(..., 2) to (...)."""
    return np.asarray(points[..., 0] + 1j * points[..., 1], complex)


def as_pairs(points: Complexes) -> Floats:
    """The inverse of `as_complex`."""
    return np.array(points, complex, order="C").view(float).reshape(*points.shape, 2)


def split(sweep: Floats) -> tuple[Complexes, Complexes]:
    """The shifts and twists of a sweep."""
    return sweep[..., X] + 1j * sweep[..., Y], 1j * sweep[..., ROLL] - sweep[..., ZOOM]


def joined(shifts: Complexes, twists: Complexes) -> Floats:
    """The inverse of `split`."""
    return np.stack([shifts.real, shifts.imag, twists.imag, 0.0 - twists.real], axis=-1)


def radius_of(size: tuple[int, int]) -> float:
    """The root mean square distance of a picture's pixels from its centre."""
    return float(np.hypot(*size) / np.sqrt(12))
