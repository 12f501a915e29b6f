"""Textured bodies of known shape, rendered before clutter. They are lofts, not superquadrics."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import cv2
import numpy as np
from scipy.interpolate import PchipInterpolator

from poseapp.base.arrays import unit
from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.body.shape import Surface, generic_shape
from poseapp.evidence.scores import Look
from poseapp.evidence.shots import Shot
from poseapp.geometry.raster import projected, projection_near, rasterize
from poseapp.geometry.superquadrics import triangles_of
from poseapp.media.writing import write_video
from poseapp.operations.motion.body_fit import measurements_of
from poseapp.operations.project.new import view_of
from poseapp.project.model import Subject
from poseapp.solving.sizing import size_body
from tests.takes import FPS, SKELETON, cameras_round, motion, project_of, seen_by

SPAN = 1.5
SKIN, SHIRT, TROUSERS, SHOES = (215, 160, 125), (200, 50, 45), (45, 65, 160), (235, 235, 90)

# Rows of: the share of the link's length; metres past that; the radii along x and y; y's offset.
_TRUNK = (
    (0, -0.1, 0.11, 0.07, 0.01),
    (0, 0, 0.17, 0.12, 0.015),
    (0.35, 0, 0.145, 0.105, -0.01),
    (0.68, 0, 0.17, 0.12, -0.01),
    (0.88, 0, 0.18, 0.08, 0.005),
    (0.98, 0, 0.06, 0.055, 0.0),
)
_HEAD = (
    (0, -0.03, 0.055, 0.055, 0),
    (0.15, 0, 0.052, 0.06, 0),
    (0.4, 0, 0.068, 0.09, -0.015),
    (0.8, 0, 0.08, 0.098, 0),
    (1, 0.04, 0.05, 0.06, 0),
)
_LIMBS = {
    "hip": ((0, -0.05, 0.07, 0.08, 0), (0.25, 0, 0.088, 0.092, 0.008), (1, 0.03, 0.05, 0.052, 0)),
    "knee": (
        (0, -0.03, 0.05, 0.05, 0),
        (0.3, 0, 0.058, 0.064, -0.012),
        (0.85, 0, 0.033, 0.036, 0),
        (1, 0.02, 0.035, 0.04, 0),
    ),
    "shoulder": ((0, -0.04, 0.045, 0.05, 0), (0.4, 0, 0.048, 0.056, 0), (1, 0.02, 0.036, 0.038, 0)),
    "elbow": (
        (0, -0.02, 0.036, 0.036, 0),
        (0.25, 0, 0.044, 0.042, 0),
        (1, 0, 0.024, 0.026, 0),
        (1, 0.07, 0.022, 0.045, 0),
        (1, 0.15, 0.014, 0.028, 0),
    ),
}
_FOOT = ((1, -0.01, 0.035, 0.05, 0.01), (1, 0.04, 0.043, 0.11, 0.055), (1, 0.07, 0.043, 0.12, 0.06))


class Build(NamedTuple):
    """Factors on an average adult's girths."""

    trunk: float = 1.0
    legs: float = 1.0
    arms: float = 1.0
    head: float = 1.0


AVERAGE, HEAVY, SLIGHT = Build(), Build(1.4, 1.35, 1.4, 1.1), Build(0.72, 0.7, 0.72, 0.92)


@dataclass(frozen=True, eq=False)
class Figure:
    """A human14 that goes through the points (frame, joint, 3), in metres."""

    points: np.ndarray
    build: Build = AVERAGE
    rings: int = 22
    around: int = 18

    @cached_property
    def body(self):
        return size_body(SKELETON, self.points, measurements_of(Subject("figure")))[0]

    @cached_property
    def poses(self):
        return poses_from(SKELETON, self.body, self.points, np.arange(len(self.points)) / FPS)

    @cached_property
    def generic(self):
        return Surface(generic_shape(SKELETON, self.body), self.body)

    def pose(self, frames):
        """Poses of one frame, or of several."""
        return self.poses._make(each[np.atleast_1d(frames)] for each in self.poses)

    @cached_property
    def _lofts(self):
        """Each one's link, colour and rings (ring, 4): z, the two radii, y's offset."""
        names, build = [link.name for link in self.body.links], self.build
        every = [("spine", _TRUNK, build.trunk, SHIRT), ("head", _HEAD, build.head, SKIN)]
        for side in ("left", "right"):
            every += [(f"{side}_{k}", _LIMBS[k], build.legs, TROUSERS) for k in ("hip", "knee")]
            every += [(f"{side}_{k}", _LIMBS[k], build.arms, SKIN) for k in ("shoulder", "elbow")]
            every.append((f"{side}_knee", _FOOT, 1.0, SHOES))
        lofts = []
        for name, rows, girth, colour in every:
            rows, link = np.array(rows), names.index(name)
            z = rows[:, 0] * self.body.lengths[link] + rows[:, 1]
            along = np.linspace(z[0], z[-1], self.rings - 2)
            rings = np.c_[along, PchipInterpolator(z, rows[:, 2:] * [girth, girth, 1])(along)]
            ends = rings[[0, -1]] * [1, 1e-6, 1e-6, 1] + [[-0.012, 0, 0, 0], [0.012, 0, 0, 0]]
            lofts.append((link, colour, np.vstack([ends[0], rings, ends[1]])))
        return lofts

    @cached_property
    def _mesh(self):
        """Vertices (loft, vertex, 3) in the links' frames, triangles, and their colours."""
        turn, local = np.linspace(0, 2 * np.pi, self.around, endpoint=False), []
        for *_, rings in self._lofts:
            z, wide, deep, y = rings.T[..., None]
            local.append(np.dstack([wide * np.cos(turn), y + deep * np.sin(turn), z + 0 * turn]))
        local, own = np.reshape(local, (len(local), -1, 3)), triangles_of(self.rings, self.around)
        waves = np.random.default_rng(0).normal(0, 28, (len(local), 3, 9))
        blotches = np.sin(local[:, own].mean(axis=2) @ waves).reshape(len(local), -1, 3, 3).sum(-1)
        colours = np.array([colour for _, colour, _ in self._lofts])[:, None] + 20 * blotches
        triangles = own + self.rings * self.around * np.arange(len(local))[:, None, None]
        return local, triangles.reshape(-1, 3), colours.reshape(-1, 3)

    def _placed(self, frame):
        pose, links = self.pose(frame), [link for link, *_ in self._lofts]
        (ends,), (frames,), _ = self.body.pose(*pose)
        starts = np.vstack([ends, pose.origins])[[self.body.links[k].parent for k in links]]
        return frames[links], starts[:, None]

    def vertices(self, frame):
        frames, starts = self._placed(frame)
        return (self._mesh[0] @ frames.mT + starts).reshape(-1, 3)

    def contains(self, frame, points):
        """Which of the points (n, 3) lie inside the body."""
        frames, starts = self._placed(frame)
        inside = np.zeros(len(points), bool)
        for own, (*_, rings) in zip((points - starts) @ frames, self._lofts, strict=True):
            wide, deep, y = (np.interp(own[:, 2], rings[:, 0], each) for each in rings.T[1:])
            inside |= np.hypot(own[:, 0] / wide, (own[:, 1] - y) / deep) < 0.999
        return inside

    def painted(self, frame, projection, backdrop):
        """The picture, and the share (row, column) of each pixel that the body covers."""
        (_, triangles, colours), vertices = self._mesh, self.vertices(frame)
        seen = projected(projection, vertices) * [2, 2, 1] + [0.5, 0.5, 0]
        height, width = backdrop.shape[:2]
        shown = rasterize(seen, triangles, np.arange(len(triangles)), (2 * width, 2 * height))[0]
        a, b, c = vertices[triangles.T]
        light = 0.85 + 0.15 * unit(np.cross(b - a, c - a))[:, 2:]
        paints = np.vstack([np.c_[colours * light, np.ones(len(light))], np.zeros(4)])
        layer = cv2.resize(np.float32(paints)[shown], (width, height), interpolation=cv2.INTER_AREA)
        picture = layer[..., :3] + (1 - layer[..., 3:]) * backdrop
        return picture.clip(0, 255).astype(np.uint8), layer[..., 3]

    def shots(self, frame, cameras, side=192, noise=0.0, seed=0):
        """cameras: Cameras or CameraPaths. noise: at 1, a grainy picture and a flawed mask."""
        points, size, shots = self.points[frame], self.body.size, []
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        for number, each in enumerate(cameras):
            camera, random = _at(each, frame), np.random.default_rng([seed, frame, number])
            centre, below = camera.project(middle + np.outer([0, 0.1], camera.rotation[1]))
            cut = Look(*centre, 10 * size * np.linalg.norm(below - centre)).matrix(side, SPAN)
            behind = cv2.warpAffine(
                clutter(camera.size, number), cut, (side, side), borderMode=cv2.BORDER_REFLECT
            )
            projection = projection_near(camera, middle, size, cut)
            picture, mask = self.painted(frame, projection, behind)
            if noise:
                picture = random.normal(picture, 6 * noise).clip(0, 255).astype(np.uint8)
                mask = _flawed(mask, noise, random)
            shots.append(Shot(number, picture, cut, projection, side / SPAN, mask.clip(0.02, 0.98)))
        return shots


def _at(camera, frame):
    return camera.at(frame) if hasattr(camera, "at") else camera


def _flawed(mask, noise, random):
    """With patches that are wrongly in or out, a ragged edge, and grain."""
    side, mask = len(mask), mask.copy()
    for value in (1.0, 0.0) * round(3 * noise):
        centre, axes = random.uniform(0.25, 0.75, 2) * side, random.uniform(0.03, 0.1, 2) * side
        cv2.ellipse(mask, (centre, axes, random.uniform(0, 180)), value, -1)
    ragged = cv2.resize(random.normal(0, 0.12 * noise, (side // 6, side // 6)), (side, side))
    return np.float32(random.normal(cv2.GaussianBlur(mask, (0, 0), 1.0) + ragged, 0.1 * noise))


@cache
def clutter(size, seed=0):
    """A backdrop of boxes and lines in dull colours."""
    random, picture = np.random.default_rng(seed), np.full((*size[::-1], 3), 120, np.uint8)
    for number in range(300):
        corner = random.uniform(0, size).astype(int)
        other = corner + random.normal(0, size[1] / 10, 2).astype(int)
        colour = (random.uniform(70, 170) + random.uniform([-25, 0, -25], [15, 35, 15])).tolist()
        draw, thickness = (cv2.line, 2) if number % 3 == 0 else (cv2.rectangle, -1)
        draw(picture, corner.tolist(), other.tolist(), colour, thickness)
    return cv2.GaussianBlur(picture, (0, 0), 0.7)


def runner(frames=12, build=AVERAGE, start=0.0, fps=FPS, bearings=(-100, 25, -40), size=(480, 320)):
    """A Figure that runs, and still cameras that have all of the run in view."""
    points = motion(frames, start, fps)
    reach = np.linalg.norm(np.ptp(points[..., :2], axis=(0, 1))) + 1.5
    scale = min(size[0] / reach, size[1] / 2.8)
    return Figure(points, build), cameras_round(points, bearings, 5 + reach, size, scale)


def filmed(folder, figure, cameras, keys=None, noise=0.0, empty_rooms=True):
    """A calibrated project with videos. keys: the labelled frames, by default all.

    cameras: still ones. noise: of the labels, in pixels.
    """
    frames, pixels = range(len(figure.points)), seen_by(cameras, figure.points, noise)
    pixels[:, [frame for frame in frames if keys is not None and frame not in keys]] = np.nan
    project, views, rooms = project_of(cameras, pixels), [], {}
    for number, (camera, view) in enumerate(zip(cameras, project.views, strict=True)):
        behind, path = clutter(camera.size, number), folder / f"{view.name}.mp4"
        projection = projection_near(camera, figure.points.mean(axis=(0, 1)), 2.0, np.eye(2, 3))
        write_video(path, (figure.painted(frame, projection, behind)[0] for frame in frames), FPS)
        views.append(view_of(view.name, path, FPS, Progress()))
        if empty_rooms:
            rooms[number] = folder / f"{view.name}-empty.mp4"
            write_video(rooms[number], [behind] * 3, FPS)
    return replace(project, views=tuple(views), empty_rooms=rooms)
