"""A recorded motion, as the library keeps it."""

from dataclasses import dataclass

from poseapp.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Clip:
    """points: (frame, joint, 3), without gaps, in metres with Z up. joints: their names.

    synthetic: generated, and not a recording of anyone.
    """

    name: str
    joints: tuple[str, ...]
    points: Floats
    fps: float
    synthetic: bool = False
