"""Generated motions, for a library that has no recordings yet."""

from functools import cache

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.priors.choreography import WIND_UP
from poseapp.priors.clips import Clip
from poseapp.priors.footballer import DURATION, JOINTS, run_and_kick
from poseapp.priors.gait import Gait, walk

FPS = 60.0
CYCLES = 3.2
GAITS = {
    "walk": Gait(),
    "slow walk": Gait(1.35, 0.8, 8, 20, -3),
    "brisk walk": Gait(0.95, 1.18, 22, 34, 2),
    "walk with short steps": Gait(1.0, 0.85, 10, 36, 1),
    "walk with long steps": Gait(1.2, 1.22, 18, 20, -3),
}


def starter_clips() -> list[Clip]:
    """Walks of several strides and speeds, a run and a kick."""
    return list(_generated())


@cache
def _generated() -> tuple[Clip, ...]:
    motions = {name: walk(_times(0, CYCLES * gait.period), gait) for name, gait in GAITS.items()}
    motions["run"] = run_and_kick(_times(-0.4, WIND_UP[0]))
    motions["kick"] = run_and_kick(_times(1.0, DURATION))
    return tuple(
        Clip(name, JOINTS, points.astype(np.float32), FPS, synthetic=True)
        for name, points in motions.items()
    )


def _times(start: float, end: float) -> Floats:
    return np.arange(round(start * FPS), round(end * FPS) + 1) / FPS
