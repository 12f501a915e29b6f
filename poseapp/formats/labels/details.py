"""What some files say of their labels besides pixels and confidences."""

from dataclasses import dataclass

import numpy as np

from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.project.labels import Layer, Records, Source

# In the numbers of `project.labels`.
DETAIL = np.dtype([("state", "u1"), ("source", "u1"), ("method", "u1"), ("layer", "u1")])


def usual_layer(source: Source) -> Layer:
    """For a file that names only the source."""
    layers = {Source.DETECTED: Layer.DETECTION, Source.PROPOSED: Layer.PROPOSAL}
    return layers.get(source, Layer.USER)


@dataclass(frozen=True, eq=False)
class Detailed(Keypoints):
    """details: (row, joint) of DETAIL."""

    details: Records


@dataclass(frozen=True, eq=False)
class Hinted(LabelFile):
    """The file of one camera. hint: what it calls that, or its video."""

    hint: str = ""
