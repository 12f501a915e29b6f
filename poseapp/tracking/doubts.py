"""How far off a tracked joint may be: its deviation along one axis, in the subject's sizes.

The numbers were fitted to the errors of runs through real videos.
"""

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.tracking.judging import Fit

KEY_DOUBT = 0.008
# What a run gathers in a second: always, with no fit at all, and with all its colours changed.
CREEP, PER_MISFIT, PER_CHANGE = 0.008, 0.1, 0.35
PER_MOVE = 0.04  # Of a joint's move in one step.
SNOWBALL = 0.029  # From this doubt on, an error mostly leads to a greater one.
LOST_DOUBT, LOST_SHARE = 0.042, 0.25  # A body is lost with more of its joints beyond that doubt.


def gathered_in(fit: Fit, moves: Floats, seconds: float) -> Floats:
    """The variance (joint,) that one step adds. moves: (joint,), in sizes."""
    rate = CREEP**2 + (PER_MISFIT * (1 - fit.joints)) ** 2 + (PER_CHANGE * fit.changes**2) ** 2
    return np.asarray(abs(seconds) * rate + (PER_MOVE * moves) ** 2)


def unchecked(gathered: Floats) -> Floats:
    """The doubts of a run that no key frame has tested."""
    return np.asarray(np.sqrt(KEY_DOUBT**2 + gathered * (1 + gathered / SNOWBALL**2)))


def lost(doubts: Floats) -> Bools:
    """(...,), from the doubts (..., joint) of the joints that have a link."""
    return np.asarray((doubts > LOST_DOUBT).mean(axis=-1) > LOST_SHARE)
