"""A picture cut round the subject, as fitting a shape and tracking want it."""

from dataclasses import dataclass

from poseapp.base.arrays import Floats, Image


@dataclass(frozen=True, eq=False)
class Shot:
    """picture: (side, side, 3), RGB. cut: (2, 3), from the camera's whole picture to it.

    projection: (4, 4), as from `geometry.raster.projection_near`. size: the subject's, in pixels.
    foreground: (side, side), float32: the probability of the subject, 0.5 where nothing tells, as
        beyond the edge of the whole picture.
    """

    camera: int
    picture: Image
    cut: Floats
    projection: Floats
    size: float
    foreground: Floats
