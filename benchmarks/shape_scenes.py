"""Rendered bodies of known shape in noisy starting poses, and how far a fit is from them."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from poseapp.base.arrays import Floats
from poseapp.body.posing import Poses, poses_from
from poseapp.body.shape import Surface
from poseapp.demo.motion import DURATION
from poseapp.operations.shape.sittings import BY_MODEL, SIDE, Sittings
from poseapp.tracking.shaping.adapting import Anchors
from poseapp.tracking.shaping.views import View, placed
from tests.flesh import Build, Figure, runner
from tests.takes import SKELETON

FRAMES = 24
LABEL_NOISE = 0.015, 0.05  # Metres along each axis, in the best frame and the worst.


def scene(build: Build, seed: int) -> tuple[Figure, Sittings]:
    figure, cameras = runner(FRAMES, build, fps=FRAMES / DURATION, bearings=(-100, 25, 140))
    random, frames = np.random.default_rng(seed), np.arange(FRAMES)
    noise = random.permutation(np.geomspace(*LABEL_NOISE, FRAMES))[:, None, None]
    points = random.normal(figure.points, noise)
    views = [[View(s) for s in figure.shots(f, cameras, SIDE, 1.0, seed)] for f in range(FRAMES)]
    anchors = Anchors(points, np.full(points.shape[:2], BY_MODEL))
    return figure, Sittings(frames, poses_from(SKELETON, figure.body, points), anchors, views)


def surface_error(figure: Figure, frames: np.ndarray, surface: Surface, poses: Poses) -> float:
    """The mean distance in cm from each outer surface to the other."""
    errors = []
    fine, true = replace(surface, rings=50, around=36), replace(figure, rings=70, around=48)
    for frame, vertices, normals in zip(frames, *placed(fine, poses), strict=True):
        theirs = true.vertices(frame)
        theirs, mine = theirs[~true.contains(frame, theirs)], _outer(vertices, normals)
        errors += [KDTree(a).query(b[::7])[0].mean() for a, b in ((mine, theirs), (theirs, mine))]
    return 100 * float(np.mean(errors))


def _outer(vertices: Floats, normals: Floats) -> Floats:
    """The vertices (part, vertex, 3) that lie in no other part."""
    points, owners = vertices.reshape(-1, 3), np.arange(len(vertices)).repeat(vertices.shape[1])
    outer = np.ones(len(points), bool)
    for part, (own, ways) in enumerate(zip(vertices, normals, strict=True)):
        boxed = ((points > own.min(axis=0)) & (points < own.max(axis=0))).all(axis=1)
        near = np.flatnonzero(boxed & outer & (owners != part))
        nearest = KDTree(own[::5]).query(points[near])[1] * 5
        outer[near] = np.vecdot(points[near] - own[nearest], ways[nearest]) > 0
    return points[outer]
