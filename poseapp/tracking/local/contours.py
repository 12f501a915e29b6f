"""Tracking by correspondences of the occluding contour (Pons-Moll and Rosenhahn, 9.3.1.1)."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, unit
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.rotations import cross
from poseapp.tracking.local.foresight import foreseen
from poseapp.tracking.local.hull import Hull
from poseapp.tracking.local.outlines import Outline, outline_of, paired, seen_outline
from poseapp.tracking.pose_terms import (
    Puppet,
    Ties,
    TieTerm,
    joined,
    to_lines,
    to_pixels,
    to_points,
)
from poseapp.tracking.renderings import Rendering, rays, rendered
from poseapp.tracking.steps import Sight

Error: TypeAlias = Literal["pixels", "lines", "hull"]

# In the subject's sizes: a correspondence's deviation in each round, and the farthest that is made.
DEVIATIONS, REACH = (0.03, 0.02, 0.012, 0.008), 0.14
SLIDING = 0.25  # How much an error along the contour counts, against one across it.
WEIGHT = 0.08  # Neighbouring points err alike, so each counts for little.
STEPS = 2


class Contours:
    """error: between pixels, from the pixels' rays, or from the visual hull."""

    def __init__(self, surface: Surface, key: Sight, error: Error = "pixels") -> None:
        self._surface, self._error = surface, error
        self._deviations: Sequence[float] = DEVIATIONS

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        puppet = Puppet(self._surface.body, guess.pose)
        x, prior = puppet.start, puppet.staying(seconds)
        if not guess.shots:
            return puppet.pose(x)
        silhouettes = Silhouettes(self._surface, guess.shots, self._error)
        for deviation in self._deviations:
            views = rendered(self._surface, puppet.pose(x), guess.shots)
            ties = joined(silhouettes.ties(puppet, x, views, deviation))
            x = puppet.fitted(x, [TieTerm(puppet, ties), prior], STEPS)
        self._deviations = DEVIATIONS[2:] if foreseen(puppet, x) else DEVIATIONS
        return puppet.pose(x)


class Silhouettes:
    """One instant's, to tie the body's occluding contour to."""

    def __init__(self, surface: Surface, shots: Sequence[Shot], error: Error = "pixels") -> None:
        self._surface, self._shots, self._error = surface, shots, error
        self._seen = [seen_outline(shot.foreground, shot.size) for shot in shots]
        self._hull: Hull | None = None

    def ties(
        self, puppet: Puppet, x: Floats, views: Sequence[Rendering], deviation: float
    ) -> list[Ties]:
        """views: the body at x in each of the shots."""
        pairs = zip(views, self._seen, strict=True)
        return [self._in_view(puppet, x, view, seen, deviation) for view, seen in pairs]

    def _in_view(
        self, puppet: Puppet, x: Floats, view: Rendering, seen: Outline, deviation: float
    ) -> Ties:
        shot, stance, size = view.shot, puppet.at(x), puppet.body.size
        model = outline_of(view.drawn.owners >= 0, shot.size)
        parts, points = view.surface_at(model.pixels)
        links, depths = self._surface.links[parts], view.drawn.depths[*model.pixels.T[::-1]]

        def outward() -> Floats:
            return unit(rays(shot.projection, model.pixels + model.normals, depths)[0] - points)

        if self._error == "hull":
            self._hull = self._hull or Hull(self._shots, stance.ends, size)
            near, goals = self._hull.nearest(points, normals := outward(), REACH)
            metrics = _mostly_along(normals[near]) / (deviation * size)
            marks = stance.marks(links[near], points[near])
            return to_points(marks, goals, metrics, np.full(len(goals), 2 * WEIGHT))

        ours, theirs = paired(model, seen, shot.size, REACH)
        marks, pixels = stance.marks(links[ours], points[ours]), seen.pixels[theirs].astype(float)
        weights = WEIGHT * seen.strengths[theirs]
        if self._error == "lines":
            goals, ways = rays(shot.projection, pixels, depths[ours])
            metrics = _mostly_along(cross(outward()[ours], ways)) / (deviation * size)
            return to_lines(marks, goals, ways, metrics, weights)
        metrics = _mostly_along(model.normals[ours]) / (deviation * shot.size)
        return to_pixels(marks, shot.projection, pixels, metrics, weights)


def _mostly_along(ways: Floats) -> Floats:
    """Matrices (n, k, k) that keep the unit ways (n, k) and shrink what is square to them."""
    return SLIDING * np.eye(ways.shape[1]) + (1 - SLIDING) * ways[:, :, None] * ways[:, None]
