"""How a camera's operator pans, tilts and zooms after the player."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from poseapp.base.arrays import Floats
from poseapp.demo.motion import DURATION, run_and_kick
from poseapp.geometry.camera import Camera, CameraPath

# The height of the picture, in pixels, for which zooms are given.
_LINES = 720
_STEP = 0.02
# An operator follows the run and not each stride: seconds over which the aim is averaged.
_STEADINESS = 0.3


@dataclass(frozen=True)
class Operator:
    """lag: seconds by which the aim trails the player.

    lead: metres towards the goal by which it leaves room ahead of him.
    zooms: pixels to a metre at the player, evenly spaced from the start of the run to its end.
    """

    lag: float
    lead: float
    zooms: tuple[float, ...]

    def follow(self, eye: Floats, times: Floats, size: tuple[int, int]) -> CameraPath:
        """The camera at `eye` (3,) at each of the times (frame,). The size changes no framing."""
        aims = _steady_run()(times - self.lag) + np.array([self.lead, 0.0, 0.0])
        keys = np.linspace(0, DURATION, len(self.zooms))
        zooms = CubicSpline(keys, self.zooms, bc_type="clamped")(times)
        focals = zooms * np.linalg.norm(aims - eye, axis=1) * size[1] / _LINES
        aimed = zip(aims, focals, strict=True)
        return CameraPath.of([Camera.looking_at(eye, aim, focal, size) for aim, focal in aimed])


def _steady_run() -> CubicSpline:
    """The middle of the player (3,) as a smooth function of time, from a second before the run."""
    times = np.arange(-1.0, DURATION + 1.0, _STEP)
    points = run_and_kick(np.clip(times, 0, DURATION))
    middles = (points.min(axis=1) + points.max(axis=1)) / 2
    return CubicSpline(times, gaussian_filter1d(middles, _STEADINESS / _STEP, 0, mode="nearest"))
