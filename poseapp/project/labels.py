"""Labels in layers, as an immutable value that is cheap to change.

Frames are kept in chunks. A change copies only the chunks it touches and shares the rest, so a
snapshot for a job or for undo costs nothing, and what changed is found by identity.
"""

import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.project.chunks import NO_CHUNKS, PAGE, Chunks
from poseapp.project.shelf import Shelf, bytes_of

# The project file stores the chunk length, the record layout and the numbers below.
CHUNK = 64
RECORD = np.dtype(
    [("xy", "<f4", 2), ("confidence", "<f4"), ("state", "u1"), ("source", "u1"), ("method", "u1")]
)
Records: TypeAlias = NDArray[np.void]  # Of the type RECORD.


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
    POSED = 7  # The image of a joint that the user dragged in 3D.


class Method(IntEnum):
    """What proposed a label, or the tool whose file it came from."""

    NONE = 0
    NETWORK = 1
    FOREST = 2
    LIMBS = 3
    CLICKS = 4
    FLOW = 5
    TRACKING = 6
    CONTOUR = 7
    BODY_FLOW = 8
    REGION = 9
    PARTICLES = 10
    ANNEALED = 11
    KEY_POSTURES = 12
    LIBRARY = 13
    OPENPOSE = 32
    DEEPLABCUT = 33
    SLEAP = 34
    COCO = 35
    DLTDV = 36
    KTH = 37
    TABLE = 38


class Cover(IntEnum):
    """How fully a picture is labelled. Where frames share a pixel, the highest should show."""

    NO_PICTURE = 0
    NONE = 1
    MODEL = 2
    WHOLE = 3
    PART = 4


_PAGE_FRAMES = PAGE * CHUNK
_PLACED = np.isin(list(State), [State.VISIBLE, State.OCCLUDED])
_BY_MODEL = np.isin(list(Source), [Source.DETECTED, Source.PROPOSED])
_LAYERS = tuple(Layer)


class Track(NamedTuple):
    subject: int
    camera: int
    layer: Layer


def make_records(
    pixels: Floats,
    source: Source,
    confidence: Floats | float = 1.0,
    state: State = State.VISIBLE,
    method: Method = Method.NONE,
) -> Records:
    """Records (...) for pixels (..., 2); empty where those are NaN."""
    records = np.zeros(pixels.shape[:-1], RECORD)
    records["xy"], records["confidence"] = pixels, confidence
    records["state"], records["source"], records["method"] = state, source, method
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


def _cover(records: Records) -> Ints:
    """A Cover for each frame of records (frame, joint)."""
    # Opening a project runs this over every label, and it is several times quicker joint by joint.
    state, source = (np.ascontiguousarray(records[name].T) for name in ("state", "source"))
    there = (state == State.VISIBLE.value) | (state == State.OCCLUDED.value)
    by_hand = there & (source != Source.DETECTED.value) & (source != Source.PROPOSED.value)
    cover = np.full(len(records), Cover.PART, np.uint8)
    cover[there.all(axis=0)] = Cover.WHOLE.value
    cover[~by_hand.any(axis=0)] = Cover.MODEL.value
    cover[~there.any(axis=0)] = Cover.NONE.value
    return cover


def _by_chunk(frames: Ints) -> Iterator[tuple[int, Ints, Ints]]:
    """Each chunk that the frames touch, with their positions in `frames` and in the chunk."""
    if not len(frames):
        return
    order = np.argsort(frames // CHUNK, kind="stable")
    numbers, within = np.divmod(frames[order], CHUNK)
    edges = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(frames)]
    for start, stop in pairwise(edges):
        yield int(numbers[start]), order[start:stop], within[start:stop]


def _raw(records: Records) -> NDArray[np.uint8]:
    """(frame, byte). NumPy copies bytes many times faster than fields."""
    return records.view(np.uint8)


@dataclass(frozen=True, eq=False)
class Labels:
    """tracks: chunks (CHUNK, joint) by number. Frames are each camera's own.

    revision: names this content, so that a result can tell whether it is still current.
    """

    joints: int
    tracks: Mapping[Track, Mapping[int, Records]] = field(default_factory=dict)
    revision: str = ""
    _paged: Mapping[Track, Chunks] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        paged = {track: Chunks.of(chunks) for track, chunks in self.tracks.items()}
        object.__setattr__(self, "_paged", paged)
        object.__setattr__(self, "tracks", paged)

    def read(self, track: Track, frames: Ints) -> Records:
        """One layer, (frame, joint). Frames that do not exist, such as -1, are empty."""
        chunks = self._paged.get(track, NO_CHUNKS)
        # A single frame is read several times at each step of a drag.
        if len(frames) == 1:
            if (chunk := chunks.find(int(frames[0]) // CHUNK)) is None:
                return np.zeros((1, self.joints), RECORD)
            return chunk.take(frames % CHUNK, axis=0)
        records = np.zeros((len(frames), self.joints), RECORD)
        if chunks:
            raw = _raw(records)
            for number, rows, within in _by_chunk(frames):
                if (chunk := chunks.find(number)) is not None:
                    raw[rows] = _raw(chunk.take(within, axis=0))
        return records

    def top(self, subject: int, camera: int, frames: Ints, start: Layer = Layer.USER) -> Records:
        """The labels that count, (frame, joint), among the layers from `start` down."""
        tracks = [Track(subject, camera, layer) for layer in _LAYERS[start:]]
        used = [track for track in tracks if track in self.tracks] or tracks[:1]
        records = self.read(used[0], frames)
        for track in used[1:]:
            records = _over(records, self.read(track, frames))
        return records

    def pose(self, subject: int, camera: int, frame: int) -> Records:
        """The labels that count in one frame, (joint,)."""
        pose: Records = self.top(subject, camera, np.array([frame]))[0]
        return pose

    def written(self, track: Track, frames: Ints, records: Records) -> "Labels":
        """These labels with one layer of the frames replaced by records (frame, joint)."""
        chunks, blank = self._paged.get(track, NO_CHUNKS), np.zeros((CHUNK, self.joints), RECORD)
        if not chunks and not records["state"].any():
            return self
        raw = _raw(np.ascontiguousarray(records, RECORD))
        changes: dict[int, Records | None] = {}
        for number, rows, within in _by_chunk(frames):
            old = bytes_of(chunks.get(number, blank))
            new = np.frombuffer(old, np.uint8).reshape(CHUNK, -1).copy()
            new[within] = raw[rows]
            if (data := new.tobytes()) != old:
                chunk = np.ndarray(blank.shape, RECORD, data)
                changes[number] = chunk if chunk["state"].any() else None
        if not changes:
            return self
        tracks = {**self._paged, track: chunks.changed(changes)}
        return Labels(self.joints, {k: v for k, v in tracks.items() if v}, secrets.token_hex(8))

    def covers(
        self, subject: int, camera: int, count: int, layers: Iterable[Layer] = Layer
    ) -> Ints:
        """A Cover for each of a camera's first `count` frames."""
        pages = np.full((-(-count // _PAGE_FRAMES), _PAGE_FRAMES), Cover.NONE, np.uint8)
        for index, cover in self._covered_pages(subject, camera, layers):
            if 0 <= index < len(pages):
                pages[index] = cover
        return pages.ravel()[:count]

    def labelled_frames(self, subject: int, camera: int, layers: Iterable[Layer] = Layer) -> Ints:
        """The frames in which any label counts, in order."""
        found = (
            index * _PAGE_FRAMES + np.flatnonzero(cover != Cover.NONE.value)
            for index, cover in self._covered_pages(subject, camera, layers)
        )
        return np.concatenate([np.zeros(0, int), *found])

    def frames_of(self, track: Track) -> Ints:
        """The frames in which one layer has labels, in order."""
        return self.labelled_frames(track.subject, track.camera, [track.layer])

    def changes_since(self, old: "Labels") -> Iterator[tuple[Track, int, Records | None]]:
        """Each chunk that differs, with its content here, or None if it is gone."""
        for track in sorted(self.tracks.keys() | old.tracks.keys()):
            now, before = (each._paged.get(track, NO_CHUNKS) for each in (self, old))
            for number in now.changes_since(before):
                yield track, number, now.find(number)

    def shelved(self, shelf: Shelf) -> "Labels":
        """The same labels, kept on a shelf instead of in memory. Raises OSError."""
        # Their Covers are soon asked for, and are cheap only while the labels are at hand.
        for track in self.tracks:
            self.frames_of(track)
            self.labelled_frames(track.subject, track.camera)
        tracks = {track: chunks.shelved(shelf) for track, chunks in self._paged.items()}
        return Labels(self.joints, tracks, self.revision)

    def _covered_pages(
        self, subject: int, camera: int, layers: Iterable[Layer] = Layer
    ) -> Iterator[tuple[int, Ints]]:
        """Each page's Covers, in order. Its top layer remembers them until any layer changes."""
        paged = [self._paged.get(Track(subject, camera, each), NO_CHUNKS).pages for each in layers]
        for index in sorted({index for pages in paged for index in pages}):
            stack = [pages[index] for pages in paged if index in pages]
            key, alone = [page.token for page in stack], len(stack) == 1
            known_for, cover = stack[0].memos.get(alone, (None, np.zeros(0, np.uint8)))
            if known_for != key:
                blank = np.zeros((CHUNK, self.joints), RECORD)
                numbers = range(index * PAGE, (index + 1) * PAGE)
                whole = (_joined([page.find(n) for n in numbers], blank) for page in stack)
                cover = _cover(reduce(_over, whole))
                stack[0].memos[alone] = key, cover
            yield index, cover


def _joined(chunks: list[Records | None], blank: Records) -> Records:
    data = bytearray().join(bytes_of(blank if each is None else each) for each in chunks)
    return np.frombuffer(data, RECORD).reshape(-1, blank.shape[1])


def _over(upper: Records, lower: Records) -> Records:
    """`lower`, with the records of `upper` that are not empty written into it."""
    whole = f"V{RECORD.itemsize}"
    np.copyto(lower.view(whole), upper.view(whole), where=upper["state"] != State.EMPTY.value)
    return lower
