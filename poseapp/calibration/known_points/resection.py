"""One static camera from pixels of points whose coordinates are known."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.known_points.clicks import Clicks
from poseapp.calibration.known_points.fit import FOCAL
from poseapp.calibration.known_points.spread import (
    FEWEST_POINTS,
    check_above_floor,
    check_spread,
    is_flat,
    why_no_focal,
)
from poseapp.geometry.camera import Camera

MOST_FOCAL_DEVIATION = 0.2
MOST_ERROR = 0.02  # Of the picture's diagonal.


@dataclass(frozen=True, eq=False)
class Resection:
    """errors: (point,) in pixels, from the camera.

    left_out: (point,), the error from a camera fitted without that point; NaN if the others are
        too few. wrong: the points that were discounted.
    estimated: the lens's unknowns that were fitted, as in `known_points`.
    focal_deviation: as a share of the focal length; zero for a known lens.
    """

    camera: Camera
    errors: Floats
    left_out: Floats
    wrong: tuple[int, ...]
    estimated: tuple[int, ...]
    focal_deviation: float

    @property
    def left_out_error(self) -> float:
        """The median over the points that count."""
        return float(np.median(np.delete(self.left_out, self.wrong)))


def resect_camera(
    points: Floats,
    pixels: Floats,
    size: tuple[int, int],
    lens: Camera | None = None,
    progress: Progress | None = None,
) -> Resection:
    """The camera that sees points (n, 3), of a right-handed world with Z up, at pixels (n, 2).

    lens: intrinsics to keep. Raises PoseappError, with a clause to follow the camera's name, if
    the points do not fix the camera.
    """
    check_spread(points, pixels, size)
    # Surveyed coordinates may lie kilometres from their origin.
    middle = points.mean(axis=0)
    clicks = Clicks(points - middle, pixels, size, lens, progress or Progress())
    camera, kept = clicks.sifted()
    if not is_flat(points[kept], 2):
        mirrored = replace(clicks, points=clicks.points * [1, -1, 1])
        if len(points) > FEWEST_POINTS and mirrored.fits_better(clicks.noise(camera, kept), kept):
            raise PoseappError(
                "its clicks fit only the mirror image of the coordinates, so these are "
                "left-handed; swap X and Y, or negate one of them"
            )
    check_spread(points[kept], pixels[kept], size)
    camera, free, errors_left_out = clicks.best_lens(camera, kept)
    errors = clicks.errors(camera)
    if np.sqrt(np.mean(errors[kept] ** 2)) > MOST_ERROR * clicks.diagonal / 2:
        raise PoseappError(
            "no camera fits its clicks; check that each is on the right landmark, and the "
            "landmarks' coordinates"
        )
    deviation = clicks.deviation(camera, kept, free, FOCAL) if free else 0.0
    if deviation > MOST_FOCAL_DEVIATION:
        raise PoseappError(why_no_focal(points[kept], camera))
    camera = replace(camera, translation=camera.translation - camera.rotation @ middle)
    check_above_floor(points[kept], camera)
    left_out = errors.copy()
    left_out[kept] = errors_left_out
    wrong = tuple(np.setdiff1d(np.arange(len(points)), kept).tolist())
    return Resection(camera, errors, left_out, wrong, free, deviation)
