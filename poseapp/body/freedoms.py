"""The coordinates of a link: the usual ones, and what a joint's type and limits make of them."""

import numpy as np

from poseapp.body.skeleton import Joint
from poseapp.body.tree import Freedom, Motion

STRETCH = Freedom(Motion.STRETCH, "stretch", -0.25, 0.25, 0.0, 0.015)
MOTIONS = {"bend": Motion.SWING_X, "side": Motion.SWING_Y, "twist": Motion.TWIST}
LEAST_SPREAD = np.radians(1)


def angle(motion: Motion, name: str, *degrees: float) -> Freedom:
    """degrees: lower, upper, usual and spread."""
    return Freedom(motion, name, *np.radians(degrees).tolist())


def swings(reach: float, spread: float) -> tuple[Freedom, ...]:
    return tuple(
        angle(motion, name, -reach, reach, 0, spread)
        for motion, name in ((Motion.SWING_X, "bend"), (Motion.SWING_Y, "side bend"))
    )


FREE_SWINGS, FREE_TWIST = swings(175, 30), angle(Motion.TWIST, "twist", -175, 175, 0, 40)


def as_stated(joint: Joint, usual: tuple[Freedom, ...], outward: float) -> tuple[Freedom, ...]:
    """The freedoms of a link that turns about the joint.

    outward: -1 if the link's own side swing and twist count against those of the limits.
    """
    own = {freedom.motion: freedom for freedom in usual}
    limits = {MOTIONS[limit.way]: np.radians(limit[1:]) for limit in joint.limits}
    wanted = {
        "automatic": own.keys() | limits.keys(),
        "ball": set(MOTIONS.values()),
        "hinge": {Motion.SWING_X},
        "fixed": set(),
    }[joint.type]
    freedoms = []
    for free in (*FREE_SWINGS, FREE_TWIST):
        if free.motion in wanted:
            freedom = own.get(free.motion, free)
            if free.motion in limits:
                sign = 1.0 if free.motion == Motion.SWING_X else outward
                freedom = _within(freedom, *sorted((sign * limits[free.motion]).tolist()))
            freedoms.append(freedom)
    return (*freedoms, *(each for each in usual if each.motion == Motion.STRETCH))


def _within(freedom: Freedom, lower: float, upper: float) -> Freedom:
    usual = freedom.usual if lower <= freedom.usual <= upper else (lower + upper) / 2
    spread = max(min(freedom.spread, upper - lower), LEAST_SPREAD)
    return freedom._replace(lower=lower, upper=upper, usual=usual, spread=spread)
