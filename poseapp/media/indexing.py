"""Working out which packet holds which frame of a video, and when each frame is shown."""

from bisect import bisect_right
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.media import index_cache
from poseapp.media.frames import Orientation
from poseapp.media.packets import PLACEHOLDER_BYTES, PacketTable, VideoFile, scan_packets
from poseapp.media.skimming import CannotSkim, Skimmer, can_skim
from poseapp.media.video_index import VideoIndex

# This many pictures from the first key frame on are decoded to test the timestamps.
_HEAD = 6
_USUAL_RATE = 25
# The most packets by which a picture comes out later than it went in.
_DEEPEST_REORDERING = 32


@dataclass
class _Survey:
    """What a decoder put out: the packet of each picture, and the `dts` at which it came."""

    order: list[int] = field(default_factory=list)
    clock: list[int | None] = field(default_factory=list)
    damaged: set[int] = field(default_factory=set)
    size: tuple[int, int] | None = None
    orientation: Orientation = field(default_factory=Orientation)


def index_video(path: Path, progress: Progress) -> VideoIndex:
    """A long video's index is remembered for as long as the file stays as it is."""
    place = index_cache.place_for(path)
    if (index := index_cache.recall(place)) is None:
        index = _index(path, progress)
        if index_cache.place_for(path) == place:  # Or it is still being written.
            index_cache.keep(place, index)
    progress.report(1.0, f"Indexing {path.name}")
    return index


def _index(path: Path, progress: Progress) -> VideoIndex:
    """Index by timestamps where they can be trusted, and otherwise by asking the decoder."""
    with closing(VideoFile(path)) as file:
        table = scan_packets(file, progress.part(0.0, 0.5))
        codec, reorders = file.decoder.name, file.decoder.has_b_frames
        tick = float(file.stream.time_base or 1)
        rate = float(file.stream.guessed_rate or file.stream.average_rate or _USUAL_RATE)
    table.keys = table.keys or [0]
    head = _survey(path, table, progress.part(0.5, 0.5), most=_HEAD)
    if head.size is None:
        raise PoseappError(f"cannot open {path}: none of its frames can be decoded")
    order = _order_by_timestamps(table, head, codec, reorders)
    if order is None:
        whole = _survey_all(path, table, head, codec, progress.part(0.5, 1.0))
        order, damaged = whole.order, whole.damaged
        stamps = [table.pts[packet] for packet in order]
        if not _ascending(stamps):
            stamps = whole.clock
    else:
        damaged, stamps = set(), [table.pts[packet] for packet in order]
    frames = [picture for picture, packet in enumerate(order) if packet not in table.trimmed]
    if not frames:
        raise PoseappError(f"cannot open {path}: its edit list leaves no frames")
    picture_of = np.full(len(table.sizes), -1)
    picture_of[order] = np.arange(len(order))
    return VideoIndex(
        table=table.packed(),
        packet_of=np.array(order),
        picture_of=picture_of,
        frames=np.array(frames),
        times=_times([stamps[picture] for picture in frames], tick, rate),
        damaged=frozenset(damaged | table.corrupt),
        stored_size=head.size,
        orientation=head.orientation,
    )


def _order_by_timestamps(
    table: PacketTable, head: _Survey, codec: str, reorders: bool
) -> list[int] | None:
    """The packet of each picture, or None if only a decoder can tell."""
    if codec == "mpeg4" and min(table.sizes) <= PLACEHOLDER_BYTES:
        return None
    order = [packet for packet in range(len(table.sizes)) if packet not in table.invisible]
    if reorders:
        stamps = [table.pts[packet] for packet in order]
        # Times that never step back say nothing of B-frames; a clock that restarts misleads.
        restarts = not _ascending([dts for dts in table.dts if dts is not None])
        if None in stamps or _ascending(stamps) or restarts or len(set(stamps)) < len(stamps):
            return None
        order.sort(key=lambda packet: table.pts[packet] or 0)
    if table.keys[0] not in order:
        return None
    # Of the pictures before the first key frame, the decoder drops those it cannot make.
    first, decoded = order.index(table.keys[0]), set(head.order)
    order = [packet for packet in order[:first] if packet in decoded] + order[first:]
    # Damage at the start leaves gaps in the head, which are no fault of the timestamps.
    expected = [packet for packet in order if packet in decoded] if head.damaged else order
    return order if expected[: len(head.order)] == head.order else None


def _survey_all(
    path: Path, table: PacketTable, head: _Survey, codec: str, progress: Progress
) -> _Survey:
    if can_skim(codec):
        with suppress(CannotSkim):
            skimmed = _survey(path, table, progress, skim=True)
            if not skimmed.damaged and skimmed.order[: len(head.order)] == head.order:
                return skimmed
    return _survey(path, table, progress)


def _survey(
    path: Path, table: PacketTable, progress: Progress, most: int | None = None, skim: bool = False
) -> _Survey:
    """Decode from the start, to the end or until `most` pictures follow the first key frame."""
    survey = _Survey()
    count, first_key = len(table.sizes), table.keys[0]
    seen: set[int] = set()
    failures: dict[int, int] = {}
    sound = 0
    with closing(VideoFile(path)) as file:
        skimmer = Skimmer(file) if skim else None
        packets = file.packets()
        for number in range(count + 1):
            if number % 16 == 0 or progress.cancelled:
                progress.report(number / max(count, 1), f"Indexing {path.name}")
            packet = next(packets, None) if number < count else None
            if packet is not None and skimmer is not None:
                packet = skimmer.shorten(packet)
            pictures = file.decode(packet, number)
            if pictures is None and packet is not None:
                placeholder = table.sizes[number] <= PLACEHOLDER_BYTES
                if number >= first_key and not placeholder:
                    failures[number] = len(survey.order)
            for picture in pictures or ():
                if picture.pts is None or picture.pts in seen:
                    continue
                if survey.size is None:
                    survey.size = picture.width, picture.height
                    survey.orientation = Orientation.of(picture)
                seen.add(picture.pts)
                survey.order.append(picture.pts)
                survey.clock.append(picture.dts)
                sound += picture.pts >= first_key
            if packet is None or (most is not None and sound >= most):
                break
    lost = {packet: place for packet, place in failures.items() if packet not in seen}
    if most is None:
        _keep_places(survey, lost, table)
    else:
        survey.damaged = set(lost)
    return survey


def _keep_places(survey: _Survey, lost: dict[int, int], table: PacketTable) -> None:
    """Give every packet near a lost one a place, so that later frames keep their numbers.

    From a failure to the next key frame, a decoder may drop pictures or confuse their order.
    lost: how many pictures had come out when each packet failed, in stored order.
    """
    if not lost:
        return
    place_of = {packet: place for place, packet in enumerate(survey.order)}
    bounds = [*table.keys, len(table.sizes)]
    for packet, place in lost.items():
        if packet in survey.damaged:
            continue
        start = max(packet - _DEEPEST_REORDERING, table.keys[0])
        survey.damaged.update(
            other
            for other in range(start, bounds[bisect_right(bounds, packet)])
            if place_of.get(other, place) >= place
            and (other in place_of or table.sizes[other] > PLACEHOLDER_BYTES)
        )
    clock = dict(zip(survey.order, survey.clock, strict=True))
    sound = [packet for packet in survey.order if packet not in survey.damaged]
    # A damaged packet goes after all sound pictures of its group, and before the next group.
    survey.order = sorted(
        [*sound, *sorted(survey.damaged)], key=lambda packet: bisect_right(bounds, packet)
    )
    survey.clock = [None if packet in survey.damaged else clock[packet] for packet in survey.order]


def _ascending(stamps: list[int | None] | list[int]) -> bool:
    return all(a is not None and b is not None and a < b for a, b in pairwise(stamps))


def _times(stamps: list[int | None], tick: float, rate: float) -> Floats:
    """Seconds from 0; the usual step stands in where a stamp is missing or does not advance."""
    steps = np.diff(np.array(stamps, dtype=float))
    sound = steps > 0
    steps[~sound] = np.median(steps[sound]) if sound.any() else 1 / (rate * tick)
    return np.asarray(np.cumulative_sum(steps, include_initial=True) * tick)
