"""Telling when a tracker can do without its coarse rounds."""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.tracking.pose_terms import Puppet

FORESEEN = 0.04  # Sizes. After a prediction so good, the next step needs no coarse rounds.


def foreseen(puppet: Puppet, found: Floats) -> bool:
    """Whether every link was found near where the puppet started."""
    moves = puppet.at(found).ends - puppet.at(puppet.start).ends
    return bool(np.linalg.norm(moves, axis=1).max() < FORESEEN * puppet.body.size)
