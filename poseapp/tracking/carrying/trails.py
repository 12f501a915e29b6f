"""Joints' paths through one camera's pictures, and how far they are to be trusted."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known

# A doubt is the distance by which a joint is expected to be off, as a share of the subject's size.
EVEN_DOUBT = 0.02  # Has a confidence of one half.
MOST_DOUBT = 3 * EVEN_DOUBT  # Has a confidence of 0.1, below which a label counts for nothing.
KEY_DOUBT = 0.005
MOST_CONFIDENCE = 0.99


class Trail(NamedTuple):
    """pixels: (frame, joint, 2), NaN where lost. doubts: (frame, joint), infinite there."""

    pixels: Floats
    doubts: Floats

    @staticmethod
    def empty(frames: int, joints: int) -> "Trail":
        return Trail(np.full((frames, joints, 2), np.nan), np.full((frames, joints), np.inf))

    @property
    def confidence(self) -> Floats:
        return np.asarray(np.minimum(1 / (1 + (self.doubts / EVEN_DOUBT) ** 2), MOST_CONFIDENCE))

    def only(self, kept: Bools) -> "Trail":
        return Trail(
            np.where(kept[..., None], self.pixels, np.nan), np.where(kept, self.doubts, np.inf)
        )


class Keys(NamedTuple):
    """What the user has said, in consecutive frames of one camera.

    stops: (frame, joint), the labels and also the joints marked absent; no run passes one.
    sizes: (frame,), the pixels that the subject spans.
    """

    labels: Trail
    stops: Bools
    sizes: Floats

    def flanked(self) -> tuple[Bools, Bools]:
        """(frame, joint): whether the stop before is a label, and whether the one after is."""
        labelled = np.pad(known(self.labels.pixels), [(0, 1), (0, 0)])
        before, after = (np.take_along_axis(labelled, at, 0) for at in stops_round(self.stops))
        return before, after


def stops_round(stops: Bools) -> tuple[Ints, Ints]:
    """The last stop up to each (frame, joint), or -1; and the first from it on, or the length."""
    frames = np.arange(len(stops))[:, None]
    last = np.maximum.accumulate(np.where(stops, frames, -1), axis=0)
    return last, np.minimum.accumulate(np.where(stops, frames, len(stops))[::-1], axis=0)[::-1]


def joined_up(pixels: Floats) -> Floats:
    """Labels (frame, joint, 2) with straight lines between them, and held beyond the ends."""
    joined, frames = pixels.copy(), np.arange(len(pixels))
    for joint, labelled in enumerate(known(pixels).T):
        for axis in range(2 * bool(labelled.any())):
            values = pixels[labelled, joint, axis]
            joined[:, joint, axis] = np.interp(frames, frames[labelled], values)
    return joined
