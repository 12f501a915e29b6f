"""What the pictures say of a motion, against the background and each part's colours (eq. 9)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

from poseapp.base.arrays import Floats, Image
from poseapp.body.posing import Poses
from poseapp.body.shape import Part, Shape, Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.spans import outlines, running_sums, visible_sums
from poseapp.tracking.colours import BINS, LEVELS, bins_of
from poseapp.tracking.kinematics import placings_of
from poseapp.tracking.particles.likelihood import BLUR, Likelihood, cones_of
from poseapp.tracking.postures.refinement.course import Course, Moving
from poseapp.tracking.steps import Sight

# As `Shooting.shots`: of a frame, round a place (3,), for a size and about that body.
Shoot = Callable[[int, Floats, float, tuple[Surface, Poses]], Sequence[Shot]]

KEPT, PALETTES = 200, 2  # Frames' shots, and key postures whose colours count.
AROUND = 0.15  # Sizes from the expected body, within which the subject is looked for.
FOOT, FOOT_AHEAD = (0.043, 0.025, 0.07), 0.035  # In sizes: its height and its two radii.
RING = 31  # Pixels across, of the known background whose colours stand for the unknown.
STRICT = 2.0  # A body that is a little off has taken some of the background's colours for its own.


class View(NamedTuple):
    """sums: as from `running_sums`, in the body's areas. shown: all that the subject may earn."""

    sums: Floats
    projection: Floats
    shown: float


def _counts(picture: Image, weights: Floats) -> Floats:
    """(bin,): each colour's share."""
    counts = np.bincount(bins_of(picture).ravel(), weights.ravel(), BINS)
    blurred = gaussian_filter(counts.reshape((LEVELS,) * 3), BLUR)
    return np.asarray(blurred.ravel() / max(blurred.sum(), 1e-9))


def _shod(surface: Surface) -> Surface:
    """With feet on shanks that have none, since they show where the body meets the ground."""
    body, parts = surface.body, list(surface.shape.parts)
    names = [part.name for part in parts]
    for name, link in zip(names, surface.links, strict=True):
        if name.endswith("_shank") and (foot := name.replace("shank", "foot")) not in names:
            before = -body.lengths[link] / body.size
            parts.append(Part(foot, body.links[link].name, before, *FOOT, y=FOOT_AHEAD))
    return replace(surface, shape=Shape(tuple(parts)))


class Viewer:
    """Takes each frame's shot where the course has the subject when that is first asked for."""

    def __init__(self, surface: Surface, course: Course, times: Floats, shoot: Shoot) -> None:
        self._surface, self._cones = (shod := _shod(surface)), cones_of(shod)
        self._course, self._times, self._shoot = course, times, shoot
        self._shot = lru_cache(KEPT)(self._taken)
        self._palettes: list[Likelihood] = []
        self._colours: Floats = np.zeros(BINS)

    def _pose(self, frame: int) -> Poses:
        return self._course.poses(self._times[[frame]])

    def _taken(self, frame: int) -> Shot | None:
        pose = self._pose(frame)
        shots = self._shoot(frame, pose.origins[0], self._surface.body.size, (self._surface, pose))
        return shots[0] if shots else None

    def _covered(self, frame: int, projection: Floats, side: int) -> Floats:
        vertices = self._surface.posed(self._pose(frame))[0]
        return np.asarray(self._surface.drawn(vertices, projection, (side, side)).owners >= 0, "f4")

    def learn(self, frames: Sequence[int]) -> None:
        """The colours, from those of the frames in which the silhouette bears the pose out best."""
        shots = {frame: shot for frame in frames if (shot := self._shot(frame)) is not None}
        bodies = {n: self._covered(n, s.projection, len(s.foreground)) for n, s in shots.items()}
        self._colours = np.zeros(BINS)
        for frame, shot in shots.items():
            self._colours += _counts(shot.picture, bodies[frame] * shot.foreground) / len(shots)
        found = []
        for frame, body in bodies.items():
            shot = self._completed(shots[frame])
            found.append(((body * shot.foreground).sum() / (body.sum() + 1), frame, shot))
        best = sorted(found, key=lambda each: -each[0])[:PALETTES]
        sights = [Sight(self._pose(n), [shot]) for fit, n, shot in best if fit >= 0.7 * best[0][0]]
        self._palettes = [Likelihood(self._surface, sight) for sight in sights]

    def _completed(self, shot: Shot) -> Shot:
        """Colours decide where the background is unknown, as behind one who stays on the spot."""
        untold = np.abs(shot.foreground - 0.5) < 1e-6
        # Beyond the picture's edge all is black.
        if not (untold := untold & shot.picture.any(axis=2)).any():
            return shot
        around = cv2.dilate(untold.astype(np.uint8), np.ones((RING, RING))) > 0
        if not (ring := around & (shot.foreground < 0.4)).any():
            return shot
        scene = _counts(shot.picture, ring * 1.0) * STRICT + 1e-6
        shares = (self._colours / (self._colours + scene)).astype(np.float32)
        guess = cv2.medianBlur(shares[bins_of(shot.picture)], 3)
        return replace(shot, foreground=np.where(untold, guess, shot.foreground))

    def view(self, frame: int) -> View | None:
        if not self._palettes or (shot := self._shot(frame)) is None:
            return None
        shot = self._completed(shot)
        gains = [palette.gains(shot) for palette in self._palettes]
        values, projection = np.mean([each.values for each in gains], axis=0), gains[0].projection
        body = self._covered(frame, projection, values.shape[1])
        tall = shot.size * len(body) / len(shot.foreground)
        if not (area := body.sum() / tall**2):
            return None
        near = cv2.distanceTransform((body == 0).astype(np.uint8), cv2.DIST_L2, 3) < AROUND * tall
        shown = values.max(axis=0)[near].clip(0).sum() / area
        return View(running_sums(values / area), projection, float(shown))

    def placings(self, moving: Moving) -> Floats:
        placings = placings_of(self._surface, moving.poses)
        placings *= moving.growths[:, None, None, None]
        placings[..., 3] += moving.places[:, None]
        return placings

    def scores(self, view: View, placings: Floats) -> Floats:
        """(pose,), of placings (pose, part, 3, 4)."""
        return visible_sums(outlines(self._cones, placings, view.projection), view.sums)
