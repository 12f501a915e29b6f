"""Scores on the 3D grid: from each view (thesis, eq. 10.4), from time, and from the user."""

from collections.abc import Sequence

import cv2
import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.evidence.scores import Scores
from poseapp.geometry.camera import Camera
from poseapp.pictorial.grid import Grid
from poseapp.proposing.expecting import Expected
from poseapp.proposing.witnesses import Witness

TAILS = 3.0  # Degrees of freedom. Motion is full of surprises.
STEEP, DEEPEST = 50.0, 1e4  # A user's label outweighs all evidence, but leaves some pose possible.
KNOTS = 9


def cells_in(camera: Camera, grid: Grid) -> Floats:
    """The pixels (n, n, n, 2) of the cells, float32; NaN behind the camera."""
    if grid.count > KNOTS:
        # A projection bends so little that a few exact points and lines between them will do.
        coarse = Grid(grid.corner, grid.step * (grid.count - 1) / (KNOTS - 1), KNOTS)
        pixels = camera.project(coarse.points).astype(np.float32)
        if (
            known(pixels).all()
            and max(np.abs(np.diff(pixels, 2, axis)).max() for axis in range(3))
            < 0.03 * np.ptp(pixels, axis=(0, 1, 2)).max()
        ):
            along = np.linspace(0, KNOTS - 1, grid.count)[:, None]
            blend = np.maximum(1 - np.abs(along - np.arange(KNOTS)), 0).astype(np.float32)
            pixels = blend @ pixels
            pixels = blend @ pixels.reshape(KNOTS, KNOTS, -1)
            return np.asarray((blend @ pixels.reshape(KNOTS, -1)).reshape(*(grid.count,) * 3, 2))
    return camera.project(grid.points).astype(np.float32)


def sampled(scores: Scores, cells: Floats, footprint: float) -> Floats:
    """(joint, n, n, n): the best score that each cell covers. footprint: its side in pixels."""
    joints, rows, columns = scores.maps.shape
    side = 2 * int(footprint * np.sqrt(abs(np.linalg.det(scores.matrix[:, :2]))) / 2 + 0.25) + 1
    padded = np.zeros((joints, rows + 2, columns + 2), np.float32)
    for own, each in zip(padded, scores.maps, strict=True):
        own[1:-1, 1:-1] = cv2.dilate(each, np.ones((side, side), np.uint8)) if side > 1 else each
    x, y = cells[..., 0], cells[..., 1]
    column, row = (
        np.nan_to_num(a * x + b * y + (c + 1.5), nan=0).clip(0, most + 1).astype(np.int32)
        for (a, b, c), most in zip(scores.matrix.tolist(), (columns, rows), strict=True)
    )
    return np.asarray(padded.reshape(joints, -1).take(row * (columns + 2) + column, axis=1))


def surprise(squares: Floats, dimensions: int) -> Floats:
    """Minus the log probability of squared distances in deviations, by Student's t."""
    return np.asarray(np.float32((TAILS + dimensions) / 2) * np.log1p(squares / np.float32(TAILS)))


def expected_volumes(grid: Grid, expected: Expected, size: float) -> Floats:
    along = grid.corner[:, None] + grid.step * np.arange(grid.count)
    spreads = np.hypot(expected.deviations * size, grid.step / 2)
    squares = np.nan_to_num(((along - expected.points[..., None]) / spreads[:, None, None]) ** 2)
    x, y, z = squares.astype(np.float32).swapaxes(0, 1)
    return -surprise(x[:, :, None, None] + y[:, None, :, None] + z[:, None, None], 3)


def against_label(distances: Floats) -> Floats:
    """The penalty at squared distances from a user's label, in cells."""
    return np.asarray(
        np.minimum(STEEP * np.maximum(np.nan_to_num(distances, nan=1e9) - 0.75, 0), DEEPEST)
    )


def constrain(
    volumes: Floats, witnesses: Sequence[Witness], cells: Sequence[Floats], step: float
) -> None:
    """Keep each joint that the user has labelled on its rays. step: the grid's, in sizes."""
    for witness, pixels in zip(witnesses, cells, strict=True):
        for joint in np.flatnonzero(known(witness.hand)).tolist():
            x, y = witness.hand[joint].tolist()
            squares = (pixels[..., 0] - x) ** 2 + (pixels[..., 1] - y) ** 2
            volumes[joint] -= against_label(squares / (step * witness.look.size) ** 2)
