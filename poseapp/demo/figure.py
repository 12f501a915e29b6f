"""What the player and the ball are made of: slices of ellipsoids, and the paint on them.

Coordinates are in metres in the axes of the segment that carries a part: x forward, y left, z up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeAlias

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, unit
from poseapp.priors.choreography import LEFT
from poseapp.priors.footballer import BALL_RADIUS, SIDES

Triple: TypeAlias = tuple[float, float, float]
# The RGB colours (..., 3) at points x, y, z (...) of a part's surface.
Paint: TypeAlias = Callable[[Floats, Floats, Floats], Floats]

SKIN, HAIR, LIPS = (226, 168, 128), (58, 40, 30), (165, 95, 82)
RED, WHITE, INK = (222, 38, 48), (248, 248, 250), (28, 30, 42)
YELLOW = (255, 218, 40)


@dataclass(frozen=True)
class Part:
    """An ellipsoid carried by one of a pose's places and turns, cut off outside `span` in z."""

    place: str
    turn: str
    centre: Triple
    radii: Triple
    paint: Paint
    span: tuple[float, float] = (-np.inf, np.inf)


@cache
def parts() -> tuple[Part, ...]:
    """The player's parts and, last, the ball."""
    shirt, skin = _plain(RED), _plain(SKIN)
    trunk = [
        Part("pelvis", "pelvis", (-0.012, 0, 0.015), (0.118, 0.168, 0.135), _plain(WHITE)),
        Part("pelvis", "pelvis", (-0.004, 0, 0.04), (0.12, 0.17, 0.27), shirt, (0.045, 0.3)),
        Part("waist", "chest", (0.004, 0, 0.23), (0.12, 0.168, 0.42), _shirt, (-0.02, 0.32)),
        Part("waist", "chest", (0.004, 0, 0.32), (0.117, 0.165, 0.135), _shirt, (0.318, 1.0)),
        Part("waist", "chest", (-0.004, 0, 0.385), (0.078, 0.218, 0.07), _shirt),
        Part("neck", "head", (-0.006, 0, 0.02), (0.05, 0.05, 0.11), skin),
        Part("neck", "head", (0.012, 0, 0.135), (0.092, 0.076, 0.112), _face),
        Part("neck", "head", (-0.006, 0, 0.182), (0.095, 0.079, 0.074), _plain(HAIR)),
        Part("neck", "head", (0.1, 0, 0.118), (0.018, 0.014, 0.024), skin),
        Part("neck", "head", (0.008, 0, 0.122), (0.02, 0.088, 0.034), skin),
    ]
    limbs = [part for name, side in SIDES.items() for part in _limbs(name, side)]
    ball = Part("ball", "ball", (0, 0, 0), (BALL_RADIUS, BALL_RADIUS, BALL_RADIUS), _ball)
    return (*trunk, *limbs, ball)


def _limbs(name: str, side: int) -> list[Part]:
    """One side's leg and arm. The left wears an armband and a yellow boot."""

    def on(place: str, turn: str) -> Callable[..., Part]:
        return partial(Part, f"{name}_{place}", f"{name}_{turn}")

    def shorts(x: Floats, y: Floats, z: Floats) -> Floats:
        return _layers(WHITE, ((side * y > 0) & (abs(x) < 0.014), RED))

    def sock(x: Floats, y: Floats, z: Floats) -> Floats:
        return _layers(RED, (z > -0.125, WHITE), (z > -0.08, SKIN))

    def boot(x: Floats, y: Floats, z: Floats) -> Floats:
        return _layers(YELLOW if side == LEFT else INK, (z < -0.068, (170, 170, 175)))

    def sleeve(x: Floats, y: Floats, z: Floats) -> Floats:
        return _layers(RED, (z < -0.135, WHITE), ((z < -0.09) & (side == LEFT), YELLOW))

    thigh, shin, foot = on("hip", "thigh"), on("knee", "shin"), on("ankle", "foot")
    arm, forearm = on("shoulder", "arm"), on("elbow", "forearm")
    skin = _plain(SKIN)
    return [
        thigh((0, -side * 0.012, 0), (0.094, 0.084, 0.1), shorts),
        thigh((0, -side * 0.008, -0.09), (0.097, 0.088, 0.42), shorts, (-0.24, -0.01)),
        thigh((0, 0, -0.13), (0.081, 0.073, 0.385), skin, (-0.42, -0.12)),
        shin((0, 0, 0), (0.055, 0.051, 0.058), skin),
        shin((-0.01, 0, -0.14), (0.06, 0.055, 0.225), sock, (-1.0, 0.0)),
        shin((0, 0, -0.22), (0.046, 0.043, 0.3), sock, (-0.42, -0.2)),
        foot((0, 0, 0), (0.037, 0.034, 0.04), _plain(RED)),
        foot((0, 0, -0.04), (0.064, 0.04, 0.042), boot),
        foot((0.075, 0, -0.049), (0.122, 0.046, 0.034), boot),
        arm((0, 0, -0.012), (0.058, 0.055, 0.052), _plain(RED)),
        arm((0, 0, -0.05), (0.059, 0.056, 0.23), sleeve, (-0.155, -0.012)),
        arm((0, 0, -0.15), (0.047, 0.043, 0.225), skin, (-0.29, -0.08)),
        forearm((0, 0, 0), (0.038, 0.036, 0.038), skin),
        forearm((0, 0, -0.07), (0.041, 0.038, 0.23), skin, (-0.26, 0.0)),
        on("wrist", "forearm")((0, 0, -0.048), (0.04, 0.028, 0.062), skin),
    ]


def _layers(base: Triple, *patches: tuple[Bools, Triple]) -> Floats:
    """A base colour with patches painted over it in order."""
    colour: Floats = np.array(base, dtype=float)
    for where, patch in patches:
        colour = np.where(where[..., None], patch, colour)
    return colour


def _plain(colour: Triple) -> Paint:
    return lambda x, y, z: _layers(colour)


def _shirt(x: Floats, y: Floats, z: Floats) -> Floats:
    """A band and a badge on the chest, a collar, and a number on the back."""
    front = x > 0
    return _layers(
        RED,
        (front & (abs(z - 0.22) < 0.028), WHITE),
        (front & (np.hypot(y - 0.075, z - 0.305) < 0.022), YELLOW),
        ((z > 0.4) & (np.hypot(x - 0.01, y) < 0.07), WHITE),
        (~front & _number(-y, z - 0.215), WHITE),
    )


def _number(right: Floats, up: Floats) -> Bools:
    """Where the shirt's number lies, in metres from its middle."""
    seven = np.array([[-50, 85], [50, 85], [-14, -85]], dtype=np.int32) + 128
    millimetres = np.zeros((256, 256), dtype=np.uint8)
    cv2.polylines(millimetres, [seven], False, 1, 30)
    row, column = np.clip(1000 * np.array([up, right]) + 128, 0, 255).astype(int)
    return np.asarray(millimetres[row, column] > 0)


def _face(x: Floats, y: Floats, z: Floats) -> Floats:
    front = x > 0.04
    return _layers(
        SKIN,
        ((x < 0.01) & (z > 0.115 + 0.6 * x), HAIR),
        (front & (np.hypot((abs(y) - 0.032) / 1.5, z - 0.146) < 0.009), INK),
        (front & (np.hypot(y / 4, z - 0.078) < 0.006), LIPS),
    )


def _ball(x: Floats, y: Floats, z: Floats) -> Floats:
    """Dark patches at the twelve corners of an icosahedron."""
    golden = (1 + np.sqrt(5)) / 2
    corners = np.array([np.roll([0, 1, sign * golden], by) for by in range(3) for sign in (1, -1)])
    nearness = np.abs(unit(np.stack([x, y, z], axis=-1)) @ unit(corners).T).max(axis=-1)
    return _layers(WHITE, (nearness > 0.955, INK))
