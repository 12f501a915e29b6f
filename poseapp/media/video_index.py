"""Which packet holds which frame of a video, and when each frame is shown."""

from dataclasses import dataclass

from poseapp.base.arrays import Floats, Ints
from poseapp.media.frames import Orientation
from poseapp.media.packets import PacketMap


@dataclass(frozen=True, eq=False)
class VideoIndex:
    """Packets are numbered in stored order and pictures in the order the decoder puts them out.

    Frames are the pictures that an edit list leaves in.

    packet_of: (picture,). picture_of: (packet,), -1 where a packet holds none.
    frames: (frame,), the picture of each. times: (frame,) in seconds.
    damaged: packets already known to be unusable.
    stored_size: (width, height) before rotation.
    """

    table: PacketMap
    packet_of: Ints
    picture_of: Ints
    frames: Ints
    times: Floats
    damaged: frozenset[int]
    stored_size: tuple[int, int]
    orientation: Orientation
