"""Writing pictures as a video that seeks quickly."""

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from poseapp.base.arrays import Image
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.media.packets import av_reason

_X264 = {"preset": "veryfast", "crf": "18", "g": "12"}
# Tagged, and also what a reader that ignores the tag assumes.
_BT601_TAG = 6


def write_video(path: Path, frames: Iterable[Image], fps: float) -> None:
    """Write RGB frames, each (height, width, 3), as H.264 in MP4, whole or not at all."""
    if not (math.isfinite(fps) and fps >= 0.001):
        raise PoseappError(f"cannot write {path}: expected a positive frame rate, found {fps}")
    pictures = iter(frames)
    first = next(pictures, None)
    if first is None:
        raise PoseappError(f"cannot write {path}: there are no frames")
    with replacing(path) as scratch:
        # Opened here so that a full disk or a closed folder is an OSError with a plain reason.
        scratch.touch()
        try:
            _encode(path, scratch, first, pictures, Fraction(fps).limit_denominator(1001))
        except av.FFmpegError as error:
            raise PoseappError(f"cannot write {path}: {av_reason(error)}") from error


def _encode(path: Path, scratch: Path, first: Image, rest: Iterable[Image], rate: Fraction) -> None:
    _check(path, 0, first, first)
    height, width = first.shape[:2]
    # H.264 can halve the colour resolution only of even sizes.
    layout = "yuv444p" if width % 2 or height % 2 else "yuv420p"
    scaler = VideoReformatter()
    with av.open(f"file:{scratch.absolute()}", "w", format="mp4") as container:
        stream = container.add_stream("libx264", rate=rate, options=dict(_X264))
        stream.width, stream.height, stream.pix_fmt = width, height, layout
        stream.codec_context.colorspace = _BT601_TAG
        stream.codec_context.color_range = ColorRange.MPEG
        for index, picture in enumerate(itertools.chain([first], rest)):
            _check(path, index, picture, first)
            frame = scaler.reformat(
                av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="rgb24"),
                format=layout,
                dst_colorspace=Colorspace.ITU601,
                dst_color_range=ColorRange.MPEG,
                threads=1,
            )
            frame.pts, frame.time_base = index, 1 / rate
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def _check(path: Path, index: int, picture: Image, first: Image) -> None:
    expected = (*first.shape[:2], 3)
    if picture.shape != expected or picture.dtype != np.uint8:
        raise PoseappError(
            f"cannot write {path}: expected frame {index} as uint8 of shape {expected}, "
            f"found {picture.dtype} of shape {picture.shape}"
        )
