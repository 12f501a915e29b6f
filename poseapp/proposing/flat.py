"""The best 2D pose for one picture's evidence, for a view that has no calibration."""

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.evidence.scores import Look, Scores
from poseapp.pictorial.planar import PlanarModel
from poseapp.proposing.expecting import Expected
from poseapp.proposing.search import SUREST, Proposal
from poseapp.proposing.volumes import against_label, surprise
from poseapp.proposing.witnesses import peaks_near

ALONE = 0.7  # What a view's confidence is worth with no other view to bear it out.


def best_flat(
    model: PlanarModel, scores: Scores, look: Look, hand: Floats, expected: Expected
) -> Proposal:
    """hand: (joint, 2), the user's labels. The scores' maps must be upright, as a Look's are."""
    linear, shift = scores.matrix[:, :2], scores.matrix[:, 2]
    per_size = look.size * np.sqrt(abs(np.linalg.det(linear)))
    rows, columns = np.indices(scores.maps.shape[1:])

    def squares(pixels: Floats) -> Floats:
        x, y = (pixels @ linear.T + shift).T[..., None, None]
        return np.asarray((columns - x) ** 2 + (rows - y) ** 2)

    spreads = np.hypot(expected.deviations * per_size, 1.0)[:, None, None]
    maps = scores.maps - surprise(np.nan_to_num(squares(expected.points) / spreads**2), 2) / 2
    maps[known(hand)] -= against_label(squares(hand[known(hand)]))
    found = model.best(maps.astype(np.float32), per_size).points
    pixels, strengths = peaks_near(
        scores, scores.maps, (found - shift) @ np.linalg.inv(linear).T, look.size
    )
    pixels = np.where(known(hand)[:, None], hand, pixels)
    sureness = np.where(known(hand), 1.0, np.sqrt(strengths))
    return Proposal(pixels, sureness, pixels[None], np.minimum(ALONE * sureness, SUREST)[None])
