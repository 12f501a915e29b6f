"""Labels in layers, as an immutable value that is cheap to change.

Frames are kept in chunks. A change copies only the chunks it touches and shares the rest, so a
snapshot for a job or for undo costs nothing, and what changed is found by identity.
"""

import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, Ints, known

# The project file stores the chunk length, the record layout and the numbers below.
CHUNK = 64
RECORD = np.dtype([("xy", "<f4", 2), ("confidence", "<f4"), ("state", "u1"), ("source", "u1")])
Records: TypeAlias = NDArray[np.void]


class Layer(IntEnum):
    """From the top down; the first that is not empty counts."""

    USER = 0
    PROPOSAL = 1
    DETECTION = 2


class State(IntEnum):
    EMPTY = 0
    VISIBLE = 1
    OCCLUDED = 2
    ABSENT = 3  # Removed on purpose: hides what lies in lower layers.


class Source(IntEnum):
    """Who chose the position. It stays with a label that the user accepts, copies or swaps."""

    NONE = 0
    CLICKED = 1
    IMPORTED = 2
    REPROJECTED = 3
    DETECTED = 4
    PROPOSED = 5
    GENERATED = 6  # Synthetic, as in the demo.


_PLACED = np.isin(list(State), [State.VISIBLE, State.OCCLUDED])
_BY_MODEL = np.isin(list(Source), [Source.DETECTED, Source.PROPOSED])
_LAYERS = tuple(Layer)


class Track(NamedTuple):
    subject: int
    camera: int
    layer: Layer


def make_records(
    pixels: Floats, source: Source, confidence: Floats | float = 1.0, state: State = State.VISIBLE
) -> Records:
    """Records (...) for pixels (..., 2); empty where those are NaN."""
    records = np.zeros(pixels.shape[:-1], RECORD)
    records["xy"], records["confidence"] = pixels, confidence
    records["state"], records["source"] = state, source
    records[~known(pixels)] = np.zeros((), RECORD)
    return records


def placed(records: Records) -> Bools:
    return _PLACED.take(records["state"])


def pixels_of(records: Records) -> Floats:
    """(..., 2), NaN where there is no label."""
    return np.where(placed(records)[..., None], records["xy"].astype(float), np.nan)


def by_model(records: Records) -> Bools:
    """Which labels a detector or one of our methods placed, accepted since or not."""
    return _BY_MODEL.take(records["source"])


def _by_chunk(frames: Ints) -> Iterator[tuple[int, Ints]]:
    """Each chunk that the frames touch, with their positions in `frames`."""
    numbers = frames // CHUNK
    if len(frames):
        order = np.argsort(numbers, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            yield int(numbers[rows[0]]), rows


@dataclass(frozen=True, eq=False)
class Labels:
    """tracks: chunks (CHUNK, joint) by number. Frames are each camera's own.

    revision: names this content, so that a result can tell whether it is still current.
    """

    joints: int
    tracks: Mapping[Track, Mapping[int, Records]] = field(default_factory=dict)
    revision: str = ""

    def read(self, track: Track, frames: Ints) -> Records:
        """One layer, (frame, joint). Frames that do not exist, such as -1, are empty."""
        chunks = self.tracks.get(track, {})
        # A single frame is read several times at each step of a drag.
        if len(frames) == 1 and (chunk := chunks.get(int(frames[0]) // CHUNK)) is not None:
            return chunk.take(frames, axis=0, mode="wrap")
        records = np.zeros((len(frames), self.joints), RECORD)
        if chunks:
            for number, rows in _by_chunk(frames):
                if number in chunks:
                    records[rows] = chunks[number][frames[rows] % CHUNK]
        return records

    def top(self, subject: int, camera: int, frames: Ints, start: Layer = Layer.USER) -> Records:
        """The labels that count, (frame, joint), among the layers from `start` down."""
        tracks = [Track(subject, camera, layer) for layer in _LAYERS[start:]]
        used = [track for track in tracks if track in self.tracks] or tracks[:1]
        records = self.read(used[0], frames)
        for track in used[1:]:
            empty = records["state"] == State.EMPTY
            records[empty] = self.read(track, frames)[empty]
        return records

    def pose(self, subject: int, camera: int, frame: int) -> Records:
        """The labels that count in one frame, (joint,)."""
        pose: Records = self.top(subject, camera, np.array([frame]))[0]
        return pose

    def written(self, track: Track, frames: Ints, records: Records) -> "Labels":
        """These labels with one layer of the frames replaced by records (frame, joint)."""
        chunks, changed = dict(self.tracks.get(track, {})), False
        for number, rows in _by_chunk(frames):
            old = chunks.get(number, np.zeros((CHUNK, self.joints), RECORD))
            new = old.copy()
            new[frames[rows] % CHUNK] = records[rows]
            if new.tobytes() != old.tobytes():
                new.flags.writeable, chunks[number], changed = False, new, True
                if not new["state"].any():
                    del chunks[number]
        if not changed:
            return self
        tracks = {key: value for key, value in {**self.tracks, track: chunks}.items() if value}
        return Labels(self.joints, tracks, secrets.token_hex(8))

    def labelled_frames(self, subject: int, camera: int) -> Ints:
        """The frames in which any label counts, in order."""
        numbers = {n for layer in Layer for n in self.tracks.get(Track(subject, camera, layer), ())}
        frames = (np.array(sorted(numbers), dtype=int)[:, None] * CHUNK + np.arange(CHUNK)).ravel()
        return np.asarray(frames[placed(self.top(subject, camera, frames)).any(axis=1)])

    def changes_since(self, old: "Labels") -> Iterator[tuple[Track, int, Records | None]]:
        """Each chunk that differs, with its content here, or None if it is gone."""
        for track in self.tracks.keys() | old.tracks.keys():
            now, before = self.tracks.get(track, {}), old.tracks.get(track, {})
            if now is not before:
                for number in now.keys() | before.keys():
                    if now.get(number) is not before.get(number):
                        yield track, number, now.get(number)
