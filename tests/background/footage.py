"""Footage whose camera motion is known by construction."""

from functools import cache

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.background.measuring import measure
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.sweeps import centre_of, relative_to, to_panorama, to_picture
from poseapp.media.frames import PixelFrame
from poseapp.media.source import Media, MediaInfo

SIZE = (480, 270)
CENTRE = centre_of(SIZE)


class Footage(Media):
    """Grey pictures in memory; None stands for a damaged one."""

    def __init__(self, pictures):
        self.pictures = list(pictures)
        size = next(picture for picture in self.pictures if picture is not None).shape[::-1]
        self.info = MediaInfo(size, np.arange(len(self.pictures)) / 12)

    def read(self, index, watcher=None):
        if index >= len(self.pictures) or self.pictures[index] is None:
            raise PoseappError(f"frame {index} is damaged")
        return PixelFrame(cv2.cvtColor(self.pictures[index], cv2.COLOR_GRAY2BGRA))

    def close(self):
        pass


def no_boxes(count):
    return np.empty((count, 0, 4))


def measured(pictures, boxes=None):
    media = Footage(pictures)
    return measure(media, no_boxes(len(media.pictures)) if boxes is None else boxes, Progress())


@cache
def texture(seed=0, grains=(2, 5, 12, 40), contrast=35.0, size=(2600, 1000)):
    """Noise with grains of these sizes in pixels."""
    rng = np.random.default_rng(seed)
    total = np.zeros(size[::-1], np.float32)
    for grain in grains:
        coarse = rng.standard_normal((size[1] // grain, size[0] // grain), np.float32)
        total += cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)
    return (120 + contrast * total / total.std()).clip(0, 255).astype(np.uint8)


def path(count, x=0.0, y=0.0, roll=0.0, zoom=0.0):
    """A sweep, from a value for each frame or from one at which it arrives steadily."""
    parts = (x, y, roll, zoom)
    return np.column_stack([np.linspace(0, p, count) if np.isscalar(p) else p for p in parts])


def window(scene, row, size=SIZE):
    """The picture at a row of a sweep, whose panorama has its origin in the scene's middle."""
    corners = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]) - centre_of(size)
    origin, right, down = to_panorama(row, corners) + centre_of(scene.shape[::-1])
    matrix = np.column_stack([right - origin, down - origin, origin])
    return cv2.warpAffine(scene, matrix, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def windows(sweep, scene=None, noise=2.0, size=SIZE):
    scene = texture() if scene is None else scene
    return noisy([window(scene, row, size) for row in sweep], noise)


def noisy(pictures, deviation):
    rng = np.random.default_rng(1)
    return [
        (picture + deviation * rng.standard_normal(picture.shape, np.float32))
        .round()
        .clip(0, 255)
        .astype(np.uint8)
        for picture in pictures
    ]


def turning(pans, tilts, focal):
    """What a pinhole camera sees as it pans and tilts (radians) inside a textured sphere."""
    scene = texture()
    x, y = np.meshgrid(np.arange(SIZE[0]) - CENTRE[0], np.arange(SIZE[1]) - CENTRE[1])
    rays = np.stack([x, y, np.full_like(x, focal)], axis=-1).astype(np.float32)
    pictures = []
    for turn in Rotation.from_euler("YX", np.column_stack([pans, -tilts])).as_matrix():
        right, down, ahead = np.moveaxis(rays @ turn.T.astype(np.float32), -1, 0)
        u = focal * np.arctan2(right, ahead) + scene.shape[1] / 2
        v = focal * np.arctan2(down, np.hypot(right, ahead)) + scene.shape[0] / 2
        pictures.append(cv2.remap(scene, u, v, cv2.INTER_LINEAR))
    return noisy(pictures, 2.0)


def paste(picture, box, seed=5):
    """Cover (left, top, right, bottom) with a bold pattern, which moves with the box."""
    left, top, right, bottom = np.round(box).astype(int)
    picture[top:bottom, left:right] = texture(seed, (3, 8), 80.0, SIZE)[
        : bottom - top, : right - left
    ]


def captioned(pictures):
    """With a scoreboard, a logo and a ticker, which together take up a fifth of the picture."""
    for picture in pictures:
        for box in ((15, 12, 165, 52), (410, 12, 465, 57), (20, 220, 460, 258)):
            paste(picture, box)
    return pictures


def errors(sweep, truth, size=SIZE):
    """(frame,): how many pixels off the worst corner of each picture is."""
    corners = centre_of(size) * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    truth = relative_to(truth, truth[0])
    seen = to_picture(truth[:, None], to_panorama(sweep[:, None], corners))
    return np.linalg.norm(seen - corners, axis=-1).max(axis=1)
