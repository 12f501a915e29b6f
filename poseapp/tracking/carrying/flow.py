"""One step of pyramidal Lucas-Kanade flow, on a ring of points round each joint.

Dense flow (DIS) follows joints about as well, at ten times the cost.
"""

from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image
from poseapp.tracking.carrying.cuts import Cut

# Lengths are in pixels of a cut.
WINDOW, LEVELS, RADIUS = 11, 3, 4.0
MARGIN = 64
ROUND_TRIP = 1.5  # A point that comes back farther from its start was not followed.
LEAST_POINTS = 3
SURE = 0.5  # A step with less error is not tried again from another guess.

_ANGLES = np.arange(8) * np.pi / 4
_RING = np.vstack([[0.0, 0.0], RADIUS * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])])
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 15, 0.03)


class Step(NamedTuple):
    """moves: (joint, 2). errors: (joint,), how far off each may be; infinite if it was lost."""

    moves: Floats
    errors: Floats


def step(before: Cut, after: Cut, pixels: Floats, guesses: Floats) -> Step:
    """Where the joints (joint, 2) went, in the picture's pixels. guesses: of their moves."""
    scale = before.scale
    ends = scale * np.vstack([pixels, pixels + guesses])
    corner = np.floor(ends.min(axis=0)) - MARGIN
    width, height = (ends.max(axis=0) + MARGIN - corner).astype(int).tolist()
    one, other = (cut.window(scale, corner, (width, height)) for cut in (before, after))
    starts, tried = scale * pixels - corner, scale * guesses
    moves, errors = _there_and_back(one, other, starts, tried)
    # A limb may have stopped, or the camera may have moved the whole body.
    sure = errors < SURE
    for guess in [np.zeros(2), *([np.median(moves[sure], axis=0)] if sure.any() else [])]:
        again = np.flatnonzero((errors >= SURE) & (np.abs(tried - guess).max(axis=1) > 1))
        if len(again):
            found = _there_and_back(one, other, starts[again], np.tile(guess, (len(again), 1)))
            better = found.errors < errors[again]
            moves[again[better]], errors[again[better]] = found.moves[better], found.errors[better]
    return Step(moves / scale, errors / scale)


def _there_and_back(one: Image, other: Image, joints: Floats, guesses: Floats) -> Step:
    starts = joints[:, None] + _RING
    ends = _flow(one, other, starts, guesses)
    misses = np.linalg.norm(_flow(other, one, np.nan_to_num(ends), -guesses) - starts, axis=-1)
    followed = (misses < ROUND_TRIP) & np.isfinite(ends[..., 0])
    misses, each = np.where(followed, misses, ROUND_TRIP), np.nan_to_num(ends - starts)
    weights = followed / (0.3 + misses) ** 2 + 1e-9
    # Points on the background come back as well as those on the joint, so the majority decides.
    apart = np.linalg.norm(each[:, :, None] - each[:, None], axis=-1)
    middle = (apart * weights[:, None]).sum(axis=2).argmin(axis=1)
    strays = apart[np.arange(len(joints)), middle]
    near = weights / (1 + strays**2)
    moves = np.einsum("jp,jpc->jc", near, each) / near.sum(axis=1)[:, None]
    spread = (weights * strays).sum(axis=1) / weights.sum(axis=1)
    errors = np.hypot(spread, 2 * misses.mean(axis=1))
    return Step(moves, np.where(followed.sum(axis=1) >= LEAST_POINTS, errors, np.inf))


def _flow(one: Image, other: Image, points: Floats, guesses: Floats) -> Floats:
    """Where points (joint, point, 2) lie in the other picture; NaN for want of texture."""
    ends, found, _ = cv2.calcOpticalFlowPyrLK(
        one,
        other,
        points.reshape(-1, 2).astype(np.float32),
        (points + guesses[:, None]).reshape(-1, 2).astype(np.float32),
        winSize=(WINDOW, WINDOW),
        maxLevel=LEVELS,
        criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return np.where(found > 0, np.asarray(ends, float), np.nan).reshape(points.shape)
