"""One robust adjustment of cameras, lenses and the board's poses, checked on held-out instants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.calibration.board.chain import place_boards
from poseapp.calibration.board.lens import Lens, noise_of
from poseapp.calibration.known_points.fit import FOCAL, POSE, Adjustment, Rig, at_origin, sighted
from poseapp.geometry.camera import Camera

FOLDS = 5  # One instant in so many is held out.


@dataclass(frozen=True, eq=False)
class Sightings:
    """pixels: (camera, instant, corner, 2), NaN where unseen. times: (instant,) in seconds.

    points: the board's corners (corner, 3) in metres. orders: as `Board.orders`.
    """

    points: Floats
    orders: Ints
    pixels: Floats
    times: Floats
    sizes: Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Found:
    """One camera. Its pose means something only if it is `placed`.

    errors: of all its corners, in pixels. held_out: their median at instants that a second fit
        did without; NaN if there are too few. kept: its lens was known, and is unchanged.
    """

    camera: Camera
    placed: bool
    views: int
    errors: Floats
    held_out: float
    focal_deviation: float
    kept: bool


def adjust_together(
    sightings: Sightings,
    start: Mapping[int, Camera],
    lenses: Mapping[int, Lens],
    progress: Progress,
) -> tuple[Rig, Ints, dict[int, Found]]:
    """The rig, the instants of its poses, and each camera with its errors."""
    points, pixels = sightings.points, sightings.pixels[list(start)]
    instants = np.flatnonzero(known(pixels).any(axis=(0, 2)))
    pixels, cameras = pixels[:, instants], tuple(start.values())
    # The first camera's pose holds the world in place.
    free = [(POSE if index else ()) + lenses[number].free for index, number in enumerate(start)]
    own_noise = np.array([noise_of(lenses[number].error) for number in start])
    for done in range(2):
        progress.report(0.35 * done, "Adjusting the cameras")
        rig, ordered = place_boards(cameras, points, sightings.orders, pixels)
        joint = _Joint(points, ordered, free, own_noise)
        rig, deviations = joint.solve(joint.solve(rig, progress)[0], progress)
        cameras = rig.cameras
    progress.report(0.7, "Checking on frames that are held out")
    errors, held_out, seen = (
        rig.errors(points, ordered),
        joint.held_out(rig, progress),
        known(ordered),
    )
    found = {
        number: Found(
            at_origin(cameras[index]),
            False,
            int(seen[index].any(axis=1).sum()),
            errors[index, seen[index]],
            held_out[index],
            float(deviations[index]),
            not lenses[number].free,
        )
        for index, number in enumerate(start)
    }
    return rig, instants, found


@dataclass(frozen=True, eq=False)
class _Joint:
    """own_noise: (camera,), the noise of each when fitted alone."""

    points: Floats
    pixels: Floats
    free: list[tuple[int, ...]]
    own_noise: Floats

    def solve(self, rig: Rig, progress: Progress) -> tuple[Rig, Floats]:
        """The adjusted rig, and the deviation of each focal length.

        Shutters that open a little apart shift a moving board as a whole, but keep its shape,
        which tells the lens. So a shared view counts twice: with the others at the noise of their
        disagreement, and in a pose of its own at the noise of its corners.
        """
        seen = sighted(self.pixels)
        shared = seen.sum(axis=0) > 1
        errors = rig.errors(self.points, self.pixels)[:, shared]
        # One noise for all, or the best camera would pull the boards its way and seem better yet.
        medians = [min(np.nanmedian(each), 100.0) for each in errors if not np.isnan(each).all()]
        together = max(noise_of(float(np.mean(medians or [0.0]))), self.own_noise.mean())
        cameras, instants = np.nonzero(seen & shared & (self.own_noise < together / 1.5)[:, None])
        alone = np.full((len(seen), len(instants), *self.pixels.shape[2:]), np.nan)
        alone[cameras, np.arange(len(instants))] = self.pixels[cameras, instants]
        noise = np.where(shared, together, self.own_noise[seen.argmax(axis=0)])
        adjustment = Adjustment(
            self.points,
            np.concatenate([self.pixels, alone], axis=1),
            self.free,
            np.concatenate([noise, self.own_noise[cameras]]),
        )
        start = Rig(rig.cameras, np.vstack([rig.poses, rig.poses[instants]]))
        solved = adjustment.solve(start, progress.silent(), 25)
        deviations = adjustment.deviations(solved, FOCAL)
        return Rig(solved.cameras, solved.poses[: len(rig.poses)]), deviations

    def held_out(self, rig: Rig, progress: Progress) -> list[float]:
        """Each camera's median error at instants that the cameras were not fitted to."""
        if len(rig.poses) < FOLDS:
            return [np.nan] * len(rig.cameras)
        out = np.arange(len(rig.poses)) % FOLDS == FOLDS // 2
        rest = replace(self, pixels=self.pixels[:, ~out])
        cameras = rest.solve(Rig(rig.cameras, rig.poses[~out]), progress)[0].cameras
        check = replace(self, pixels=self.pixels[:, out], free=[()] * len(cameras))
        posed = check.solve(Rig(cameras, rig.poses[out]), progress)[0]
        errors = posed.errors(self.points, check.pixels)
        return [np.nan if np.isnan(each).all() else float(np.nanmedian(each)) for each in errors]
