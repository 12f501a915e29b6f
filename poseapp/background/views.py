"""A frame made ready for matching: small, evenly lit, and with the subjects masked."""

from dataclasses import dataclass

import cv2
import numpy as np

from poseapp.background.similarity import Complexes, Similarity, radius_of
from poseapp.base.arrays import Bools, Floats, Image, known
from poseapp.geometry.sweeps import centre_of
from poseapp.media.source import Frame

NEUTRAL = 128
# A patch centred this near a mask or the picture's edge would show too much of it.
MARGIN = 8
_LIGHTING_SPAN = 13
_CONTRAST_SPAN = 21
# Grey levels. Fainter detail is not amplified in full, since it is mostly the codec's.
_FAINT = 1
_GAIN = 36.0
_BINOMIAL = np.array([1.0, 2.0, 1.0])
_BAR_RIPPLE = 6
# A correlation that different places do not reach by chance.
_SAME = 0.6


@dataclass(frozen=True, eq=False)
class View:
    """detail: (rows, columns), the texture about NEUTRAL, with much the same contrast all over.

    clear: (rows, columns), 1 where a patch of background may be centred.
    centre: that of the frame, in these pixels. Points are complex offsets from it.
    """

    detail: Image
    clear: Image
    centre: complex

    @property
    def size(self) -> tuple[int, int]:
        return self.detail.shape[1], self.detail.shape[0]

    @property
    def radius(self) -> float:
        return radius_of(self.size)

    def shows(self, points: Complexes) -> Bools:
        """Which of the points lie on clear background."""
        # Points outside land on the edge, which is never clear.
        pixels = points + self.centre + (0.5 + 0.5j)
        columns = pixels.real.clip(0, self.size[0] - 1).astype(int)
        rows = pixels.imag.clip(0, self.size[1] - 1).astype(int)
        return np.asarray(self.clear[rows, columns] > 0)

    def moved(self, motion: Similarity) -> Image:
        """The detail, with each point z at `motion(z)`."""
        matrix = motion.matrix(self.centre, self.centre)
        return np.asarray(cv2.warpAffine(self.detail, matrix, self.size, borderValue=NEUTRAL))

    def without_fixed(self, elsewhere: "View") -> "View":
        """With captions and logos masked: whatever is the same in a view of another place."""
        one, other = (view.detail.astype(np.float32) - NEUTRAL for view in (self, elsewhere))
        span = (2 * MARGIN + 1,) * 2
        same = cv2.blur(one * other, span) > _SAME * cv2.blur(one**2 + other**2, span) / 2
        fixed = cv2.dilate(same.astype(np.uint8), np.ones(span, np.uint8))
        return View(self.detail, np.asarray(self.clear * (fixed == 0), np.uint8), self.centre)

    def masked(self) -> "View":
        """The same without detail where it is not clear, for methods that take in all pixels."""
        detail = np.full_like(self.detail, NEUTRAL)
        cv2.copyTo(self.detail, self.clear, detail)
        return View(detail, self.clear, self.centre)


class Viewer:
    """Makes the views of one video. scale: the frame's pixels to one of a view."""

    def __init__(self, size: tuple[int, int], most_side: int) -> None:
        self._halvings = 0
        while max(size) >> self._halvings > most_side and min(size) >> self._halvings >= 128:
            self._halvings += 1
        self.scale = 1 << self._halvings
        self._centre = complex(*self._shrunk(centre_of(size)))

    def view(self, frame: Frame, boxes: Floats) -> View:
        """boxes: (n, 4), left, top, right and bottom in the frame's pixels, NaN for none."""
        grey = frame.grey(self._halvings)
        clear = np.zeros_like(grey)
        clear[_between_bars(grey), _between_bars(grey.T)] = 1
        for box in self._shrunk(boxes[known(boxes)]):
            reach = box + np.array([-MARGIN, -MARGIN, MARGIN + 1, MARGIN + 1])
            left, top, right, bottom = reach.clip(0, max(grey.shape)).round().astype(int)
            clear[top:bottom, left:right] = 0
        return View(_detail(grey), clear, self._centre)

    def _shrunk(self, pixels: Floats) -> Floats:
        return (pixels + 0.5) / self.scale - 0.5


def _detail(grey: Image) -> Image:
    """Free of exposure and shading, and so that a bold edge counts no more than grass."""
    # In sixteenths of a grey level, since 16-bit integers are filtered fastest.
    smooth = cv2.sepFilter2D(grey, cv2.CV_16S, _BINOMIAL, _BINOMIAL)
    band = cv2.subtract(smooth, cv2.blur(smooth, (_LIGHTING_SPAN, _LIGHTING_SPAN)))
    contrast = cv2.blur(np.abs(band), (_CONTRAST_SPAN, _CONTRAST_SPAN)) + 16 * _FAINT
    even = cv2.divide(band, contrast, scale=_GAIN) + NEUTRAL
    return np.asarray(even.clip(0, 255), np.uint8)


def _between_bars(grey: Image) -> slice:
    """The rows that are a margin away from the edges and from any plain bars along them."""
    sample = grey[:, ::8]
    varied = np.flatnonzero(np.ptp(sample, axis=1) > _BAR_RIPPLE)
    if len(varied) == 0:
        return slice(MARGIN, -MARGIN)
    return slice(varied[0] + MARGIN, max(varied[-1] + 1 - MARGIN, 0))
