"""The units and up axes that other programs' worlds have."""

import numpy as np

from poseapp.base.arrays import Floats

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
# The rows of the rotation that takes each axis to Z.
UP_AXES = {
    "x": ((0, 1, 0), (0, 0, 1), (1, 0, 0)),
    "y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "-x": ((0, -1, 0), (0, 0, 1), (-1, 0, 0)),
    "-y": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "-z": ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
}


def to_ours(points: Floats, units: str, up: str) -> Floats:
    """Points (..., 3) of such a world, in metres with Z up."""
    return np.asarray(UNITS[units] * points @ np.transpose(UP_AXES[up]))


def to_theirs(points: Floats, units: str, up: str) -> Floats:
    return np.asarray(points @ np.array(UP_AXES[up]) / UNITS[units])
