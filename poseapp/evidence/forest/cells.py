"""What the trees get to see: a grid of cells with HOG, colour and the first stage's opinion."""

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, Ints
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.learning import hog

SIDE = 96  # Cells.
CELL = 2  # Pixels.
SPAN = 1.8  # Sizes.
BLANK = hog.CHANNELS  # Always zero, so that a question can be about one cell alone.
CONTEXT = BLANK + 1  # The first of the channels that the first stage fills.
_MOST_CONTEXT = 22


class Layout:
    """The points that the first stage looks for: the joints, then the middles of the bones.

    groups: (point,) a number that twins share.
    context: (channel, point), which points' maps add up to each channel for the second stage.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self.joints, self.twins = len(skeleton.joints), skeleton.mirrored
        ends = [(joint, joint) for joint in range(self.joints)]
        ends += [(bone.start, bone.end) for bone in skeleton.bones]
        self._ends = np.array(ends)
        keys = [min(sorted(pair), sorted(skeleton.mirrored[pair])) for pair in self._ends]
        self.groups: Ints = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self.points = len(ends)
        count = min(int(self.groups.max()) + 1, _MOST_CONTEXT)
        signs = np.array([{"left": 1, "right": -1}.get(j.side, 0) for j in skeleton.joints])
        sides = signs[self._ends].sum(axis=1)
        rows = [self.groups % count == np.arange(count)[:, None], sides > 0, sides < 0]
        self.context: Bools = np.vstack([*rows, np.ones(self.points, bool)])
        self.channels = CONTEXT + len(self.context)

    def places(self, pixels: Floats) -> Floats:
        """(point, 2) in cells, from the joints (joint, 2) in the pixels of the square."""
        return np.asarray((pixels[self._ends].mean(axis=1) + 0.5) / CELL - 0.5)

    def cells(self, picture: Image) -> Image:
        """(SIDE, SIDE, channels), as yet without context."""
        cells = np.zeros((SIDE, SIDE, self.channels), np.uint8)
        cells[..., :BLANK] = hog.describe(picture, CELL)
        return cells

    def add_context(self, cells: Image, maps: Floats) -> None:
        """Write the first stage's maps (point, row, column) into the cells."""
        for channel, members in enumerate(self.context, CONTEXT):
            summed = cv2.GaussianBlur(maps[members].sum(axis=0), (7, 7), 1.2)
            cells[..., channel] = cv2.convertScaleAbs(cv2.sqrt(summed), alpha=400)
