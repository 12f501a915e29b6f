"""Evidence from a random forest on HOG cells at offsets (Burenius 2013, section 10.3).

Beyond the thesis, the trees see colour, their leaves vote for where the joint is, and a second
forest looks again with the first one's maps as further channels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.forest.cells import CELL, CONTEXT, SIDE, SPAN, Layout
from poseapp.evidence.forest.training import Effort, train_stages
from poseapp.evidence.forest.trees import Trees
from poseapp.evidence.learning.stored import Arrays, require, stored, within
from poseapp.evidence.scores import Example, Look, Scores, score_of
from poseapp.media.source import Frame

VERSION = 1  # Of the cells' meaning and the arrays' form.
_STEP = 2  # Every other cell votes.


@dataclass(frozen=True, eq=False)
class Forest:
    """gains: (joint,), which bring the maps to a common height."""

    layout: Layout
    first: Trees
    second: Trees
    gains: Floats

    @classmethod
    def train(
        cls,
        skeleton: Skeleton,
        examples: Sequence[Example],
        progress: Progress,
        effort: Effort | None = None,
    ) -> Self:
        """The same examples give the same forest. A joint that none has labelled scores zero."""
        return cls(
            Layout(skeleton), *train_stages(skeleton, examples, effort or Effort(), progress)
        )

    def scores(self, frame: Frame, look: Look) -> Scores:
        layout = self.layout
        cells = layout.cells(look.crop(frame, SIDE * CELL, SPAN))
        first = self.first.maps(cells, layout.points, _STEP)
        layout.add_context(cells, first)
        second = self.second.maps(cells, layout.joints, _STEP)
        maps = (first[: layout.joints] + second / 2) * self.gains[:, None, None]
        # An average of trees is too timid: squaring sharpens it, as does taking from the twin.
        odds = 2 * maps**3 / (maps + maps[layout.twins] + 1e-6)
        return Scores(score_of(odds / (1 + odds)), look.matrix(SIDE, SPAN))

    def arrays(self) -> Arrays:
        return {
            "version": np.array(VERSION, np.int32),
            "gains": self.gains,
            **self.first.arrays("first"),
            **self.second.arrays("second"),
        }

    @classmethod
    def from_arrays(cls, skeleton: Skeleton, arrays: Arrays) -> Self:
        """Raises PoseappError unless they are a whole forest for a skeleton of this form."""
        layout = Layout(skeleton)
        require(stored(arrays, "version", np.int32) == VERSION, f"version {VERSION}")
        gains = stored(arrays, "gains", np.float32, layout.joints)
        require(within(gains, 0, 1000), "gains from 0 to 1000")
        first = Trees.from_arrays(arrays, "first", CONTEXT, layout.points)
        second = Trees.from_arrays(arrays, "second", layout.channels, layout.joints)
        return cls(layout, first, second, gains)
