"""Sampling the cameras' videos for a board's corners at common instants."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints, known, nearest_in, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.board.pattern import Board
from poseapp.calibration.known_points.fit import sighted
from poseapp.media.source import Media
from poseapp.project.timing import align

TRIAL_PICTURES = 96
ENOUGH_VIEWS = 30
ROUNDS = 3
SAME_INSTANT = 0.05  # Of a frame. Timestamps are often rounded to milliseconds.
MOST_MOVE = 0.01  # Of the picture's diagonal: how far a corner may be interpolated.


@dataclass(eq=False)
class Footage:
    """clock: (frame,), its frames in common time. damaged: the frames that could not be read."""

    media: Media
    clock: Floats
    interval: float
    damaged: set[int] = field(default_factory=set)

    def grey(self, frame: int) -> Image | None:
        try:
            picture = self.media.read(frame).bgra()
        except PoseappError:
            self.damaged.add(frame)
            return None
        return np.asarray(cv2.cvtColor(picture, cv2.COLOR_BGRA2GRAY), np.uint8)

    def corners(self, board: Board, time: float) -> tuple[Floats, bool]:
        """The board's pixels, and whether they are of that very time or only of a frame near it."""
        frame = int(nearest_in(self.clock, np.array(time)))
        late = time - self.clock[frame]
        if abs(late) > self.interval:
            return np.full((len(board.corners), 2), np.nan), True
        near, other = self._find(board, frame), frame + (1 if late > 0 else -1)
        if abs(late) <= SAME_INSTANT * self.interval or not known(near).any():
            return near, True
        if not 0 <= other < len(self.clock):
            return near, False
        ways = self._find(board, other)[board.orders] - near
        move = ways[np.nansum(ways**2, axis=(1, 2)).argmin()]
        if not board.fixes_pose(known(move)):
            return near, False
        move = move * late / (self.clock[other] - self.clock[frame])
        if np.nanmax(np.abs(move)) > MOST_MOVE * np.hypot(*self.media.info.size):
            return near, False
        return near + move, True

    def _find(self, board: Board, frame: int) -> Floats:
        grey = self.grey(frame)
        return np.full((len(board.corners), 2), np.nan) if grey is None else board.find(grey)


def trial_pictures(footage: Sequence[Footage], progress: Progress) -> Iterator[Image]:
    """Pictures of all cameras in turn, in an order of which any beginning is well spread."""
    tried: set[tuple[int, int]] = set()
    for turn in range(TRIAL_PICTURES):
        progress.report(turn / TRIAL_PICTURES, "Looking for a board")
        camera = turn % len(footage)
        frame = int((0.5 + turn * (5**0.5 - 1) / 2) % 1 * len(footage[camera].clock))
        if (camera, frame) not in tried and (grey := footage[camera].grey(frame)) is not None:
            yield grey
        tried.add((camera, frame))


def sample_corners(
    footage: Sequence[Footage], board: Board, most: int, progress: Progress
) -> tuple[Floats, Floats]:
    """Pixels (camera, instant, corner, 2) and their times (instant,), ascending.

    Looks at `most` instants from start to end, and then, while a camera has few views, at more
    beside those that show the board. A view that cannot be brought to its instant gets one of
    its own, and so serves its lens alone.
    """
    times = align([each.clock for each in footage], [each.interval for each in footage]).times
    looked: dict[int, list[tuple[Floats, bool]]] = {}
    wanted = spread_evenly(np.arange(len(times)), most)
    edges = 0.0, 0.7, 0.9, 1.0
    for turn in range(ROUNDS):
        part = progress.part(edges[turn], edges[turn + 1])
        for done, instant in enumerate(wanted.tolist()):
            part.report(done / len(wanted), "Finding the board's corners")
            looked[instant] = [each.corners(board, times[instant]) for each in footage]
        instants = np.array(sorted(looked))
        pixels = np.array([[view for view, _ in looked[i]] for i in instants]).swapaxes(0, 1)
        wanted = spread_evenly(_worth_a_look(instants, pixels, min(most, ENOUGH_VIEWS)), most)
    timely = np.array([[exact for _, exact in looked[i]] for i in instants]).T
    cameras, columns = np.nonzero(~timely)
    lone = np.full((len(footage), len(columns), *pixels.shape[2:]), np.nan)
    lone[cameras, np.arange(len(columns))] = pixels[cameras, columns]
    pixels[cameras, columns] = np.nan
    when = times[np.concatenate([instants, instants[columns]])]
    order = np.argsort(when, kind="stable")
    return np.concatenate([pixels, lone], axis=1)[:, order], when[order]


def _worth_a_look(instants: Ints, pixels: Floats, enough: int) -> Ints:
    """New instants beside those at which a camera with few shared views saw the board."""
    seen = sighted(pixels)
    shared = seen & (seen.sum(axis=0) >= min(len(seen), 2))
    short = shared.sum(axis=1) < enough
    # For a camera that has seen nothing yet, the others tell when the board is about.
    hits = np.asarray((seen[short] if seen.any(axis=1).all() else seen).any(axis=0))
    gaps = np.flatnonzero(hits[:-1] | hits[1:])
    between = instants[gaps, None] + np.diff(instants)[gaps, None] * np.arange(1, 4) // 4
    return np.setdiff1d(between, instants)
