"""The eye of the 3D view: a point to look at, and a place on a sphere round it."""

from dataclasses import dataclass, field

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.geometry.camera import Camera

FOCAL = 1.5  # In units of the view's shorter side.
RADIANS_PER_POINT = 0.008
MOST_ELEVATION = np.radians(89)


@dataclass
class Orbit:
    target: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 0.9]))
    bearing: float = -1.0
    elevation: float = 0.28
    distance: float = 4.6

    def camera(self, size: tuple[int, int]) -> Camera:
        level = np.cos(self.elevation)
        outward = [
            level * np.cos(self.bearing),
            level * np.sin(self.bearing),
            np.sin(self.elevation),
        ]
        eye = self.target + self.distance * np.array(outward)
        return Camera.looking_at(eye, self.target, FOCAL * min(size), size)

    def turn(self, drag: Floats) -> None:
        self.bearing -= RADIANS_PER_POINT * drag[0]
        elevation = self.elevation + RADIANS_PER_POINT * drag[1]
        self.elevation = float(np.clip(elevation, -MOST_ELEVATION, MOST_ELEVATION))

    def pan(self, drag: Floats, size: tuple[int, int]) -> None:
        across = drag @ self.camera(size).rotation[:2]
        self.target = self.target - across * self.distance / (FOCAL * min(size))

    def approach(self, factor: float) -> None:
        self.distance = float(np.clip(self.distance / factor, 0.4, 150))

    def look_from(self, side: str, left: float) -> None:
        """left: the bearing of the subject's left."""
        bearing = left if side == "side" else left - np.pi / 2
        there = self.elevation == 0 and np.isclose(self.bearing, bearing, atol=0.2)
        self.bearing = bearing + np.pi * (there and side != "top")
        self.elevation = MOST_ELEVATION if side == "top" else 0.0

    def look_along(self, direction: Floats) -> None:
        self.bearing = float(np.arctan2(-direction[1], -direction[0]))
        self.elevation = float(np.clip(np.arcsin(-direction[2]), -MOST_ELEVATION, MOST_ELEVATION))
