"""Evidence from labels and imported detections, without a look at the picture."""

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.evidence.scores import Look, Scores, score_of

SIDE, SPAN = 96, 2.0
SPREAD = 0.025  # Of the subject's size.


def click_scores(pixels: Floats, confidence: Floats, look: Look) -> Scores:
    """Minus the squared distance from each label (joint, 2), as in the thesis's equation 9.16.

    It is cut off at zero, so that a wrong label costs no more than a missing one.
    """
    matrix = look.matrix(SIDE, SPAN)
    places = np.nan_to_num(pixels @ matrix[:, :2].T + matrix[:, 2])
    x, y = ((np.arange(SIDE) - places.T[..., None]) / (SPREAD * SIDE / SPAN)) ** 2 / 2
    peaks = score_of(np.where(known(pixels), confidence, 0.0))
    return Scores(
        np.maximum(peaks[:, None, None] - y[:, :, None] - x[:, None], 0).astype(np.float32), matrix
    )
