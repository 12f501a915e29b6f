"""Where the body will be in the next frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from poseapp.body.posing import Poses
from poseapp.priors.dynamics import MOST_POSES, continued, recent
from poseapp.priors.likeness import Query
from poseapp.priors.repertoire import Repertoire
from poseapp.tracking.kinematics import change, changed

# Seconds for which a speed lasts: the root's travel, and all turning.
TRAVEL_LASTS, TURNING_LASTS = 0.4, 0.2
LIBRARY_SHARE = 0.7  # The subject's own speed knows something that another person's does not.


class Moment(NamedTuple):
    time: float
    pose: Poses


class Predictor(Protocol):
    def __call__(self, so_far: Sequence[Moment], ahead: Moment | None, time: float) -> Poses:
        """so_far: the run, from its key frame on; it may go back in time. ahead: the next key."""


def coasting(so_far: Sequence[Moment], ahead: Moment | None, time: float) -> Poses:
    """The last speed, fading into the one that would reach the key frame ahead."""
    now, pose = so_far[-1]
    speed = np.zeros(6 + pose.coordinates.shape[1])
    if ahead is not None:
        speed = change(pose, ahead.pose) / (ahead.time - now)
    if len(so_far) > 1:
        lasts = np.where(np.arange(len(speed)) < 3, TRAVEL_LASTS, TURNING_LASTS)
        last = change(so_far[-2].pose, pose) / (now - so_far[-2].time)
        speed += 0.8 * np.exp(-abs(time - now) / lasts) * (last - speed)
    return changed(pose, speed * (time - now))


@dataclass(frozen=True, eq=False)
class Recalling:
    """What the library does after poses like the last ones, as far as it has any; else coasting."""

    repertoire: Repertoire

    def __call__(self, so_far: Sequence[Moment], ahead: Moment | None, time: float) -> Poses:
        plain = coasting(so_far, ahead, time)
        if len(so_far) < 3:
            return plain
        times, poses = zip(*so_far[-MOST_POSES:], strict=True)
        query = Query.sure(np.array(times), Poses(*map(np.concatenate, zip(*poses, strict=True))))
        if (found := continued(self.repertoire, recent(query), np.array([time]))) is None:
            return plain
        shares = LIBRARY_SHARE * found.quality * np.r_[np.ones(6), found.shown]
        return changed(plain, shares * change(plain, found.poses))
