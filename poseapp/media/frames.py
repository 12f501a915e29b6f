"""Decoded pictures: turning them upright, holding them compactly and converting their colours."""

import threading
from dataclasses import dataclass

import av
import cv2
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorPrimaries, ColorTrc, VideoReformatter

from poseapp.base.arrays import Floats, Image
from poseapp.media.source import Frame, Sampling

# libswscale converts these in about 1 ms for 1080p if the size is even, and others in 5 to 20.
_QUICK_TO_TURN = {"yuv420p", "yuvj420p", "gray"}
_QUICK = _QUICK_TO_TURN | {"yuv422p", "yuvj422p"}
_MOST_SCALERS = 32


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

    def warped(self, matrix: Floats, size: tuple[int, int], sampling: Sampling) -> Image:
        shown = np.empty((size[1], size[0], 4), np.uint8)
        _warp(self._pixels, matrix, shown, sampling)
        return shown

    def rgb(self) -> Image:
        return _rgb(self._pixels)

    def grey(self, halvings: int = 0) -> Image:
        return _halved(np.asarray(cv2.cvtColor(self._pixels, cv2.COLOR_BGRA2GRAY)), halvings)


class YuvFrame:
    """A picture held as the decoder gave it, in 3/8 of the memory of BGRA."""

    def __init__(self, picture: av.VideoFrame) -> None:
        # PyAV clears these two during a conversion, which would race between threads.
        picture.color_trc = ColorTrc.UNSPECIFIED
        picture.color_primaries = ColorPrimaries.UNSPECIFIED
        self._picture = picture
        self.nbytes = sum(plane.buffer_size for plane in picture.planes)

    def bgra(self) -> Image:
        return np.ascontiguousarray(_bgra(self._picture))

    def warped(self, matrix: Floats, size: tuple[int, int], sampling: Sampling) -> Image:
        # Warping the planes first leaves far fewer pixels to convert, at any size of video.
        picture = self._picture
        small = _blank_like(picture, (size[0] + size[0] % 2, size[1] + size[1] % 2))
        planes = picture.planes
        steps = np.array([picture.width / planes[-1].width, picture.height / planes[-1].height])
        colour = _rescaled(matrix, steps, steps)
        for source, target, own in zip(
            planes, small.planes, (matrix, colour, colour), strict=False
        ):
            _warp(_samples(source), own, _samples(target), sampling)
        return _bgra(small)[: size[1], : size[0]]

    def rgb(self) -> Image:
        return _rgb(_bgra(self._picture))

    def grey(self, halvings: int = 0) -> Image:
        luma = _samples(self._picture.planes[0])
        return _halved(luma, halvings) if halvings else luma.copy()

    def copy(self) -> "YuvFrame":
        picture = self._picture
        copy = _blank_like(picture, (picture.width, picture.height))
        for source, target in zip(picture.planes, copy.planes, strict=True):
            _samples(target)[...] = _samples(source)
        return YuvFrame(copy)


def detached(frame: Frame) -> Frame:
    """In memory of its own. One in a closed decoder's keeps that of its neighbours alive too."""
    return frame.copy() if isinstance(frame, YuvFrame) else frame


def upright_frame(picture: av.VideoFrame, orientation: Orientation) -> Frame:
    """Do whatever is slow about showing the picture now, on the thread that decoded it."""
    turned = orientation != Orientation()
    even = picture.width % 2 == 0 and picture.height % 2 == 0
    top_down = picture.planes[0].line_size > 0
    if even and top_down and picture.format.name in (_QUICK_TO_TURN if turned else _QUICK):
        return YuvFrame(_turn_planes(picture, orientation) if turned else picture)
    stored = _bgra(picture)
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


def _rescaled(matrix: Floats, source: Floats, target: Floats) -> Floats:
    """The same map between coarser grids, whose samples cover that many pixels in x and y."""
    shift = matrix[:, :2] @ (source - 1) / 2 + matrix[:, 2] - (target - 1) / 2
    return np.asarray(np.column_stack([matrix[:, :2] * source, shift]) / target[:, None])


def _warp(source: Image, matrix: Floats, target: Image, sampling: Sampling) -> None:
    if not np.isfinite(matrix).all():
        raise ValueError("a warp must be finite")  # OpenCV would crash.
    if sampling == "average":
        factor = min(int(1 / np.hypot(*matrix[0, :2])), *source.shape[:2])
        if factor >= 2:
            rows, columns = source.shape[0] // factor, source.shape[1] // factor
            whole = source[: rows * factor, : columns * factor]
            source = np.asarray(cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA))
            matrix = _rescaled(matrix, np.full(2, float(factor)), np.ones(2))
    flags = cv2.INTER_NEAREST if sampling == "nearest" else cv2.INTER_LINEAR
    cv2.warpAffine(source, matrix, target.shape[1::-1], target, flags, cv2.BORDER_REPLICATE)


def _halved(grey: Image, times: int) -> Image:
    # OpenCV shrinks by two some ten times faster than by any other factor.
    for _ in range(times):
        rows, columns = grey.shape[0] // 2, grey.shape[1] // 2
        even = grey[: 2 * rows, : 2 * columns]
        grey = np.asarray(cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA))
    return grey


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


def _bgra(picture: av.VideoFrame) -> Image:
    """Its rows may have gaps between them."""
    converted = _scalers.suited_to(picture).reformat(picture, format="bgra", threads=1)
    plane = converted.planes[0]
    if plane.line_size < 0:
        # Uncompressed AVI is stored from the bottom up, and BGRA passes the scaler untouched.
        return np.ascontiguousarray(converted.to_ndarray(), np.uint8)
    return _rows(plane).reshape(picture.height, -1, 4)[:, : picture.width]


def _rgb(bgra: Image) -> Image:
    return np.asarray(cv2.cvtColor(bgra, cv2.COLOR_BGRA2RGB), np.uint8)
