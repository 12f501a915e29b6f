"""A steady view of something that moves."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from poseapp.base.arrays import Floats, known
from poseapp.body.posing import bridged

PAN_SECONDS, ZOOM_SECONDS = 0.25, 2.0


def boxes_of(points: Floats) -> Floats:
    """(frame, 2, n), the low and high corners round points (subject, frame, joint, n), or NaN."""
    return np.stack([each.reduce(points, axis=(0, 2)) for each in (np.fmin, np.fmax)], axis=1)


def followed(boxes: Floats, interval: float) -> tuple[Floats, Floats] | None:
    """Middles and half sizes (frame, n) that change slowly and hold the boxes; None if none is."""
    flat = boxes.reshape(len(boxes), -1)
    if not known(flat).any():
        return None
    boxes = bridged(flat, np.arange(float(len(flat))), 0.0).reshape(boxes.shape)
    pan, zoom = (min(seconds / interval, len(boxes)) for seconds in (PAN_SECONDS, ZOOM_SECONDS))
    middles = gaussian_filter1d(boxes.mean(axis=1), pan, axis=0, mode="nearest")
    reach, window = np.abs(boxes - middles[:, None]).max(axis=1), 2 * int(zoom / 2) + 1
    # A mean of maxima over the same window is never below the value itself.
    return middles, uniform_filter1d(maximum_filter1d(reach, window, axis=0), window, axis=0)
