"""The sound of a video file, coarse but on the clock of its frames."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.stream import Discard

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.media.indexing import index_video
from poseapp.media.packets import VideoFile

RATE = 8000
# Only this many seconds are read, from the start of the sound.
LONGEST = 900.0
# Timestamps are rounded and they jitter. A lost packet moves them by more seconds than this.
_JITTER = 0.015
# A clock that steps back by more seconds than this has been restarted, as in joined files.
_RESTART = 0.5
# The most packets that are decoded in search of the first frame.
_HEAD = 600


@dataclass(frozen=True, eq=False)
class Sound:
    """samples: (sample,) mono at RATE, full scale at 1, and 0 where the recording has a gap.

    start: the time of the first sample, in seconds after the video's frame 0. May be negative.
    """

    samples: Floats
    start: float


@dataclass(frozen=True, eq=False)
class _Piece:
    """Decoded sound. The pieces of a run follow on without a gap or a change of format.

    time: in seconds on the file's clock.
    """

    frame: av.AudioFrame
    time: float
    run: int


def read_sound(path: Path, progress: Progress) -> Sound | None:
    """The first LONGEST seconds of a video's first sound track that has a decoder.

    None for a folder of images, and for a video with no sound that can be decoded and timed.
    Raises PoseappError if the file cannot be opened as a video.
    """
    if path.is_dir():
        return None
    if not path.is_file():
        raise PoseappError(f"cannot open {path}: it is neither a file nor a folder")
    with closing(VideoFile(path)) as file:
        stream = next((each for each in file.container.streams.audio if each.codec_context), None)
        if stream is None:
            return None
        file.stream.discard, stream.discard = Discard.all, Discard.default
        sound = _joined(_pieces(file, stream, progress.part(0.0, 0.95)))
    if sound is None or (zero := _first_frame_time(path, progress.part(0.95, 1.0))) is None:
        return None
    return Sound(sound.samples, sound.start - zero)


def _decoded(file: VideoFile, stream: AudioStream, progress: Progress) -> Iterator[av.AudioFrame]:
    """To the end, or to where the file cannot be followed. A damaged packet leaves a gap.

    The decoder drops the priming that the file declares, and moves the timestamps to suit.
    """
    text = f"Listening to {file.path.name}"
    length = min((file.container.duration or 0) / av.time_base, LONGEST)
    length = length if length > 0 else LONGEST
    heard = 0.0
    with suppress(av.FFmpegError):
        for number, packet in enumerate(file.container.demux(stream)):
            if number % 64 == 0:
                progress.report(min(heard / length, 1.0), text)
            try:
                frames = packet.decode()
            except av.FFmpegError:
                continue
            for frame in frames:
                if frame.sample_rate > 0:
                    yield frame
                    heard += frame.samples / frame.sample_rate
            if heard >= LONGEST:
                return


def _pieces(file: VideoFile, stream: AudioStream, progress: Progress) -> Iterator[_Piece]:
    """Time the sound by counting samples, for as long as the timestamps agree with the count."""
    tick = float(stream.time_base or 1)
    due: float | None = None
    run, kind = 0, None
    for frame in _decoded(file, stream, progress):
        stamp = due if frame.pts is None else frame.pts * tick
        if stamp is None:
            continue
        if due is not None and stamp < due - _RESTART:
            return
        previous, kind = kind, (frame.sample_rate, frame.format.name, frame.layout.name)
        if due is None or abs(stamp - due) > _JITTER or kind != previous:
            run, due = run + 1, stamp
        yield _Piece(frame, due, run)
        due += frame.samples / frame.sample_rate


def _joined(pieces: Iterator[_Piece]) -> Sound | None:
    """All the runs in their places, with `start` on the file's clock."""
    samples = np.zeros(round(LONGEST * RATE), dtype=np.float32)
    start: float | None = None
    end = 0
    for _, run in groupby(pieces, key=lambda piece: piece.run):
        first = next(run)
        start = first.time if start is None else start
        place = round((first.time - start) * RATE)
        for block in _resampled(piece.frame for piece in chain([first], run)):
            low, high = max(place, 0), min(place + len(block), len(samples))
            if low < high:
                samples[low:high] = block[low - place : high - place]
                end = max(end, high)
            place += len(block)
            if place >= len(samples):
                break
        if place >= len(samples):
            break
    if start is None or not end:
        return None
    return Sound(np.nan_to_num(samples[:end], nan=0.0, posinf=0.0, neginf=0.0), start)


def _resampled(frames: Iterator[av.AudioFrame]) -> Iterator[Floats]:
    """Blocks (sample,) of one run, mono at RATE. None come if FFmpeg cannot mix its channels."""
    resampler = av.AudioResampler("flt", "mono", RATE, frame_size=RATE)
    with suppress(av.FFmpegError):
        for frame in chain(frames, [None]):
            for block in resampler.resample(frame):
                yield np.asarray(block.to_ndarray()[0], dtype=np.float32)


def _first_frame_time(path: Path, progress: Progress) -> float | None:
    """When frame 0 is shown, in seconds on the file's clock; None if the file does not say."""
    with closing(VideoFile(path)) as file:
        tick = float(file.stream.time_base or 1)
        stamp = _first_stamp_if_intact(file, progress)
    if stamp is None:
        # Which frames count after a cut or damage is for the index to say. It reads the whole file.
        index = index_video(path, progress)
        stamp = index.table.stamp(int(index.packet_of[index.frames[0]]))
    return None if stamp is None else stamp * tick


def _first_stamp_if_intact(file: VideoFile, progress: Progress) -> int | None:
    """The timestamp of frame 0, if the video starts with a key frame and decodes up to there."""
    shown: dict[int, int | None] = {}
    for number, packet in zip(range(_HEAD), file.packets(), strict=False):
        progress.report(0.0, f"Listening to {file.path.name}")
        if not packet.is_discard:
            shown[number] = file.shown_at(packet)
        if packet.is_corrupt or not (number or packet.is_keyframe):
            return None
        if (pictures := file.decode(packet, number)) is None:
            return None
        for picture in pictures:
            if picture.pts in shown:
                return shown[picture.pts]
    return None
