"""Scores for the searches to work on: the demo's player, seen by four cameras."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from benchmarks import scenes
from poseapp.base.arrays import Floats
from poseapp.body.skeleton_file import load_skeleton
from poseapp.evidence.scores import LimbScores, Look, score_of
from poseapp.pictorial.bone_scores import BoneScores
from poseapp.pictorial.grid import Grid

SKELETON = load_skeleton("human14")
CAMERAS = scenes.ring(4)
UP = np.array([0, 0, SKELETON.height])
SIDE, MAP = 1.4 * SKELETON.height, 64


@cache
def _poses() -> Floats:
    return scenes.long_motion(400)


class Scene:
    def __init__(self, seed: int, count: int) -> None:
        self.random = np.random.default_rng(seed)
        self.pose = _poses()[self.random.integers(len(_poses()))]
        middle = (self.pose.min(axis=0) + self.pose.max(axis=0)) / 2
        self.grid = Grid.around(middle + self.random.normal(0, 0.05, 3), SIDE, count)
        self.pixels = [camera.project(self.grid.points) for camera in CAMERAS]
        self.labels = [camera.project(self.pose) for camera in CAMERAS]
        self.matrices = []
        for camera in CAMERAS:
            centre, above = camera.project(np.array([middle, middle + UP]))
            self.matrices.append(Look(*centre, np.linalg.norm(above - centre)).matrix(MAP, 1.5))

    def clicked(self) -> Floats:
        """Equation 9.16, from labels with 2 px of noise."""
        return -sum(
            ((pixels - self.random.normal(labels, 2)[:, None, None, None]) ** 2).sum(axis=-1)
            for pixels, labels in zip(self.pixels, self.labels, strict=True)
        ).astype(np.float32)

    def maps(self, view: int) -> Floats:
        """A poor detector's: it misses a fifth of the joints, fires on twins, and sees things."""
        random, matrix = self.random, self.matrices[view]
        places = self.labels[view] @ matrix[:, :2].T + matrix[:, 2]
        cells = np.moveaxis(np.indices((MAP, MAP))[::-1], 0, -1)
        maps = []
        for own, twin in zip(places, places[SKELETON.mirrored], strict=True):
            peaks = random.normal([own, twin, *random.uniform(12, MAP - 12, (4, 2))], 0.7)
            heights = random.uniform(0.1, [1, 0.8, 0.6, 0.6, 0.6, 0.6])
            heights[0] *= random.random() > 0.2
            squared = ((cells[:, :, None] - peaks) ** 2).sum(axis=-1)
            clutter = 0.3 * np.abs(gaussian_filter(random.normal(size=(MAP, MAP)), 1.5))
            maps.append(score_of((heights * np.exp(-squared / 4.5)).max(axis=-1) + clutter))
        return np.array(maps)

    def detected(self) -> Floats:
        volumes = np.zeros((len(self.pose), *self.grid.points.shape[:3]), np.float32)
        for view, (pixels, matrix) in enumerate(zip(self.pixels, self.matrices, strict=True)):
            where = np.moveaxis(pixels @ matrix[:, :2].T + matrix[:, 2], -1, 0)[::-1]
            volumes += [map_coordinates(each, where, order=1) for each in self.maps(view)]
        return volumes

    def bones(self) -> BoneScores:
        """Tables of noise, of 16 directions and 4 lengths. What they hold costs no time."""
        lengths = np.linalg.norm(SKELETON.bone_vectors(self.pose), axis=1) * MAP / 1.5
        lengths = np.outer(lengths / SKELETON.height, np.linspace(0.3, 1.1, 4))
        table = self.random.random((len(lengths), 16, 4, MAP, MAP), np.float32)
        numbers = tuple(range(len(lengths)))
        limbs = [LimbScores(numbers, table.copy(), lengths, each) for each in self.matrices]
        return BoneScores(limbs, self.pixels)
