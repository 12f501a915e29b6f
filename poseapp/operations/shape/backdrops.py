"""What each camera would see without the subjects: an empty room, or a median over the take."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, Ints, nearest_in, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.evidence.silhouettes.plates import (
    median_of,
    scaled,
    shrunk,
    slip_between,
    square,
    warped,
)
from poseapp.media.indexing import index_video
from poseapp.media.opening import open_media
from poseapp.media.source import Media, Watcher
from poseapp.operations.shape.empty_rooms import empty_frames
from poseapp.operations.shape.presence import Presence
from poseapp.operations.shape.scenery import grid_over, moves, scenery_map
from poseapp.project.model import Project

SAMPLES = 9
LONG = 300  # Frames. In a longer video only key frames are decoded, if there are enough.
MOST_PIXELS, MOST_BYTES = 2.2e6, 256 * 2**20
# In sizes: round a figure, and how that grows with each second from a known pose, up to the last.
MARGIN, WANDER, MOST_MARGIN = 0.07, 0.1, 0.15
ALIKE = 0.7  # A median is kept while the subjects' places overlap this much with what it left out.
# For a moving camera: seconds between samples, and how many are exchanged at a time.
SPACING, BLOCK = 0.25, 3
PATCH = 1.6  # Times the side of a cut.
_THUMB = 240
_Read = TypeVar("_Read")


class _Plate(NamedTuple):
    """pixels: BGRA, transparent where unknown. cut: (3, 3), from the whole picture to them.

    frames: the camera's own. covered: where the subjects were taken to be in those, coarsely.
    """

    pixels: Image
    cut: Floats
    frames: Ints
    covered: Bools | None = None


_kept: OrderedDict[Hashable, _Plate] = OrderedDict()
_lock = threading.Lock()


class Backdrop:
    """One camera's, for one thread at a time. It reads the video by itself.

    problem: why the empty room could not be used. done: the share of its samples that are read.
    """

    def __init__(
        self, project: Project, camera: int, subjects: Sequence[Presence], progress: Progress
    ) -> None:
        self._project, self._camera, self._subjects = project, camera, subjects
        self._view, self._progress = project.views[camera], progress.silent()
        assert self._view.media is not None
        self._path, self._moved = self._view.media, partial(scenery_map, project, camera)
        self._media: Media | None = None
        self._plate: _Plate | None = None
        self._samples: dict[int, _Plate] = {}
        self._damaged: set[int] = set()
        self._halvings = 0
        self.problem: str | None = None
        self.done = 1.0

    @property
    def has_room(self) -> bool:
        return self._camera in self._project.empty_rooms and not moves(self._project, self._camera)

    def close(self) -> None:
        if self._media is not None:
            self._media.close()

    def behind(self, own: int, cut: Floats, picture: Image, middle: Floats) -> Image:
        """BGRA like `picture`, a cut (2, 3) of the camera's frame; transparent where unknown."""
        if self._plate is None:
            least = np.ceil(np.log2(np.prod(self._view.size) / MOST_PIXELS) / 2)
            self._halvings = int(max(least, np.floor(-np.log2(np.hypot(*cut[0, :2]))), 0))
        size = picture.shape[1], picture.shape[0]
        if not moves(self._project, self._camera):
            self._plate = self._plate or self._still(self._halvings)
            onto = square(cut) @ np.linalg.inv(self._plate.cut)
            # A camera may have been touched since it filmed the empty room.
            if not self.has_room:
                return warped(self._plate.pixels, onto, size)
        elif (held := self._patch_onto(own, square(cut), size[0], middle)) is not None:
            onto = held
        else:
            self._plate, onto = self._patch(own, square(cut), picture, middle)
        assert self._plate is not None
        slip = slip_between(warped(self._plate.pixels, onto, size), picture)
        return warped(self._plate.pixels, slip @ onto, size)

    def _still(self, halvings: int) -> _Plate:
        def empty(room: Path) -> Image:
            frames = empty_frames(room, self._view, self._progress)
            return median_of([shrunk(each, halvings) for each in frames])

        if (room := self._project.empty_rooms.get(self._camera)) is not None:
            try:
                return self._recalled(room, "empty", lambda: (empty(room), np.zeros(0, int)))
            except PoseappError as error:
                self.problem = f"{error}; a median over the take stands in for the empty room"

        def median() -> tuple[Image, Ints]:
            frames = self._spread()
            return median_of(list(self._each(frames, self._sample).values())), frames

        return self._recalled(self._path, "median", median)

    def _recalled(
        self, path: Path, what: Hashable, make: Callable[[], tuple[Image, Ints]]
    ) -> _Plate:
        """make: gives the pixels, and the frames in which they leave out the subjects."""
        modified = None  # An open video may be read on, though its file has been moved.
        with suppress(OSError):
            modified = path.stat().st_mtime_ns
        key = path, modified, self._view.size, what
        with _lock:
            plate = _kept.get(key)
        scale = 0.5**self._halvings
        if plate is not None and plate.covered is not None:
            now = self._thumbnails(plate.frames)
            moved = (now & plate.covered).sum() < ALIKE * (now | plate.covered).sum()
            plate = None if moved or plate.cut[0, 0] < scale else plate
        if plate is None:
            pixels, frames = make()
            cut = square(scaled(np.eye(2, 3), scale))
            plate = _Plate(pixels, cut, frames, self._thumbnails(frames))
        with _lock:
            _kept[key] = plate
            _kept.move_to_end(key)
            while sum(each.pixels.nbytes for each in _kept.values()) > MOST_BYTES:
                _kept.popitem(last=False)
        return plate

    def _spread(self) -> Ints:
        """Frames from all over the take: those quick to decode, or with the subjects known."""
        path, frames = self._path, np.arange(self._view.frames)
        if len(frames) > LONG and path.is_file():
            index = index_video(path, self._progress)
            keys = np.flatnonzero(np.isin(index.frames, index.picture_of[index.table.keys]))
            if len(keys) >= SAMPLES:
                return spread_evenly(keys, SAMPLES)
        even = spread_evenly(frames, SAMPLES)
        posed = np.unique(np.concatenate([each.frames for each in self._subjects]))
        posed = self._project.timing.nearest[self._camera, posed]
        if not len(posed := posed[posed >= 0]):
            return even
        near = posed[nearest_in(posed.astype(float), even.astype(float))]
        close = np.abs(near - even) < self._view.frames / SAMPLES / 2
        return np.unique(np.where(close, near, even))

    def _covered(self, own: int, scale: float, shape: tuple[int, ...]) -> Bools:
        covered, cut = np.zeros(shape[:2], bool), scaled(np.eye(2, 3), scale)
        for subject in self._subjects:
            if (figure := subject.figure(self._camera, own)) is not None:
                margin = min(MARGIN + WANDER * figure.gap, MOST_MARGIN)
                covered |= subject.covered(figure, cut, shape, margin)
        return covered

    def _thumbnails(self, frames: Ints) -> Bools:
        scale = _THUMB / max(self._view.size)
        each = [self._covered(own, scale, (_THUMB, _THUMB)) for own in frames.tolist()]
        return np.array(each, bool)

    def _sample(self, own: int) -> Image:
        """Transparent where the subjects are."""
        self._media = self._media or open_media(self._path, progress=self._progress)
        watcher = Watcher(lambda: self._progress.report(0.0), lambda *_: None, self._view.frames)
        layer = shrunk(self._media.read(own, watcher), self._halvings)
        layer[..., 3] *= ~self._covered(own, 0.5**self._halvings, layer.shape)
        return layer

    def _kept_sample(self, own: int) -> _Plate:
        return self._samples.get(own) or self._recalled(
            self._path, own, lambda: (self._sample(own), np.array([own]))
        )

    def _each(self, frames: Ints, read: Callable[[int], _Read]) -> dict[int, _Read]:
        """By frame, without the damaged ones."""
        found = {}
        for count, own in enumerate(frames.tolist()):
            self.done = count / len(frames)
            if own not in self._damaged:
                try:
                    found[own] = read(own)
                except PoseappError:
                    self._damaged.add(own)
        self.done = 1.0
        if not found:
            raise PoseappError(f"too little of {self._path} can be read for a background")
        return found

    def _around(self, own: int) -> Ints:
        step = max(round(SPACING / self._view.interval), 1)
        frames = np.arange(0, self._view.frames, step)
        first = round(own / step / BLOCK) * BLOCK - SAMPLES // 2
        return frames[max(min(first, len(frames) - SAMPLES), 0) :][:SAMPLES]

    def _patch(
        self, own: int, cut: Floats, picture: Image, middle: Floats
    ) -> tuple[_Plate, Floats]:
        """The median round a cut, of samples moved onto it; and the map from that to the cut."""
        rim = round(len(picture) * (PATCH - 1) / 2)
        side, outward = len(picture) + 2 * rim, square(np.eye(2, 3) + np.array([0, 0, rim]))
        target = np.pad(picture, ((rim, rim), (rim, rim), (0, 0)))
        layers, patch = [np.zeros_like(target)], outward @ cut
        self._samples = self._each(self._around(own), self._kept_sample)
        for other, sample in self._samples.items():
            if (onto := self._moved(other, own, patch, side, middle)) is not None:
                onto = onto @ np.linalg.inv(sample.cut)
                slip = slip_between(warped(sample.pixels, onto, (side, side)), target)
                layers.append(warped(sample.pixels, slip @ onto, (side, side)))
        return _Plate(median_of(layers), patch, np.array([own])), np.linalg.inv(outward)

    def _patch_onto(self, own: int, cut: Floats, side: int, middle: Floats) -> Floats | None:
        """From the last patch to a cut; None if it does not hold all of that, or as sharply."""
        if (plate := self._plate) is None or self._around(own)[0] not in self._samples:
            return None
        if (onto := self._moved(int(plate.frames[0]), own, cut, side, middle)) is None:
            return None
        onto = onto @ np.linalg.inv(plate.cut)
        corners = cv2.perspectiveTransform(grid_over(side)[None], np.linalg.inv(onto))[0]
        inside = corners.min() >= 0 and corners.max() < len(plate.pixels)
        return onto if inside and np.ptp(corners, axis=0).min() > 0.8 * side else None
