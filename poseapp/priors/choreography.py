"""The key values of a penalty kick, invented; nothing here was recorded.

Times are in seconds, lengths in metres, angles in degrees. The keys reach beyond both ends of the
take, so that it opens and closes in mid-stride.
"""

from typing import NamedTuple

KICK = 2.14
LEFT, RIGHT = 1, -1


class Footfall(NamedTuple):
    """A foot on the ground: where it lands, seen from the pelvis, and how far the heel rises."""

    down: float
    up: float
    ahead: float
    outward: float = 0.07
    heel_rise: float = 42.0


FOOTFALLS = {
    LEFT: (
        Footfall(-0.74, -0.50, 0.19),
        Footfall(-0.06, 0.18, 0.19),
        Footfall(0.62, 0.84, 0.21),
        Footfall(1.28, 1.48, 0.22),
        Footfall(2.01, 2.33, 0.39, outward=0.02, heel_rise=40.0),
        Footfall(2.88, 3.30, 0.16, outward=0.09, heel_rise=10.0),
    ),
    RIGHT: (
        Footfall(-0.40, -0.16, 0.19),
        Footfall(0.28, 0.51, 0.20),
        Footfall(0.95, 1.16, 0.22),
        Footfall(1.60, 1.80, 0.22),
        Footfall(2.58, 2.92, 0.17, outward=0.06, heel_rise=30.0),
        Footfall(3.30, 3.50, 0.15, outward=0.09, heel_rise=10.0),
    ),
}

# A running leg in the air: share of the swing, hip flexion, knee flexion, pointing of the toes.
STRIDE = (
    (0.22, -15, 62, 24),
    (0.46, 14, 100, 14),
    (0.70, 44, 72, 2),
    (0.88, 38, 33, 0),
)

# The swings that are no ordinary stride, by side and the time that the foot leaves the ground:
# time, hip flexion, hip abduction, knee flexion, pointing of the toes.
SWINGS = {
    (LEFT, 1.48): (
        (1.58, -14, 0, 66, 24),
        (1.70, 20, 0, 102, 14),
        (1.83, 54, -2, 74, 2),
        (1.94, 48, -6, 27, 0),
    ),
    (RIGHT, 1.80): (
        (1.90, -30, 5, 52, 30),
        (2.00, -29, 9, 95, 38),
        (2.07, -2, 9, 107, 36),
        (KICK, 36, 9, 56, 25),
        (2.20, 58, 3, 17, 34),
        (2.31, 72, -8, 16, 30),
        (2.43, 54, -8, 38, 16),
        (2.52, 33, -4, 28, 10),
    ),
    (LEFT, 2.33): (
        (2.45, -14, 2, 48, 24),
        (2.60, 6, 3, 80, 12),
        (2.73, 32, 2, 72, -4),
        (2.82, 31, 0, 40, -4),
    ),
    (RIGHT, 2.92): (
        (2.98, 8, 1, 58, 0),
        (3.08, 24, 1, 66, 0),
        (3.2, 28, 1, 42, 0),
    ),
}

# Time, speed in metres a second, and heading, anticlockwise from the direction of the goal.
TRAVEL = (
    (-0.8, 2.2, -4),
    (0.0, 2.3, -8),
    (0.7, 2.8, -18),
    (1.4, 3.3, -27),
    (1.85, 3.5, -25),
    (2.01, 3.2, -21),
    (2.16, 1.7, -14),
    (2.5, 1.5, -4),
    (3.0, 0.8, 2),
    (3.6, 0.3, 2),
)

# Time and height of the pelvis: lowest over a planted foot, highest in flight.
BOUNCE = (
    *((-0.83, 0.915), (-0.65, 0.858), (-0.48, 0.915), (-0.31, 0.858), (-0.14, 0.915)),
    *((0.03, 0.858), (0.20, 0.915), (0.365, 0.856), (0.535, 0.917), (0.70, 0.854)),
    *((0.865, 0.917), (1.025, 0.852), (1.19, 0.917), (1.35, 0.850), (1.51, 0.917)),
    *((1.67, 0.848), (1.85, 0.915), (2.01, 0.822), (2.09, 0.830), (2.22, 0.900)),
    *((2.40, 0.975), (2.58, 0.895), (2.69, 0.880), (2.86, 0.888), (3.0, 0.895), (3.6, 0.900)),
)

# The upper body leaves the rhythm of the run for the keys below between these two times.
WIND_UP = (1.60, 1.88)

# Time; then turn to the left, forward lean and tilt to the right, of the pelvis and of the chest,
# measured from the heading; last the nod of the head.
TRUNK = (
    (1.55, 0, 4, 0, 0, 10, 0, 14),
    (1.85, -14, 3, -2, -4, 5, -4, 22),
    (2.02, -20, 0, -7, -18, -3, -10, 30),
    (KICK, 2, -6, -11, -10, 5, -13, 36),
    (2.31, 24, -12, -8, -8, 14, -9, 20),
    (2.55, 14, -2, -2, 4, 11, -3, 4),
    (2.85, 0, 2, 0, 4, 5, 0, -2),
    (3.6, 0, 0, 0, 0, 2, 0, -2),
)

# Time, forward swing, sideways lift and elbow flexion. The left arm flies out for balance.
ARMS = {
    LEFT: (
        (1.55, -10, 16, 80),
        (1.85, 5, 55, 45),
        (2.02, 15, 92, 20),
        (KICK, 38, 68, 28),
        (2.31, 5, 42, 45),
        (2.55, -5, 28, 55),
        (2.85, -16, 16, 50),
        (3.6, 5, 10, 30),
    ),
    RIGHT: (
        (1.55, 0, 16, 80),
        (1.85, 22, 18, 70),
        (2.02, 2, 24, 42),
        (KICK, -26, 28, 32),
        (2.31, -42, 36, 34),
        (2.55, -18, 24, 48),
        (2.85, 14, 14, 62),
        (3.6, 0, 10, 30),
    ),
}
