"""The compressed packets of a video file, numbered in stored order and found again by number."""

import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TypeAlias, cast

import av
import numpy as np
from av.stream import Discard, Disposition
from av.video.stream import VideoStream

from poseapp.base.arrays import Ints
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress

Packet: TypeAlias = "av.Packet[VideoStream]"

# These have no index to seek in, but can be read from any packet's first byte.
_STREAMS = ("mpegts", "mpeg", "mpegvideo", "h264", "hevc", "m4v", "mjpeg", "jpeg_pipe")
_CONTAINERS = ("mov", "matroska", "avi", "flv", "asf", "ogg", "nut", "ivf", "mxf", "dv", "gif")
# Playlists are left out: they would have FFmpeg open other files and addresses.
_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join((*_STREAMS, *_CONTAINERS, "yuv4mpegpipe", "obu")),
}
# Unless told to be strict, these fill what they cannot decode from an old buffer and say nothing.
_SILENT_DECODERS = ("hevc", "mjpeg")
# An MPEG-4 packet no longer than this says only that there is no new picture.
PLACEHOLDER_BYTES = 8
_NO_STAMP = np.iinfo(np.int64).min
_OUT_OF_TURN = 2000  # Packets.

_turn = threading.Lock()


def av_reason(error: av.FFmpegError) -> str:
    """FFmpeg's words for a failure, to end a sentence with."""
    return str(error.strerror).lower()


def repacked(packet: Packet, data: bytes) -> Packet:
    """A packet like the given one, but with other content and no mark to discard it."""
    # Made by size, so that FFmpeg adds the padding that its decoders read into.
    copy = cast(Packet, av.Packet(len(data)))
    copy.update(data)
    copy.dts, copy.time_base, copy.is_keyframe = packet.dts, packet.time_base, packet.is_keyframe
    for side_data in packet.iter_sidedata():
        copy.set_sidedata(side_data)
    return copy


class VideoFile:
    """An open file, with the demuxer and the decoder of its video stream."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.container = av.open(
                f"file:{path.absolute()}", container_options=_OPTIONS, metadata_errors="replace"
            )
        except av.FFmpegError as error:
            unknown = "it is not a video, or is damaged or unfinished"
            reason = av_reason(error) if isinstance(error, OSError) else unknown
            raise PoseappError(f"cannot open {path}: {reason}") from error
        videos = [
            stream
            for stream in self.container.streams.video
            if not stream.disposition & Disposition.attached_pic
        ]
        if not videos or not videos[0].codec_context:
            self.close()
            reason = "there is no decoder for its codec" if videos else "it holds no video"
            raise PoseappError(f"cannot open {path}: {reason}")
        self.stream = videos[0]
        for other in self.container.streams:
            if other.index != self.stream.index:
                other.discard = Discard.all
        self.format = self.container.format.name
        self.decoder = self.stream.codec_context
        # Cameras are decoded side by side, and only a lone thread tells which packet was damaged.
        self.decoder.thread_count = 1
        if self.decoder.name in _SILENT_DECODERS:
            self.decoder.options = {"err_detect": "explode"}

    def packets(self) -> Iterator[Packet]:
        """From the present position to the end, or to where the file cannot be followed."""
        try:
            for packet in self.container.demux(self.stream):
                if packet.size:
                    yield packet
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise PoseappError(f"cannot read {self.path}: {av_reason(error)}") from error

    def shown_at(self, packet: Packet) -> int | None:
        """AVI stores no presentation times; those that FFmpeg offers are guesses."""
        return packet.dts if self.format == "avi" else packet.pts

    def decode(self, packet: "Packet | None", number: int) -> list[av.VideoFrame] | None:
        """The pictures that are now due, or None on failure. No packet means the end.

        Each picture comes out with the `number` of the packet that held it as its `pts`. That
        is what identifies it: a file's own timestamps may be absent, repeated or out of order.
        """
        if packet is not None:
            if packet.is_discard:
                # Pictures outside an edit list must come out too, to be checked for damage.
                packet = repacked(packet, bytes(packet))
            packet.pts = number
        try:
            return self.decoder.decode(packet)
        except av.FFmpegError:
            return None

    def close(self) -> None:
        self.container.close()


@dataclass
class PacketTable:
    """What the demuxer says of each packet. Lists are (packet,), timestamps in the stream's unit.

    keys: packets marked as key frames, ascending.
    trimmed: packets whose pictures an edit list leaves out.
    invisible: packets that only serve as a reference for others.
    landmarks: the number of each key packet that its (offset, size) identifies.
    """

    pts: list[int | None] = field(default_factory=list)
    dts: list[int | None] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    trimmed: set[int] = field(default_factory=set)
    invisible: set[int] = field(default_factory=set)
    corrupt: set[int] = field(default_factory=set)
    landmarks: dict[tuple[int | None, int], int] = field(default_factory=dict)

    def packed(self) -> "PacketMap":
        pts = [_NO_STAMP if each is None else each for each in self.pts]
        landmarks = sorted(
            (number, offset or 0, _NO_STAMP if (dts := self.dts[number]) is None else dts)
            for (offset, _), number in self.landmarks.items()
        )
        return PacketMap(
            np.array(pts, np.int64),
            np.array(self.sizes, np.int32),
            np.array(self.keys, np.int32),
            np.array(landmarks, np.int64).reshape(-1, 3),
        )


@dataclass(frozen=True, eq=False)
class PacketMap:
    """What is needed of a PacketTable to find packets again, in a tenth of the memory.

    landmarks: rows of a packet's number, its offset and its dts, in order.
    """

    pts: Ints
    sizes: Ints
    keys: Ints
    landmarks: Ints

    def stamp(self, number: int) -> int | None:
        """A packet's pts."""
        return None if self.pts[number] == _NO_STAMP else int(self.pts[number])


def scan_packets(file: VideoFile, progress: Progress) -> PacketTable:
    """Read through a freshly opened file without decoding."""
    with closing(_in_turn(file.packets(), progress)) as packets:
        return _tabulate(file, packets, progress)


def _in_turn(packets: Iterator[Packet], progress: Progress) -> Generator[Packet, None, None]:
    """One long video at a time: threads would fight over the interpreter at every packet."""
    yield from islice(packets, _OUT_OF_TURN)
    if (following := next(packets, None)) is None:
        return
    while not _turn.acquire(timeout=0.05):
        if progress.cancelled:
            raise Cancelled
    try:
        yield following
        yield from packets
    finally:
        _turn.release()


def _tabulate(file: VideoFile, packets: Iterator[Packet], progress: Progress) -> PacketTable:
    table = PacketTable()
    marks: list[tuple[int | None, int]] = []
    offset = 0
    length = max(file.container.size or 0, 1)
    vp8 = file.decoder.name == "vp8"
    for number, packet in enumerate(packets):
        if number % 64 == 0 or progress.cancelled:
            offset = max(packet.pos or 0, offset)
            progress.report(min(offset / length, 1.0), f"Indexing {file.path.name}")
        table.pts.append(file.shown_at(packet))
        table.dts.append(packet.dts)
        table.sizes.append(packet.size)
        if packet.is_keyframe:
            table.keys.append(number)
            marks.append((packet.pos, packet.size))
        if packet.is_discard:
            table.trimmed.add(number)
        if packet.is_corrupt:
            table.corrupt.add(number)
        if number and (packet.dts or 0) < (table.dts[-2] or 0):
            # Where two MPEG-TS files were joined, the break in the count passes for lost data.
            table.corrupt -= {number - 2, number - 1, number}
        # The lowest bit marks a frame that is not a key frame, the fifth one that is shown.
        if vp8 and memoryview(packet)[0] & 0x11 == 0x01:
            table.invisible.add(number)
    uses = Counter(marks)
    table.landmarks = {
        mark: number
        for mark, number in zip(marks, table.keys, strict=True)
        if mark[0] is not None and uses[mark] == 1
    }
    if table.sizes and 0 not in table.keys and _lists_first_as_key(file, table):
        table.keys.insert(0, 0)
    return table


def _lists_first_as_key(file: VideoFile, table: PacketTable) -> bool:
    """A damaged key frame loses its mark, and the file would pass for one cut before the next."""
    entries = file.stream.index_entries
    if file.format in _STREAMS or not len(entries):
        return False
    return entries[0].is_keyframe and entries[0].timestamp in (table.pts[0], table.dts[0])


class PacketReader:
    """Hands out the packets of a file by number, wherever the demuxer's own seeking lands."""

    def __init__(self, path: Path, table: PacketMap) -> None:
        self.file = VideoFile(path)
        self._table = table
        self._packets = self.file.packets()
        self._peeked: Packet | None = None
        self.number = 0

    def take(self) -> "Packet | None":
        """Packet `self.number`, or None after the last."""
        if self.number >= len(self._table.sizes):
            return None
        packet = next(self._packets, None) if self._peeked is None else self._peeked
        self._peeked = None
        if packet is None or packet.size != self._table.sizes[self.number]:
            raise PoseappError(f"{self.file.path} has changed since it was opened; open it again")
        self.number += 1
        return packet

    def go_to(self, number: int, check: Callable[[], None]) -> None:
        """Make `number` the next packet, for a decoder that remembers no earlier pictures."""
        nearest = int(np.searchsorted(self._table.landmarks[:, 0], number, side="right")) - 1
        step = 1
        while nearest >= 0 and not self._land(nearest, number, check):
            nearest -= step
            step *= 2
        if nearest < 0:
            fresh = VideoFile(self.file.path)
            self.file.close()
            self.file, self._packets, self._peeked, self.number = fresh, fresh.packets(), None, 0
        while self.number < number:
            check()
            self.take()

    def _land(self, landmark: int, latest: int, check: Callable[[], None]) -> bool:
        """Seek towards a landmark; true if that leads to a known packet no later than `latest`."""
        number, offset, dts = self._table.landmarks[landmark].tolist()
        stamp = dts if (pts := self._table.stamp(number)) is None else pts
        try:
            if self.file.format in _STREAMS or stamp == _NO_STAMP:
                self.file.container.seek(offset, unsupported_byte_offset=True)
            else:
                self.file.container.seek(stamp, stream=self.file.stream)
        except av.FFmpegError:
            return False
        self._packets = self.file.packets()
        numbers, offsets, _ = self._table.landmarks.T
        for packet in self._packets:
            check()
            for number in numbers[offsets == packet.pos].tolist():
                if self._table.sizes[number] == packet.size:
                    self._peeked, self.number = packet, number
                    return bool(number <= latest)
        return False
