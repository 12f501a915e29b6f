"""Small videos with each frame's number drawn into it."""

import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest

SIZE = (96, 64)
BITS = 8
X264 = {"x264-params": "keyint=12:scenecut=0:bframes=3:b-adapt=0"}
X264_OPEN = {"x264-params": "keyint=12:scenecut=0:bframes=4:b-adapt=0:open-gop=1"}
X265 = {"x265-params": "keyint=12:scenecut=0:bframes=4:b-adapt=0:open-gop=1:log-level=none"}
MPEG = {"g": "12", "bf": "2", "b": "800k", "sc_threshold": "1000000000"}


def picture(number, size=SIZE):
    """RGB: the number as stripes above, and noise below that fills the packets."""
    width, height = size
    bits = (number >> (np.arange(width) * BITS // width)) & 1
    grey = np.random.default_rng(number).integers(90, 160, (height, width), np.uint8)
    grey[: height // 2] = 30 + 190 * bits
    return np.dstack([grey] * 3)


def number_in(pixels):
    height, width = pixels.shape[:2]
    columns = (2 * np.arange(BITS) + 1) * width // (2 * BITS)
    return int((pixels[height // 4, columns, 1] > 128) @ (1 << np.arange(BITS)))


def write_clip(
    path, codec="libx264", options=X264, *, ticks=range(50), size=SIZE, layout="yuv420p",
    keep=lambda number, packet: True, prepare=lambda stream: None, draw=picture, **colours,
):  # fmt: skip
    """Frame k shows k at `ticks[k]` / 25 seconds. `keep` chooses the packets that are stored."""
    with av.open(f"file:{path}", "w") as container:
        stream = container.add_stream(codec, rate=25, options=dict(options))
        stream.width, stream.height = size
        stream.pix_fmt = layout
        stream.codec_context.thread_count = 1
        prepare(stream)
        packets = []
        for number, tick in enumerate(ticks):
            frame = av.VideoFrame.from_ndarray(draw(number, size), format="rgb24")
            frame = frame.reformat(format=layout, threads=1, **colours)
            frame.pts, frame.time_base = tick, Fraction(1, 25)
            packets += stream.encode(frame)
        packets += stream.encode(None)
        container.mux([packet for n, packet in enumerate(packets) if keep(n, packet)])
    return path


def ruin_packet(path, number, start=0.0):
    """Zero a packet in the file from the fraction `start` of its length on."""
    with av.open(path) as container:
        packet = [bytes(packet) for packet in container.demux(video=0)][number]
    skipped = int(start * len(packet))
    data = path.read_bytes()
    assert data.count(packet) == 1
    path.write_bytes(data.replace(packet, packet[:skipped].ljust(len(packet), b"\0")))


def ffmpeg(*arguments):
    if shutil.which("ffmpeg") is None:
        pytest.skip("the ffmpeg command, which this test compares with, is not installed")
    command = ["ffmpeg", "-nostdin", "-v", "quiet", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True).stdout


def ffmpeg_frames(path, size=SIZE):
    """(frame, height, width, 3) RGB as the ffmpeg command decodes them."""
    raw = ffmpeg("-i", path, "-fps_mode", "passthrough", "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    return np.frombuffer(raw, np.uint8).reshape(-1, size[1], size[0], 3)


def numbers_read(media):
    """The number in each frame, which must be the same forward, backward and at random."""
    count = len(media.info.times)
    forward = [number_in(media.read(index).bgra()) for index in range(count)]
    for index in [*reversed(range(count)), *np.random.default_rng(0).permutation(count).tolist()]:
        assert number_in(media.read(index).bgra()) == forward[index], f"seek to frame {index}"
    return forward
