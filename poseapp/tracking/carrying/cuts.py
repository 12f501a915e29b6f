"""The part of a picture round a subject, in grey and at the scale that the flow works at."""

from dataclasses import dataclass

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, in_picture
from poseapp.media.source import Frame

WORKING_SIZE = 200  # Pixels that the subject spans. More is slower, and no more accurate.
MOST_ENLARGED = 2.0


@dataclass(frozen=True, eq=False)
class Cut:
    """The picture's pixel p lies at `scale * p - corner`. size: the subject's, in the picture."""

    grey: Image
    scale: float
    corner: Floats
    size: float

    def holds(self, pixels: Floats) -> Bools:
        """Which of the picture's pixels (..., 2) lie in it."""
        own = self.scale * pixels - self.corner
        return in_picture(own, self.grey.shape[::-1])

    def window(self, scale: float, corner: Floats, shape: tuple[int, int]) -> Image:
        """The (width, height) pixels that a cut of that scale and corner would have."""
        ratio = scale / self.scale
        matrix = np.column_stack([ratio * np.eye(2), ratio * self.corner - corner])
        shown = cv2.warpAffine(self.grey, matrix, shape, borderMode=cv2.BORDER_REPLICATE)
        return np.asarray(shown, np.uint8)

    def sample(self, pixels: Floats) -> Floats:
        """The grey levels (row, column) at the picture's pixels (row, column, 2)."""
        own = (self.scale * pixels - self.corner).astype(np.float32)
        across, down = own[..., 0], own[..., 1]
        levels = cv2.remap(self.grey, across, down, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return np.asarray(levels, np.float32)


def cut_out(frame: Frame, picture: tuple[int, int], box: Floats, size: float) -> Cut:
    """box: (2, 2), its least and greatest pixel. It is held within the picture."""
    # In steps, so that most neighbouring cuts are compared without resampling.
    scale = min(2 ** (round(4 * np.log2(WORKING_SIZE / size)) / 4), MOST_ENLARGED)
    corner, far = np.round(scale * box.clip(0, np.subtract(picture, 1)))
    width, height = (far - corner + 1).astype(int).tolist()
    # The frame's own averaging would shrink the whole picture first.
    fine = 2 if scale < 0.5 else 1
    matrix = np.column_stack([fine * scale * np.eye(2), (fine - 1) / 2 - fine * corner])
    colour = frame.warped(matrix, (fine * width, fine * height), "linear")
    grey = cv2.cvtColor(colour, cv2.COLOR_BGRA2GRAY)
    if fine > 1:
        grey = cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA)
    return Cut(np.asarray(grey, np.uint8), scale, corner, size)
