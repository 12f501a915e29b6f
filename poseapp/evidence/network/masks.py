"""BlazePose's mask of the person at a place."""

import cv2
import numpy as np

from poseapp.base.arrays import Floats
from poseapp.evidence.network.blaze import Model
from poseapp.evidence.network.passes import Cut, chained, inverse, recentred, trust
from poseapp.evidence.scores import Look
from poseapp.evidence.silhouettes.level_sets import MOST_ODDS
from poseapp.media.source import Frame

LEAST_TRUST = 0.15


def network_odds(model: Model, frame: Frame, look: Look, cut: Floats, side: int) -> Floats | None:
    """Log odds (side, side) in a cut (2, 3) of the frame; None if it finds nobody there."""
    around = Cut(frame, look)
    first = around.read(model, look)
    readings = first, around.read(model, recentred(first, look), mirror=True)
    trusts = np.array([trust(reading, look) for reading in readings])
    if trusts.max() < LEAST_TRUST:
        return None
    odds = np.zeros((side, side), np.float32)
    for reading, share in zip(readings, trusts**2 / (trusts**2).sum(), strict=True):
        assert reading.mask is not None
        to_cut = chained(cut, inverse(reading.matrix * len(reading.mask) / len(reading.heat[0])))
        mask = reading.mask.clip(-MOST_ODDS, MOST_ODDS)
        odds += float(share) * cv2.warpAffine(mask, to_cut, (side, side), borderValue=-MOST_ODDS)
    return odds
