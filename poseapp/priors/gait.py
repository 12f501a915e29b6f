"""A generated walk; nothing here was recorded.

The feet roll from heel to toe without sliding, the stance knee follows the usual double bend, and
the pelvis rides as high as the legs let it. The walker is `human14` at rest size, and goes along x.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from poseapp.base.arrays import Floats
from poseapp.priors.footballer import (
    ANKLE_HEIGHT,
    FOREARM,
    HALF_HIPS,
    HALF_SHOULDERS,
    NECK_TO_HEAD,
    SHIN,
    THIGH,
    UPPER_ARM,
    turn,
)

TO_SHOULDERS, TO_NECK = 0.51, 0.58
SAMPLES = 100
ANKLE = 5  # The left one.
STANCE = (0.05, 0.55)  # The shares of a cycle between which a foot carries the body.
ROLL = 0.6  # An ankle that rises over the toes moves forward by this share of its rise.

# From one heel strike to the next: share of the cycle, the thigh's angle before the vertical,
# and the knee's flexion, in degrees.
LEG = (
    (0.00, 22, 4),
    (0.07, 21, 13),
    (0.15, 16, 19),
    (0.28, 1, 11),
    (0.40, -11, 6),
    (0.52, -18, 16),
    (0.62, -9, 41),
    (0.72, 11, 63),
    (0.80, 22, 54),
    (0.88, 26, 27),
    (0.96, 23, 4),
    (1.00, 22, 4),
)
# How far the raised heel lifts the ankle, in metres.
HEEL = ((0.0, 0.005), (0.1, 0.0), (0.3, 0.003), (0.42, 0.018), (0.52, 0.055), (0.62, 0.12))


class Gait(NamedTuple):
    """period: seconds for two steps. stride: the thighs' swing, against the usual one.

    arms: their swing each way, elbows: their mean flexion, lean: of the trunk, all in degrees.
    """

    period: float = 1.1
    stride: float = 1.0
    arms: float = 14.0
    elbows: float = 26.0
    lean: float = 0.0


def walk(times: Floats, gait: Gait) -> Floats:
    """(frame, 14, 3) in metres and `human14`'s order. The left heel strikes at time zero."""
    phases = np.asarray(times, dtype=float) / gait.period
    points = _in_place(phases, gait, _against_sliding(gait))
    return np.asarray(points + _travel(phases, gait)[:, None])


def _against_sliding(gait: Gait) -> CubicSpline:
    """By phase, the degrees to swing a leg forward and outward for its foot to keep its place."""
    stance = np.linspace(*STANCE, 12)
    ankle = _in_place(stance, gait)[:, ANKLE]
    slip = (ankle + _travel(stance, gait))[:, :2] - np.outer(_lift(stance, gait), [ROLL, 0])
    degrees = np.degrees((slip - slip.mean(axis=0)) / ankle[:, 2:])
    knots = [*stance, (1 + sum(STANCE)) / 2, 1 + stance[0]]
    return CubicSpline(knots, [*degrees, np.zeros(2), degrees[0]], bc_type="periodic")


def _lift(phases: Floats, gait: Gait) -> Floats:
    return np.asarray(gait.stride * PchipInterpolator(*np.transpose(HEEL))(phases))


def _in_place(phases: Floats, gait: Gait, more: CubicSpline | None = None) -> Floats:
    """The joints, from the middle of the hips."""
    table = np.array(LEG, dtype=float)
    leg = CubicSpline(table[:, 0], table[:, 1:], bc_type="periodic")
    leading, rocking = np.cos(2 * np.pi * phases), np.sin(2 * np.pi * (phases + 0.1))
    pelvis = turn("ZX", -5 * gait.stride * leading, 3 * rocking)
    chest = turn("ZYX", 3 * gait.stride * leading, gait.lean, -rocking)
    limbs = {}
    for side, own in ((1, phases), (-1, phases + 0.5)):
        swing, bend = leg(own % 1).T
        ahead, outward = (0.0, 0.0) if more is None else more(own).T
        swing = gait.stride * (swing - 4) + 4 + ahead
        bend = bend * (0.7 + 0.3 * gait.stride)
        inward = side * (outward - 2.0)
        hip = pelvis.apply([0, side * HALF_HIPS, 0])
        knee = hip + turn("XY", inward, -swing).apply([0, 0, -THIGH])
        ankle = knee + turn("XY", inward, bend - swing).apply([0, 0, -SHIN])

        forward = -np.cos(2 * np.pi * (own - 0.02))
        lagging = -np.cos(2 * np.pi * (own - 0.06))
        arm = chest * turn("XYZ", side * 9.0, 5 - gait.arms * forward, -side * 5.0)
        forearm = arm * turn("Y", -gait.elbows - 0.8 * gait.arms * lagging)
        shoulder = chest.apply([0, side * HALF_SHOULDERS, TO_SHOULDERS])
        elbow = shoulder + arm.apply([0, 0, -UPPER_ARM])
        wrist = elbow + forearm.apply([0, 0, -FOREARM])
        limbs[side] = [hip, knee, ankle], [shoulder, elbow, wrist]
    neck = chest.apply([0, 0, TO_NECK])
    head = neck + turn("Y", gait.lean + 4).apply([0, 0, NECK_TO_HEAD])
    (left_leg, left_arm), (right_leg, right_arm) = limbs[1], limbs[-1]
    return np.stack([*right_leg[::-1], *left_leg, *right_arm[::-1], *left_arm, neck, head], axis=1)


def _travel(phases: Floats, gait: Gait) -> Floats:
    """The middle of the hips (frame, 3), carried by the foot that stands."""
    stance = np.linspace(*STANCE, SAMPLES + 1)
    ankle, lift = _in_place(stance, gait)[:, ANKLE], _lift(stance, gait)
    steps = np.diff(ROLL * lift - ankle[:, 0])
    heights = (ANKLE_HEIGHT + lift - ankle[:, 2])[:-1]
    # A step's mean and first harmonic, which hides the change of foot.
    waves = np.exp(4j * np.pi * stance[:-1])
    now = np.exp(4j * np.pi * phases)
    surge = 4 * np.sum(steps / waves) / (4j * np.pi)
    x = 2 * steps.sum() * phases + 0.5 * np.real(surge * now)
    z = heights.mean() + np.real(2 * np.mean(heights / waves) * now)
    return np.column_stack([x, 0.022 * np.sin(2 * np.pi * (phases - 0.05)), z])
