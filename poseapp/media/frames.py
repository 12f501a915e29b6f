"""Decoded pictures: turning them upright, holding them compactly and converting their colours."""

import threading
from dataclasses import dataclass

import av
import cv2
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorPrimaries, ColorTrc, VideoReformatter

from poseapp.base.arrays import Image
from poseapp.media.source import Frame

# libswscale converts these in about 1 ms for 1080p if the size is even, and others in 5 to 20.
_QUICK_TO_TURN = {"yuv420p", "yuvj420p", "gray"}
_QUICK = _QUICK_TO_TURN | {"yuv422p", "yuvj422p"}
_MOST_SCALERS = 32
_ROWS_AT_ONCE = 128


@dataclass(frozen=True)
class Orientation:
    """How to show a stored picture: first swap the axes, then mirror them."""

    swap: bool = False
    mirror_x: bool = False
    mirror_y: bool = False

    @classmethod
    def of(cls, picture: av.VideoFrame) -> "Orientation":
        """The picture's display matrix, to the nearest quarter turn."""
        matrix = picture.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        # Shown x = a x + c y, shown y = b x + d y.
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def size(self, width: int, height: int) -> tuple[int, int]:
        return (height, width) if self.swap else (width, height)

    def apply(self, stored: Image, shown: Image) -> None:
        """Fill `shown` from `stored`, both (rows, columns) or (rows, columns, channel)."""
        source = stored
        if self.swap:
            cv2.transpose(stored, shown)
            source = shown
        if self.mirror_x or self.mirror_y:
            cv2.flip(source, -1 if self.mirror_x and self.mirror_y else int(self.mirror_x), shown)


class PixelFrame:
    """A picture held as BGRA, (height, width, 4)."""

    def __init__(self, pixels: Image) -> None:
        self._pixels = pixels
        pixels.flags.writeable = False
        self.nbytes = pixels.nbytes

    def bgra(self) -> Image:
        return self._pixels

    def bgra_padded(self) -> Image:
        return self._pixels

    def halved(self) -> Frame:
        height, width = self._pixels.shape[:2]
        small = cv2.resize(self._pixels, _half_size(width, height))
        return PixelFrame(np.asarray(small, np.uint8))

    def rgb(self) -> Image:
        return _rgb(self._pixels)


class YuvFrame:
    """A picture held as the decoder gave it, in 3/8 of the memory of BGRA."""

    def __init__(self, picture: av.VideoFrame) -> None:
        # PyAV clears these two during a conversion, which would race between threads.
        picture.color_trc = ColorTrc.UNSPECIFIED
        picture.color_primaries = ColorPrimaries.UNSPECIFIED
        self._picture = picture
        self.nbytes = sum(plane.buffer_size for plane in picture.planes)

    def bgra(self) -> Image:
        return _close_up(self.bgra_padded(), self._picture.width)

    def halved(self) -> Frame:
        small = _blank_like(self._picture, _half_size(self._picture.width, self._picture.height))
        for source, target in zip(self._picture.planes, small.planes, strict=True):
            cv2.resize(_samples(source), (target.width, target.height), _samples(target))
        return YuvFrame(small)

    def bgra_padded(self) -> Image:
        return _padded_bgra(self._picture)

    def rgb(self) -> Image:
        return _rgb(self.bgra_padded()[:, : self._picture.width])


def upright_frame(picture: av.VideoFrame, orientation: Orientation) -> Frame:
    """Do whatever is slow about showing the picture now, on the thread that decoded it."""
    turned = orientation != Orientation()
    even = picture.width % 2 == 0 and picture.height % 2 == 0
    top_down = picture.planes[0].line_size > 0
    if even and top_down and picture.format.name in (_QUICK_TO_TURN if turned else _QUICK):
        return YuvFrame(_turn_planes(picture, orientation) if turned else picture)
    stored = _padded_bgra(picture)[:, : picture.width]
    width, height = orientation.size(picture.width, picture.height)
    shown = np.empty((height, width, 4), np.uint8)
    if turned:
        orientation.apply(stored, shown)
    else:
        shown[...] = stored
    if picture.format.has_palette or any(part.is_alpha for part in picture.format.components):
        shown[..., 3] = 255
    return PixelFrame(shown)


def _turn_planes(picture: av.VideoFrame, orientation: Orientation) -> av.VideoFrame:
    shown = _blank_like(picture, orientation.size(picture.width, picture.height))
    for source, target in zip(picture.planes, shown.planes, strict=True):
        orientation.apply(_samples(source), _samples(target))
    return shown


def _blank_like(picture: av.VideoFrame, size: tuple[int, int]) -> av.VideoFrame:
    blank = av.VideoFrame(*size, picture.format.name)
    blank.colorspace, blank.color_range = picture.colorspace, picture.color_range
    return blank


def _half_size(width: int, height: int) -> tuple[int, int]:
    """Even, to stay quick to convert."""
    return max(width // 4, 1) * 2, max(height // 4, 1) * 2


def _close_up(padded: Image, width: int) -> Image:
    """Remove the spare columns in place; getting fresh memory takes longer than the move."""
    height = len(padded)
    if padded.shape[1] == width:
        return padded
    tight = padded.reshape(-1)[: height * width * 4].reshape(height, width, 4)
    for row in range(0, height, _ROWS_AT_ONCE):
        tight[row : row + _ROWS_AT_ONCE] = padded[row : row + _ROWS_AT_ONCE, :width]
    return tight


def _samples(plane: VideoPlane) -> Image:
    return _rows(plane)[:, : plane.width]


def _rows(plane: VideoPlane) -> Image:
    """The plane's own memory, (rows, bytes), with the padding of each row."""
    return np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, plane.line_size)


class _Scalers(threading.local):
    """One scaler for each thread and kind of picture: setting one up costs more than using it."""

    def __init__(self) -> None:
        self._by_kind: dict[object, VideoReformatter] = {}

    def suited_to(self, picture: av.VideoFrame) -> VideoReformatter:
        colours = picture.format.name, picture.colorspace, picture.color_range
        kind = picture.width, picture.height, colours
        if kind not in self._by_kind:
            if len(self._by_kind) >= _MOST_SCALERS:
                self._by_kind.clear()
            self._by_kind[kind] = VideoReformatter()
        return self._by_kind[kind]


_scalers = _Scalers()


def _padded_bgra(picture: av.VideoFrame) -> Image:
    converted = _scalers.suited_to(picture).reformat(picture, format="bgra", threads=1)
    plane = converted.planes[0]
    if plane.line_size < 0:
        # Uncompressed AVI is stored from the bottom up, and BGRA passes the scaler untouched.
        return np.ascontiguousarray(converted.to_ndarray(), np.uint8)
    return _rows(plane).reshape(picture.height, -1, 4)


def _rgb(bgra: Image) -> Image:
    return np.asarray(cv2.cvtColor(bgra, cv2.COLOR_BGRA2RGB), np.uint8)
