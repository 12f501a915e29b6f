"""Decoding forward from a key frame, and vouching for each picture that comes out."""

from bisect import bisect_right
from collections.abc import Callable

import av
from av.video.frame import PictureType

from poseapp.media.packets import PacketReader
from poseapp.media.video_index import VideoIndex


class KeyFrames:
    """The pictures at which decoding can start: those the file marks, until proven false."""

    def __init__(self, index: VideoIndex) -> None:
        pictures = index.picture_of[index.table.keys]
        self._pictures: list[int] = sorted(pictures[pictures >= 0].tolist()) or [0]

    def before(self, picture: int) -> int | None:
        """The last one at or before `picture`."""
        place = bisect_right(self._pictures, picture)
        return self._pictures[place - 1] if place else None

    def strike(self, picture: int) -> None:
        """Note that `picture` does not stand alone. The first stays, for want of a better."""
        place = bisect_right(self._pictures, picture) - 1
        if place > 0 and self._pictures[place] == picture:
            del self._pictures[place]


class Run:
    """The pictures from a key frame on, one after another.

    A decoder patches damage with parts of other pictures, and later pictures inherit the patch.
    So a picture counts only if all packets from its key frame to its own were sound. A B-frame
    comes out before a picture that it depends on, and is held back until that one has been seen.
    """

    def __init__(self, index: VideoIndex, keys: KeyFrames, reader: PacketReader, key: int) -> None:
        """`reader` stands at the packet of picture `key`."""
        self._index, self._keys, self._reader = index, keys, reader
        self.start = key
        self.next = key
        self._due = key  # the picture that the decoder should put out next
        self._held: dict[int, av.VideoFrame] = {}
        self._in_decoder: set[int] = set()
        self._damaged: set[int] = set()
        self._ended = False

    def take(self, check: Callable[[], None]) -> av.VideoFrame | None:
        """Picture `self.next`, None if it is damaged. `check` may raise without harm to the run."""
        picture = self.next
        packet = int(self._index.packet_of[picture])
        while not self._ended and (
            picture >= self._due or min(self._in_decoder, default=packet) < packet
        ):
            check()
            self._feed()
        self.next += 1
        decoded = self._held.pop(picture, None)
        if decoded is None or not (decoded.key_frame or decoded.pict_type == PictureType.I):
            self._keys.strike(picture)
        return decoded if self._is_sound(picture, packet) else None

    def _is_sound(self, picture: int, packet: int) -> bool:
        key = self._keys.before(picture)
        if key is None or key < self.start:
            return False
        # Pictures shown before the key frame do not matter, even if they are stored after it.
        picture_of = self._index.picture_of
        return not any(bad <= packet and picture_of[bad] >= key for bad in self._damaged)

    def _feed(self) -> None:
        number = self._reader.number
        packet = self._reader.take()
        decoded = self._reader.file.decode(packet, number)
        if packet is not None and self._index.picture_of[number] >= self._due:
            if decoded is None or number in self._index.damaged:
                self._damaged.add(number)
            else:
                self._in_decoder.add(number)
        for picture in decoded or ():
            self._receive(picture)
        if packet is None:
            self._ended = True
            self._damaged |= self._in_decoder

    def _receive(self, decoded: av.VideoFrame) -> None:
        packet = decoded.pts
        if packet is None or (picture := int(self._index.picture_of[packet])) < self._due:
            return
        passed_over = self._index.packet_of[self._due : picture].tolist()
        self._damaged.update(passed_over, [packet] if decoded.is_corrupt else [])
        self._in_decoder.difference_update(passed_over, [packet])
        self._held[picture] = decoded
        self._due = picture + 1
