"""Fitting one camera to its clicks on known points: which are wrong, and which lens they show."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.known_points.fit import (
    CENTRE,
    FOCAL,
    K1,
    K2,
    K3,
    POSE,
    Adjustment,
    Rig,
)
from poseapp.calibration.known_points.spread import FEWEST_POINTS
from poseapp.geometry.camera import Camera, pinhole
from poseapp.geometry.rotations import rotation_of

MOST_FOLDS = 24
WORTHWHILE = 0.8  # More unknowns must cut the error of left-out points to this share.
CHANCE = 0.005  # How often a set of good clicks may have one called wrong.
# As shares of the picture's diagonal.
LEAST_NOISE, LEAST_WRONG, MOST_CENTRE_DEVIATION = 0.0002, 0.003, 0.01
_LENSES = (
    (FOCAL,),
    (FOCAL, K1),
    (FOCAL, K1, K2, K3),
    (FOCAL, *CENTRE),
    (FOCAL, K1, K2, K3, *CENTRE),
)


@dataclass(frozen=True, eq=False)
class Clicks:
    """In its methods, `use` numbers the points that count and `free` the lens's unknowns."""

    points: Floats
    pixels: Floats
    size: tuple[int, int]
    lens: Camera | None
    progress: Progress

    @property
    def diagonal(self) -> float:
        return float(np.hypot(*self.size))

    def errors(self, camera: Camera) -> Floats:
        errors = np.linalg.norm(camera.project(self.points) - self.pixels, axis=-1)
        return np.asarray(np.fmin(errors, self.diagonal))

    def noise(self, camera: Camera, use: Ints) -> float:
        spare = max(2 * len(use) - 6 - (self.lens is None), 1)
        squares = (self.errors(camera)[use] ** 2).sum()
        return max(float(np.sqrt(squares / spare)), LEAST_NOISE * self.diagonal)

    def _adjustment(self, use: Ints, free: tuple[int, ...], noise: float) -> Adjustment:
        seen = self.pixels[None, None, use]
        return Adjustment(self.points[use], seen, [POSE + free], noise, moving=False, gross=1e3)

    def fit(self, start: Camera, use: Ints, free: tuple[int, ...]) -> Camera:
        noise = min(self.noise(start, use), 5 * LEAST_NOISE * self.diagonal)
        rig = Rig((start,), np.zeros((1, 6)))
        return self._adjustment(use, free, noise).solve(rig, self.progress.silent(), 25).cameras[0]

    def settled(self, start: Camera, use: Ints, free: tuple[int, ...]) -> Camera:
        """From a rough start, whose errors and lens mislead the first fit about its weights."""
        return self.fit(self.fit(start, use, free), use, free)

    def deviation(self, camera: Camera, use: Ints, free: tuple[int, ...], unknown: int) -> float:
        adjustment = self._adjustment(use, free, self.noise(camera, use))
        return float(adjustment.deviations(Rig((camera,), np.zeros((1, 6))), unknown)[0])

    def lenses(self, count: int) -> list[tuple[int, ...]]:
        """The sets of unknowns that so many points can check, the simplest first."""
        if self.lens is not None:
            return [()]
        return [_LENSES[0], *(free for free in _LENSES[1:] if count >= 2 * len(free) + 3)]

    def guess(self, use: Ints, trusted: int) -> Camera:
        """Of the poses from few points and a range of focal lengths, the best for `trusted`."""
        focals = np.geomspace(0.25, 8, 16) * self.diagonal
        lenses = [self.lens] if self.lens else [pinhole(focal, self.size) for focal in focals]
        few = max(min(trusted, 5), FEWEST_POINTS)
        subsets = [use]
        if trusted < len(use) and comb(len(use), few) <= 30:
            subsets += map(np.array, combinations(use, few))
        elif trusted < len(use):
            random = np.random.default_rng(0)
            subsets += [random.choice(use, few, replace=False) for _ in range(30)]
        found = [
            camera
            for lens in lenses
            for subset in subsets
            for camera in _poses(lens, self.points[subset], self.pixels[subset])
        ]
        if not found:
            raise PoseappError("no camera fits its clicks; spread them over the picture")
        return min(found, key=lambda c: float((np.sort(self.errors(c)[use])[:trusted] ** 2).sum()))

    def sifted(self) -> tuple[Camera, Ints]:
        """A camera, and the points that are not wrong.

        The worst points are peeled off one by one, each with an F test of what that saves. The
        last that is significant decides, since two wrong clicks hide each other.
        """
        use = np.arange(len(self.points))
        peels = min(len(use) // 4, 6) if len(use) > FEWEST_POINTS + (self.lens is None) else 0
        free = max(self.lenses(len(use)), key=lambda each: (K1 in each, len(each)))
        start = self.guess(use, len(use) - peels)
        fits = [self.settled(each, use, free) for each in (start, self.guess(use, len(use)))]
        camera = min(fits, key=lambda each: self.noise(each, use))
        best = camera, use
        for _ in range(peels):
            before = self._squares(camera, use)
            suspects = {
                int(point)
                for each in (start, camera)
                for point in use[np.argsort(-self.errors(each)[use])[: 8 if len(use) <= 8 else 2]]
            }
            trials = [
                (self.settled(start, use[use != point], free), use[use != point], point)
                for point in sorted(suspects)
            ]
            camera, use, point = min(trials, key=lambda trial: self._squares(*trial[:2]))
            start, spare = camera, 2 * len(use) - 6 - len(free)
            chance = len(self.points) * min(self._squares(camera, use) / before, 1.0) ** (spare / 2)
            if chance < CHANCE and self.errors(camera)[point] > LEAST_WRONG * self.diagonal:
                best = camera, use
        return best

    def _squares(self, camera: Camera, use: Ints) -> float:
        return float((self.errors(camera)[use] ** 2).sum()) + (LEAST_NOISE * self.diagonal) ** 2

    def fits_better(self, noise: float, kept: Ints) -> bool:
        """Whether these points fit clearly better than others did, of which `kept` counted."""
        use: Ints = np.arange(len(self.points))
        camera = self.fit(self.guess(use, len(use)), use, self.lenses(len(use))[0])
        if len(kept) < len(use) and self.noise(camera, use) < 1.5 * noise:
            return True
        if noise < 3 * LEAST_NOISE * self.diagonal:
            return False
        camera, use = self.sifted()
        return len(use) >= len(kept) - 1 and self.noise(camera, use) < noise / 3

    def best_lens(self, start: Camera, use: Ints) -> tuple[Camera, tuple[int, ...], Floats]:
        """The camera that best foretells left-out points, its unknowns, and those errors."""
        if self.lens is None:
            plain = pinhole(start.matrix[0, 0], self.size)
            start = replace(plain, rotation=start.rotation, translation=start.translation)
        found: list[tuple[float, Camera, tuple[int, ...], Floats]] = []
        for free in self.lenses(len(use)):
            camera = self.settled(start, use, free)
            loose = (self.deviation(camera, use, free, each) for each in CENTRE if each in free)
            if max(loose, default=0.0) > MOST_CENTRE_DEVIATION * self.diagonal:
                continue
            errors = self._left_out(camera, use, free)
            score = max(float(errors.mean()), LEAST_NOISE * self.diagonal / 4)
            if not found or score < WORTHWHILE * found[-1][0]:
                found.append((score, camera, free, errors))
        return found[-1][1:]

    def _left_out(self, camera: Camera, use: Ints, free: tuple[int, ...]) -> Floats:
        errors = np.full(len(use), np.nan)
        folds = np.arange(len(use)) % MOST_FOLDS
        for fold in np.unique(folds) if len(use) > FEWEST_POINTS else ():
            out = folds == fold
            errors[out] = self.errors(self.fit(camera, use[~out], free))[use[out]]
        return errors


def _poses(lens: Camera, points: Floats, pixels: Floats) -> list[Camera]:
    ideal = lens.to_ideal(pixels)
    there = known(ideal)
    # OpenCV refuses points that are too few or on a line; other subsets may do.
    with suppress(cv2.error):
        _, turns, shifts, _ = cv2.solvePnPGeneric(
            points[there], ideal[there], np.eye(3), np.zeros(4), flags=cv2.SOLVEPNP_SQPNP
        )
        return [
            replace(lens, rotation=rotation_of(np.ravel(turn)), translation=np.ravel(shift))
            for turn, shift in zip(turns, shifts, strict=True)
        ]
    return []
