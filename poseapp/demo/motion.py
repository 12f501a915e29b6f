"""The footballer's run and kick with the ball, and with all that drawing them needs."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.priors.choreography import KICK
from poseapp.priors.footballer import (
    BALL_RADIUS,
    DURATION,
    HEIGHT,
    JOINTS,
    run_and_kick,
    segments,
    spot,
    turn,
)

__all__ = ["DURATION", "HEIGHT", "JOINTS", "Pose", "ball_path", "poses", "run_and_kick"]


@dataclass(frozen=True, eq=False)
class Pose:
    """All that moves, at one instant.

    places: (3,) for each of JOINTS, and for `pelvis`, `waist` and `ball`.
    turns: (3, 3) for `pelvis`, `chest`, `head`, `ball`, and each side's `thigh`, `shin`, `foot`,
    `arm` and `forearm`. The columns are the segment's axes.
    """

    places: dict[str, Floats]
    turns: dict[str, Floats]

    @property
    def points(self) -> Floats:
        """The joints (14, 3), in the order of JOINTS."""
        return np.array([self.places[name] for name in JOINTS])


def ball_path(times: Floats) -> Floats:
    """The centre of the ball (frame, 3): on the spot until KICK, then on its way to the goal."""
    flight = np.maximum(np.asarray(times, dtype=float) - KICK, 0.0)[:, None]
    start, velocity, gravity = np.array([[0, 0, BALL_RADIUS], [13.0, 0.6, 4.9], [0, 0, -9.81]])
    return np.asarray(start + velocity * flight + gravity * flight**2 / 2)


def poses(times: Floats) -> list[Pose]:
    """The player and the ball at each of the times (frame,), with all that drawing them needs."""
    times = np.asarray(times, dtype=float)
    places, turns = segments(times)
    places = {name: place - spot() for name, place in places.items()}
    places["ball"] = ball_path(times)
    turns["ball"] = turn("ZY", 20.0, 25.0 - 900.0 * np.maximum(times - KICK, 0.0))
    matrices = {name: each.as_matrix() for name, each in turns.items()}
    return [
        Pose(
            {name: place[frame] for name, place in places.items()},
            {name: matrix[frame] for name, matrix in matrices.items()},
        )
        for frame in range(len(times))
    ]
