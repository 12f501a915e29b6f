"""Tapered superquadrics, sampled evenly over their surface (Hofmann and Gavrila 2011)."""

from functools import cache

import numpy as np

from poseapp.base.arrays import Floats, Ints

_FINE = np.linspace(0, np.pi / 2, 65)


def _on_outline(ways: Floats, exponent: float) -> Floats:
    """Directions (..., 2), scaled to end on |x|^(2/e) + |y|^(2/e) = 1."""
    reach = (np.abs(ways) ** (2 / exponent)).sum(axis=-1, keepdims=True) ** (exponent / 2)
    return np.asarray(ways / reach)


def even_outline(radii: tuple[float, float], exponent: float, turns: Floats) -> Floats:
    """Points (n, 2) of the unit superellipse, at those shares of the way round it from +x.

    The shares are of its length when scaled by the radii. Even angles would crowd the corners.
    """
    quarter = _on_outline(np.column_stack([np.cos(_FINE), np.sin(_FINE)]), exponent)
    lengths = np.r_[0, np.linalg.norm(np.diff(quarter * radii, axis=0), axis=1).cumsum()]
    quadrant, share = np.divmod(4 * (turns % 1), 1)
    angles = np.interp(np.where(quadrant % 2, 1 - share, share) * lengths[-1], lengths, _FINE)
    signs = np.column_stack([np.where(quadrant % 3, -1, 1), np.where(quadrant < 2, 1, -1)])
    return _on_outline(signs * np.column_stack([np.cos(angles), np.sin(angles)]), exponent)


def superquadric(
    radii: tuple[float, float, float],
    along: float,
    across: float,
    taper: float,
    rings: int,
    around: int,
) -> Floats:
    """Vertices (rings * around, 3) about the origin. The first and the last ring are its poles.

    along, across: the exponents; 1 is round, and less is squarer.
    taper: its section is scaled by 1 + taper * z, for z from -1 to 1.
    """
    x, y, z = radii
    wide, high = even_outline(((x + y) / 2, z), along, np.linspace(-0.25, 0.25, rings)).T
    section = even_outline((x, y), across, np.arange(around) / around)
    flat = (np.abs(wide) * (1 + taper * high))[:, None, None] * section
    return np.asarray(
        np.dstack([flat, high[:, None].repeat(around, axis=1)]).reshape(-1, 3) * radii
    )


@cache
def triangles_of(rings: int, around: int) -> Ints:
    """(triangle, 3), anticlockwise from outside."""
    here = np.arange(rings * around).reshape(rings, around)[:-1]
    beside = np.roll(here, -1, axis=1)
    lower = np.stack([here, beside, beside + around], axis=-1)[1:]
    upper = np.stack([here, beside + around, here + around], axis=-1)[:-1]
    return np.concatenate([lower, upper]).reshape(-1, 3).astype(np.int32)
