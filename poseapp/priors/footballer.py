"""A footballer's run and kick: joint angles in time, and the body that they move.

The world has its origin on the penalty spot, x towards the goal and z up, in metres. A segment's
own axes are x forward, y to the subject's left and z up when the subject stands upright.
"""

from functools import cache
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats
from poseapp.priors import choreography as keys
from poseapp.priors.choreography import KICK, LEFT, RIGHT, Footfall

Keys: TypeAlias = tuple[tuple[float, ...], ...]
Axes: TypeAlias = Literal["Y", "Z", "XY", "ZX", "ZY", "XYZ", "ZYX"]

JOINTS = (
    *("right_ankle", "right_knee", "right_hip", "left_hip", "left_knee", "left_ankle"),
    *("right_wrist", "right_elbow", "right_shoulder", "left_shoulder", "left_elbow", "left_wrist"),
    *("neck", "head"),
)
SIDES = {"left": LEFT, "right": RIGHT}
HEIGHT = 1.75
DURATION = 3.0
BALL_RADIUS = 0.11

# The measures of human14's rest pose.
THIGH = SHIN = float(np.hypot(0.02, 0.42))
UPPER_ARM, FOREARM = float(np.hypot(0.13, 0.26)), float(np.hypot(0.11, 0.23))
HALF_HIPS, HALF_SHOULDERS, ANKLE_HEIGHT = 0.10, 0.18, 0.08
PELVIS_TO_WAIST, WAIST_TO_SHOULDERS, WAIST_TO_NECK, NECK_TO_HEAD = 0.12, 0.39, 0.46, 0.20

# From the ankle to the point of the sole that a foot rolls over as its heel rises.
TOE = np.array([0.16, 0.0, -ANKLE_HEIGHT])


def run_and_kick(times: Floats) -> Floats:
    """The joints (frame, 14, 3) in metres, at times (frame,) from 0 to DURATION seconds."""
    places, _ = segments(np.asarray(times, dtype=float))
    return np.stack([places[name] for name in JOINTS], axis=1) - spot()


def segments(times: Floats) -> tuple[dict[str, Floats], dict[str, Rotation]]:
    """Forward kinematics: places (frame, 3), from where the run starts, and segments' turns."""
    pelvis, turns = _trunk(times)
    waist = pelvis + turns["pelvis"].apply([0, 0, PELVIS_TO_WAIST])
    neck = waist + turns["chest"].apply([0, 0, WAIST_TO_NECK])
    head = neck + turns["head"].apply([0, 0, NECK_TO_HEAD])
    places: dict[str, Floats] = {"pelvis": pelvis, "waist": waist, "neck": neck, "head": head}
    for name, side in SIDES.items():
        flexion, abduction, bend, foot_heading, foot_pitch = _leg_angles(side)(times).T
        thigh = turns["pelvis"] * turn("XY", side * abduction, -flexion)
        shin = thigh * turn("Y", bend)
        hip = pelvis + turns["pelvis"].apply([0, side * HALF_HIPS, 0])
        knee = hip + thigh.apply([0, 0, -THIGH])
        ankle = knee + shin.apply([0, 0, -SHIN])
        foot = turn("ZY", foot_heading, foot_pitch)

        swing, lift, bend = _arm_angles(times, side).T
        # The inward twist brings the hands in front of the chest.
        arm = turns["chest"] * turn("XYZ", side * lift, -swing, -side * 18.0)
        forearm = arm * turn("Y", -bend)
        shoulder = waist + turns["chest"].apply([0, side * HALF_SHOULDERS, WAIST_TO_SHOULDERS])
        elbow = shoulder + arm.apply([0, 0, -UPPER_ARM])
        wrist = elbow + forearm.apply([0, 0, -FOREARM])

        leg = {"hip": hip, "knee": knee, "ankle": ankle}
        joints = leg | {"shoulder": shoulder, "elbow": elbow, "wrist": wrist}
        segments = {"thigh": thigh, "shin": shin, "foot": foot, "arm": arm, "forearm": forearm}
        places |= {f"{name}_{joint}": place for joint, place in joints.items()}
        turns |= {f"{name}_{segment}": turn for segment, turn in segments.items()}
    return places, turns


@cache
def spot() -> Floats:
    """Where the ball must lie for the right instep to meet it."""
    places, turns = segments(np.array([KICK]))
    instep = places["right_ankle"] + turns["right_foot"].apply([0.09, 0.0, -0.02])
    return np.array([instep[0, 0] + BALL_RADIUS + 0.02, instep[0, 1], 0.0])


def _trunk(times: Floats) -> tuple[Floats, dict[str, Rotation]]:
    """The place of the pelvis (frame, 3), and the turns of pelvis, chest and head."""
    x, y, heading = _travel()(times).T
    height = _through(keys.BOUNCE)(times)[:, 0]
    stride = _stride(times)[:, None]
    running = np.array([0, 5, 0, 0, 11, 0, 10]) + stride * np.array([-6, 0, 0, 10, 0, 1.5, 0])
    angles = _wind_up(times, running, keys.TRUNK).T
    return np.column_stack([x, y, height]), {
        "pelvis": turn("ZYX", heading + angles[0], angles[1], angles[2]),
        "chest": turn("ZYX", heading + angles[3], angles[4], angles[5]),
        "head": turn("ZYX", heading + angles[3] / 4, angles[6], angles[5] / 2),
    }


def _arm_angles(times: Floats, side: int) -> Floats:
    """Swing, lift and elbow flexion (frame, 3). A runner's arm swings against its side's leg."""
    forward = -side * _stride(times)[:, None]
    running = np.array([-12, 14, 86]) + forward * np.array([34, -2, 14])
    return _wind_up(times, running, keys.ARMS[side])


@cache
def _leg_angles(side: int) -> CubicSpline:
    """Hip flexion, hip abduction, knee flexion, and the foot's heading and pitch, in time.

    On the ground the angles are those that hold the foot still, which keeps it from skating; in
    the air they are keys. One spline through both makes the change-over smooth.
    """
    footfalls = keys.FOOTFALLS[side]
    rows = [_stance(side, footfalls[0])]
    for last, coming in pairwise(footfalls):
        rows += [_swing(side, last.up, coming.down), _stance(side, coming)]
    table = np.vstack(rows)
    return CubicSpline(table[:, 0], table[:, 1:])


def _stance(side: int, footfall: Footfall) -> Floats:
    """Rows of time and leg angles for a foot that lands flat and rolls off its toes."""
    share = np.linspace(0.0, 1.0, 9)
    times = footfall.down + share * (footfall.up - footfall.down)
    x, y, heading = _travel()(footfall.down)
    landing = np.array([footfall.ahead, side * footfall.outward, ANKLE_HEIGHT])
    foot_heading = np.full_like(times, _travel()(footfall.up)[2] + side * 5.0)
    pitch = footfall.heel_rise * np.clip((share - 0.3) / 0.7, 0.0, 1.0) ** 2
    roll = turn("Z", foot_heading).apply(TOE) - turn("ZY", foot_heading, pitch).apply(TOE)
    ankle = np.array([x, y, 0.0]) + turn("Z", heading).apply(landing) + roll

    pelvis, turns = _trunk(times)
    reach = turns["pelvis"].inv().apply(ankle - pelvis) - [0.0, side * HALF_HIPS, 0.0]
    # Thigh and shin are equally long, so each leans by half the knee's bend.
    half_bend = np.arccos(np.linalg.norm(reach, axis=1) / (THIGH + SHIN))
    flexion = np.arctan2(reach[:, 0], np.hypot(reach[:, 1], reach[:, 2])) + half_bend
    abduction = side * np.arctan2(reach[:, 1], -reach[:, 2])
    leg = np.degrees([flexion, abduction, 2 * half_bend])
    return np.column_stack([times, *leg, foot_heading, pitch])


def _swing(side: int, up: float, down: float) -> Floats:
    """Rows of time and leg angles for a foot in the air between two times."""
    stride = [(up + share * (down - up), hip, 0, *rest) for share, hip, *rest in keys.STRIDE]
    times, flexion, abduction, bend, pointing = np.array(keys.SWINGS.get((side, up), stride)).T
    heading, lean, _ = _trunk(times)[1]["pelvis"].as_euler("ZYX", degrees=True).T
    pitch = lean - flexion + bend + pointing
    return np.column_stack([times, flexion, abduction, bend, heading + side * 5.0, pitch])


@cache
def _travel() -> CubicSpline:
    """x, y and heading of the pelvis in time."""
    table = np.array(keys.TRAVEL)
    times = np.linspace(table[0, 0], table[-1, 0], 89)
    speed, heading = PchipInterpolator(table[:, 0], table[:, 1:])(times).T
    velocity = speed * np.array([np.cos(np.radians(heading)), np.sin(np.radians(heading))])
    path = CubicSpline(times, velocity.T).antiderivative()(times)
    return CubicSpline(times, np.column_stack([path, heading]))


def _stride(times: Floats) -> Floats:
    """The rhythm of the run: 1 as the left leg leads, -1 as the right one does."""
    downs = sorted(fall.down for falls in keys.FOOTFALLS.values() for fall in falls)
    steps = CubicSpline(downs, np.arange(len(downs)))(times)
    return np.asarray(np.cos(np.pi * (steps + 0.25)))


def _wind_up(times: Floats, running: Floats, kicking: Keys) -> Floats:
    """Angles (frame, n) that pass from those of the run to the keys of the kick."""
    start, end = keys.WIND_UP
    share = np.clip((times[:, None] - start) / (end - start), 0.0, 1.0)
    weight = share**3 * (10 - 15 * share + 6 * share**2)
    return np.asarray(running + weight * (_through(kicking)(np.maximum(times, start)) - running))


@cache
def _through(rows: Keys) -> CubicSpline:
    """The curve through rows of a time and its values."""
    table = np.array(rows, dtype=float)
    return CubicSpline(table[:, 0], table[:, 1:], bc_type="natural")


def turn(axes: Axes, *degrees: Floats | float) -> Rotation:
    """Turns about the moving axes, one after the other."""
    angles = np.stack(np.broadcast_arrays(*degrees), axis=-1)
    return Rotation.from_euler(axes, angles, degrees=True)
