"""Finding key postures all over the ground that a camera sees (Fossati et al., section III-B)."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints, known, spread_evenly
from poseapp.geometry.camera import Camera
from poseapp.geometry.rotations import rotation_of
from poseapp.tracking.postures.camera_motion import homography, scaling
from poseapp.tracking.postures.edges import DIRECTIONS, moving, nearness
from poseapp.tracking.postures.ground import on_ground
from poseapp.tracking.postures.templates import TURNS, VIEWS, Templates, matched, slopes_of

STEP = 1 / 15  # Seconds between the pictures that are searched, and those of a template.
TALL = 64  # Pixels. A picture is shrunk until the body is this tall, or up to 1.41 times that.
FINER = 1.5  # Times as many for a closer look.
SMALLEST, LARGEST = 1 / 12, 1.3  # Of the picture's longer side.
STANDING = 1 / 4  # The smallest of one who stays in place, for whom no place is soon ruled out.
SPACING = 0.045  # Of the body's height, between the places that are tried first.
HOPELESS = 0.07
OTHERS, SOONEST, LATEST = 6, 4, 15  # Pictures that tell what moves, and their distance in STEPs.
PEAKS, GUESSES = 3, 10  # Places in a picture, and the postures and facings kept for each.
APART = 0.3  # Of the body's height in the picture.
_NEARBY = np.mgrid[-2:3, -2:3].reshape(2, -1).T * SPACING / 3


class Detection(NamedTuple):
    """frame: the camera's own. place: (2,), on the ground midway between the feet.

    heading: radians from X. size: the body's, in the world. sight: (2,), from the camera to it.
    """

    frame: int
    posture: int
    place: Floats
    heading: float
    size: float
    score: float
    sight: Floats
    marked: bool = False


class Detector:
    """read: a frame's RGB picture. camera_at: its camera, for pictures of that size.

    stride: the frames in a STEP. sizes: those that the body may have, about 13% apart.
    travels: the subject does, so that edges that stand still count for little.
    """

    def __init__(
        self,
        read: Callable[[int], Image | None],
        camera_at: Callable[[int], Camera],
        frames: int,
        stride: int,
        templates: Templates,
        sizes: Floats,
        travels: bool,
    ) -> None:
        self._read, self._camera_at = lru_cache(64)(read), lru_cache(64)(camera_at)
        self._last, self.stride, self._templates = frames - 1, stride, templates
        self._sizes, self._travels = sizes, travels
        self._near, self._moves = lru_cache(48)(self._nearness), lru_cache(4)(self._moving)

    def search(self, frame: int) -> list[Detection]:
        """Several guesses at each of the best places."""
        camera = self._camera_at(frame)
        feet, sizes, talls = _places(camera, self._sizes, SMALLEST if self._travels else STANDING)
        if not len(feet) or self._read(frame) is None:
            return []
        scores = self._scores(frame, on_ground(camera, feet), sizes, talls, HOPELESS).max(axis=1)
        found = []
        for _ in range(PEAKS):
            if scores[best := scores.argmax()] < HOPELESS:
                break
            guesses = self.near(
                frame, feet[best], sizes[best] * np.array([0.92, 0.96, 1, 1.04, 1.08])
            )
            found += sorted(guesses, key=lambda each: -each.score)[:GUESSES]
            scores[np.linalg.norm(feet - feet[best], axis=1) < APART * talls[best]] = 0
        return found

    def near(self, frame: int, pixel: Floats, sizes: Floats | None = None) -> list[Detection]:
        """The best of each template with its feet about that pixel; none if that is no ground."""
        camera = self._camera_at(frame)
        if sizes is None:
            sizes = np.geomspace(
                self._sizes[0] / 1.06, self._sizes[-1] * 1.06, 3 * len(self._sizes)
            )
        talls = _talls(camera, on_ground(camera, pixel), sizes)
        if not np.isfinite(tall := np.median(talls)):
            return []
        places = on_ground(camera, pixel + tall * _NEARBY)
        places = places[known(places)]
        places, sizes, talls = (
            np.repeat(places, len(sizes), axis=0),
            np.tile(sizes, len(places)),
            np.full(len(places) * len(sizes), tall),
        )
        scores = self._scores(frame, places, sizes, talls / FINER, -np.inf)
        found = []
        for template, best in enumerate(scores.argmax(axis=0)):
            sight = (places[best] - camera.centre)[:2]
            heading = np.arctan2(sight[1], sight[0]) + TURNS[template % VIEWS]
            details = places[best, :2], heading, sizes[best], float(scores[best, template]), sight
            found.append(Detection(frame, template // VIEWS, *details))
        return found

    def at_stance(self, frame: int, stance: Sequence[Detection]) -> list[Detection]:
        """As `near`, about the place and the size that other detections agree on."""
        place = np.median([each.place for each in stance], axis=0)
        size = np.median([each.size for each in stance])
        pixel = self._camera_at(frame).project(np.append(place, 0))
        return self.near(frame, pixel, size * np.array([0.96, 1, 1.04, 1.08]))

    def _scores(
        self, frame: int, places: Floats, sizes: Floats, talls: Floats, least: float
    ) -> Floats:
        """(place, template)."""
        frames = [min(max(frame + k * self.stride, 0), self._last) for k in (-1, 0, 1)]
        cameras, middles = [self._camera_at(n) for n in frames], _above(places, sizes / 2)
        sights = middles - cameras[1].centre
        turns = rotation_of(np.arctan2(sights[:, 1:2], sights[:, :1]) * [0, 0, 1])
        placings = np.tile(np.eye(4), (len(places), 1, 1))
        placings[:, :3, :3], placings[:, :3, 3] = sizes[:, None, None] * turns, places
        projections = np.stack([_projections(each, middles) @ placings for each in cameras], 1)
        x, y = np.nan_to_num(cameras[1].project(middles) - cameras[1].project(places)).T
        leans = np.arctan2(x, -y) * DIRECTIONS / np.pi
        levels = np.floor(2 * np.log2(talls / TALL)).clip(0).astype(int)
        slopes, scores = slopes_of(sights), np.zeros((len(places), len(self._templates)))
        for level in np.unique(levels).tolist():
            near = np.array([self._near(n, level) for n in frames])
            for slope in np.unique(slopes[levels == level]).tolist():
                own = (levels == level) & (slopes == slope)
                shrunk = scaling(2 ** (-level / 2)) @ projections[own]
                templates = self._templates.seen_from(slope)
                scores[own] = matched(near, templates, shrunk, leans[own], least)
        return scores

    def _nearness(self, frame: int, level: int) -> Image:
        if (picture := self._read(frame)) is None:
            picture = np.zeros((*self._camera_at(frame).size[::-1], 3), np.uint8)
        moves = self._moves(frame) if self._travels else None
        return nearness(_shrunk(picture, level), None if moves is None else _shrunk(moves, level))

    def _moving(self, frame: int) -> Image | None:
        steps = np.r_[-LATEST : 1 - SOONEST, SOONEST : LATEST + 1]
        frames = frame + self.stride * steps
        others = [
            (picture, homography(self._camera_at(n), self._camera_at(frame)))
            for n in spread_evenly(frames[(frames >= 0) & (frames <= self._last)], OTHERS).tolist()
            if (picture := self._read(n)) is not None
        ]
        picture = self._read(frame)
        return None if picture is None else moving(picture, others)


def _shrunk(picture: Image, level: int) -> Image:
    scale = 2 ** (-level / 2)
    return np.asarray(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))


def _above(places: Floats, heights: Floats) -> Floats:
    return places + heights[:, None] * [0, 0, 1]


def _talls(camera: Camera, places: Floats, sizes: Floats) -> Floats:
    """The pixels that a length of `sizes` spans, across the line of sight to a body's middle."""
    depths = _above(places, sizes / 2) @ camera.rotation[2] + camera.translation[2]
    return np.asarray(camera.matrix[1, 1] * sizes / np.where(depths > sizes / 2, depths, np.nan))


def _projections(camera: Camera, middles: Floats) -> Floats:
    """(place, 3, 4). Distortion is taken as it is at the body's middle, to first order."""
    plain = camera.matrix @ camera.ideal_projection
    if not camera.distorts:
        return np.broadcast_to(plain, (len(middles), 3, 4))
    seen = middles @ camera.rotation.T + camera.translation
    ideal, step = seen[:, :2] / seen[:, 2:], 0.02
    slopes = np.stack(
        [camera.to_pixels(ideal + d) - camera.to_pixels(ideal - d) for d in step * np.eye(2)], -1
    ) / (2 * step)
    matrices = np.tile(np.eye(3), (len(middles), 1, 1))
    matrices[:, :2, :2] = slopes
    matrices[:, :2, 2] = camera.to_pixels(ideal) - (slopes @ ideal[..., None])[..., 0]
    return np.asarray(matrices @ camera.ideal_projection)


def _places(camera: Camera, sizes: Floats, least: float) -> tuple[Floats, Floats, Floats]:
    """Pixels (place, 2) for the feet, closer where the body is small; its size and its pixels."""
    side, found = max(camera.size), []
    for tall in side * least * np.sqrt(2) ** np.arange(2 * np.log2(LARGEST / least)):
        x, y = (np.arange(0, length, 1.2 * SPACING * tall) for length in camera.size)
        feet = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        places = on_ground(camera, feet)
        feet, places = feet[known(places)], places[known(places)]
        for size in sizes:
            talls = _talls(camera, places, np.full(len(feet), size))
            own: Ints = np.flatnonzero((talls >= tall) & (talls < np.sqrt(2) * tall))
            found.append(np.column_stack([feet[own], np.full(len(own), size), talls[own]]))
    rows = np.concatenate(found)
    return rows[:, :2], rows[:, 2], rows[:, 3]
