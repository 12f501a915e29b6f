"""Proposing frame after frame: outward from what is known, then again with both neighbours."""

from collections.abc import Iterator, Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.proposing.expecting import Expected, Tracks
from poseapp.proposing.search import Proposal

Seen = TypeVar("Seen")

BLOCK_BYTES, BLOCK_FRAMES = 200 * 2**20, 64
LATER_PASSES = 2
SURE, UNSURE = 0.02, 0.25  # A proposed joint's deviation, in units of the body's size.
LOST = 0.15  # The usual sureness of a pose's joints, below which the subject is not there.
NEAR = 0.15  # Seconds. Starting further from a known pose risks following a bystander.


class Observer(Protocol, Generic[Seen]):
    """Finds a pose in 3D or in one view. What it has seen of a frame is kept for later passes."""

    def first(self, frame: int, tracks: Tracks, progress: Progress) -> tuple[Seen, Proposal] | None:
        """None if there is no telling where to look."""

    def again(self, seen: Seen, expected: Expected, progress: Progress) -> Proposal: ...

    def nbytes(self, seen: Seen) -> int: ...


def lost(proposal: Proposal) -> bool:
    return bool(np.percentile(proposal.sureness, 60) < LOST)


def in_order(frames: Sequence[int], tracks: Tracks, times: Floats, seeded: bool) -> list[int]:
    """Forward, as videos decode; but backward to frames far before the first known pose."""
    nearest = tracks.nearest(frames[0])
    if seeded or nearest is None or abs(times[nearest] - times[frames[0]]) <= NEAR:
        return list(frames)
    start = next((frame for frame in tracks.frames if frame >= frames[0]), frames[0])
    return [f for f in frames if f >= start] + [f for f in reversed(frames) if f < start]


def follow(
    observer: Observer[Seen], frames: Sequence[int], tracks: Tracks, progress: Progress
) -> Iterator[tuple[int, Proposal]]:
    """Frames in which the subject is lost are left out."""
    block: dict[int, tuple[Seen, Proposal]] = {}

    def keep(frame: int, seen: Seen, proposal: Proposal) -> None:
        block[frame] = seen, proposal
        if not lost(proposal):
            tracks[frame] = Expected(proposal.points, SURE + UNSURE * (1 - proposal.sureness) ** 3)

    for done, frame in enumerate(frames, 1):
        progress.report((done - 1) / len(frames), "Proposing")
        if (found := observer.first(frame, tracks, progress.silent())) is not None:
            keep(frame, *found)
        held = sum(observer.nbytes(seen) for seen, _ in block.values())
        if done == len(frames) or len(block) >= BLOCK_FRAMES or held > BLOCK_BYTES:
            for turn in range(LATER_PASSES if len(block) > 1 else 0):
                for each in sorted(block, reverse=turn % 2 == 0):
                    progress.report(done / len(frames), "Going over the proposals")
                    seen = block[each][0]
                    keep(each, seen, observer.again(seen, tracks.expected(each), progress.silent()))
            yield from ((each, pose) for each, (_, pose) in block.items() if not lost(pose))
            block.clear()
