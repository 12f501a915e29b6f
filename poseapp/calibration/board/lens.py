"""One camera's lens from its own views of a board, and the board's pose in each view."""

from contextlib import suppress
from dataclasses import dataclass

import cv2
import numpy as np

from poseapp.base.arrays import Floats, known, spread_evenly
from poseapp.base.progress import Progress
from poseapp.calibration.known_points.fit import (
    FOCAL,
    K1,
    K2,
    WHOLE_LENS,
    Adjustment,
    Rig,
    at_origin,
)
from poseapp.geometry.camera import Camera, pinhole

LEAST_NOISE = 0.1
# The corners of one view err together, by blur, a bent board or a rolling shutter, so they say
# less than their scatter suggests.
CORRELATION = 2.0
FEWEST_FOR_WHOLE_LENS = 5
CLEARLY_WORSE = 1.5


@dataclass(frozen=True, eq=False)
class Lens:
    """error: the median, in pixels. deviation: of the focal length, as a share; 0 if it is kept."""

    camera: Camera
    error: float
    deviation: float
    free: tuple[int, ...]


def noise_of(error: float) -> float:
    """The deviation to weigh corners by, given their median error."""
    return CORRELATION * max(error / 1.18, LEAST_NOISE)


def board_poses(camera: Camera, points: Floats, pixels: Floats) -> tuple[Floats, Floats]:
    """A flat board's two poses (2, 6) in the camera's own axes, and their errors (2,) in pixels.

    A small board looks much the same tilted either way. The better pose comes first, and stands
    in for the other if that is clearly worse. The errors are inf if there is no pose.
    """
    ideal = camera.to_ideal(pixels)
    seen = known(ideal)
    with suppress(cv2.error):
        _, turns, shifts, _ = cv2.solvePnPGeneric(
            points[seen], ideal[seen], np.eye(3), np.zeros(4), flags=cv2.SOLVEPNP_IPPE
        )
        poses = np.hstack([np.reshape(turns, (-1, 3)), np.reshape(shifts, (-1, 3))]).astype(float)
        if len(poses) == 2 and np.isfinite(poses).all():
            rig = Rig((at_origin(camera),), poses)
            errors = rig.errors(points[seen], pixels[seen])[0].mean(axis=1)
            order = np.argsort(errors)
            if errors.max() > CLEARLY_WORSE * errors.min() + LEAST_NOISE:
                order[1] = order[0]
            return poses[order], errors[order]
    return np.tile([0.0, 0, 0, 0, 0, 1], (2, 1)), np.full(2, np.inf)


def fit_lens(
    points: Floats, pixels: Floats, size: tuple[int, int], kept: Camera | None, progress: Progress
) -> Lens:
    """pixels: (view, corner, 2). kept: a lens that is only to be measured against the views."""
    camera = at_origin(kept) if kept else _first_guess(points, pixels, size)
    rich = WHOLE_LENS if len(pixels) >= FEWEST_FOR_WHOLE_LENS else (FOCAL, K1, K2)
    stages = [()] if kept else [(FOCAL, K1, K2), rich, rich]
    for done, free in enumerate(stages):
        # Posing each view afresh lets a better lens mend one that was tilted the wrong way.
        found = [board_poses(camera, points, view) for view in pixels]
        rig = Rig((camera,), np.array([poses[0] for poses, _ in found]))
        noise = noise_of(min(float(np.median([errors[0] for _, errors in found])), 20.0))
        part = progress.part(done / len(stages), (done + 1) / len(stages))
        rig = Adjustment(points, pixels[None], [free], noise).solve(rig, part, 30)
        camera = rig.cameras[0]
    error = float(np.nanmedian(rig.errors(points, pixels[None])))
    if kept or not np.isfinite(error):
        return Lens(camera, error, 0.0 if kept else np.inf, ())
    adjustment = Adjustment(points, pixels[None], [rich], noise_of(error))
    return Lens(camera, error, float(adjustment.deviations(rig, FOCAL)[0]), rich)


def _first_guess(points: Floats, pixels: Floats, size: tuple[int, int]) -> Camera:
    views = pixels[spread_evenly(np.arange(len(pixels)), 12)]
    cameras = [pinhole(focal, size) for focal in np.geomspace(0.3, 4, 10) * np.hypot(*size)]
    errors = [[board_poses(each, points, view)[1][0] for view in views] for each in cameras]
    return cameras[int(np.log1p(np.minimum(errors, 1e3)).sum(axis=1).argmin())]
