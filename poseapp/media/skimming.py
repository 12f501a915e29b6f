"""Cutting packets down to their headers.

The order of pictures follows from the first bytes of each slice. A decoder that is given no more
than those puts out ruined pictures, but in the true order and in a fraction of the time.
"""

from collections.abc import Callable

from poseapp.media.packets import Packet, VideoFile, repacked

_START_CODE = b"\0\0\1"
_MPEG4_PICTURE = _START_CODE + b"\xb6"
_HEADER_BYTES = 64
# Whether a unit of the bitstream holds picture data, by its first byte.
_IS_SLICE: dict[str, Callable[[int], bool]] = {
    "h264": lambda first: 1 <= first & 0x1F <= 5,
    "hevc": lambda first: first >> 1 < 32,
    "mpeg4": lambda first: first == 0xB6,
    "mpeg1video": lambda first: 0x01 <= first <= 0xAF,
    "mpeg2video": lambda first: 0x01 <= first <= 0xAF,
}
# Where MP4-style codec settings give the size of the length field that replaces the start code.
_LENGTH_SIZE_AT = {"h264": 4, "hevc": 21}


def can_skim(codec: str) -> bool:
    return codec in _IS_SLICE


class CannotSkim(Exception):
    """The headers alone would give a wrong order."""


class Skimmer:
    """Sets up the decoder of a freshly opened file for skimming, and shortens its packets."""

    def __init__(self, file: VideoFile) -> None:
        file.decoder.options = {"ec": "0", "skip_loop_filter": "all", "skip_idct": "all"}
        self._is_slice = _IS_SLICE[file.decoder.name]
        self._mpeg4 = file.decoder.name == "mpeg4"
        # The MPEG-4 decoder refuses a picture with less than a bit for every two macroblocks.
        macroblocks = (file.decoder.width // 16 + 1) * (file.decoder.height // 16 + 1)
        self._filler = bytes(macroblocks // 8 if self._mpeg4 else 0)
        settings = file.decoder.extradata or b""
        at = _LENGTH_SIZE_AT.get(file.decoder.name, len(settings))
        self._length_size = (settings[at] & 3) + 1 if at < len(settings) and settings[0] == 1 else 0

    def shorten(self, packet: Packet) -> Packet:
        data = bytes(packet)
        if self._mpeg4 and data.count(_MPEG4_PICTURE) > 1:
            # DivX packs a B-frame behind another picture, where only a true decode finds it.
            raise CannotSkim
        if self._length_size:
            units = [self._cut(unit) for unit in self._split_by_length(data)]
            data = b"".join(len(unit).to_bytes(self._length_size) + unit for unit in units)
        else:
            data = _START_CODE.join(self._cut(unit) for unit in data.split(_START_CODE))
        return repacked(packet, data)

    def _cut(self, unit: bytes) -> bytes:
        if len(unit) > _HEADER_BYTES and self._is_slice(unit[0]):
            return unit[:_HEADER_BYTES] + self._filler + b"\x80"
        return unit

    def _split_by_length(self, data: bytes) -> list[bytes]:
        units, end = [], 0
        while end < len(data):
            start = end + self._length_size
            end = start + int.from_bytes(data[end:start])
            units.append(data[start:end])
        return units
