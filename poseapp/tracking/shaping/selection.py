"""Choosing the frames to fit: those whose poses fit well, and whose rims cover the body."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.special import expit

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.geometry.raster import projected
from poseapp.tracking.shaping.views import View, placed

FARTHEST = 0.06  # Of the body's size. An edge farther from the rim than this is not its own.
TAU = 0.6
MOVES, HOT, COLD = 4000, 1e-3, 1e-6


class Merits(NamedTuple):
    """In units of the body's size. misfits: (frame,), E_s of eq. 9.

    gaps: (frame, vertex), how far along the surface it is to a rim in any view (algorithm 1).
    """

    misfits: Floats
    gaps: Floats

    def cost(self, chosen: Ints) -> float:
        """Eq. 7."""
        return float(self.gaps[chosen].min(axis=0).mean() + TAU * self.misfits[chosen].mean())


def merits_of(
    surface: Surface, poses: Poses, views: Sequence[Sequence[View]], progress: Progress
) -> Merits:
    """views: by frame; each has at least one."""
    paths, count = _paths(surface), surface.local.shape[1]
    misfits, gaps = list[float](), list[Floats]()
    for own, vertices, normals in zip(views, *placed(surface, poses), strict=True):
        progress.report(len(gaps) / len(views), "Choosing frames")
        on_rim, far = np.zeros(len(paths) * count, bool), []
        for view in own:
            rim, outward, _ = view.sampled(surface, vertices, normals)
            pixels = projected(view.shot.projection, vertices.reshape(-1, 3)[rim])[:, :2]
            off = np.linalg.norm(view.chamfer.nearest(pixels, outward)[:, :2] - pixels, axis=1)
            far.append(np.minimum(off / view.shot.size, FARTHEST).mean() if len(rim) else FARTHEST)
            on_rim[rim] = True
        misfits.append(float(np.mean(far)))
        longest = paths.max(axis=2, keepdims=True)
        gaps.append(np.where(on_rim.reshape(-1, 1, count), paths, longest).min(axis=2).ravel())
    return Merits(np.array(misfits), np.array(gaps))


def _paths(surface: Surface) -> Floats:
    """(part, vertex, vertex): distances along each part's mesh, in units of the body's size."""
    grid = np.arange(surface.rings * surface.around).reshape(surface.rings, -1)
    starts = np.r_[grid.ravel(), grid[:-1].ravel()]
    ends = np.r_[np.roll(grid, 1, axis=1).ravel(), grid[1:].ravel()]
    steps = np.linalg.norm(surface.local[:, starts] - surface.local[:, ends], axis=-1)
    graphs = (coo_array((own + 1e-9, (starts, ends))) for own in steps / surface.body.size)
    return np.array([shortest_path(graph.tocsr(), directed=False) for graph in graphs])


def annealed(merits: Merits, count: int, random: np.random.Generator) -> Ints:
    """The cheapest set that simulated annealing meets, exchanging one frame at a time."""
    order = random.permutation(len(merits.misfits))
    best, cost = order[:count].copy(), merits.cost(order[:count])
    least = cost
    for heat in np.geomspace(HOT, COLD, MOVES) if count < len(order) else ():
        pair = [random.integers(count), random.integers(count, len(order))]
        order[pair] = order[pair[::-1]]
        if random.random() < expit((cost - (tried := merits.cost(order[:count]))) / heat):
            cost = tried
            if cost < least:
                best, least = order[:count].copy(), cost
        else:
            order[pair] = order[pair[::-1]]
    return np.sort(best)


def chosen(merits: Merits, count: int, method: str, random: np.random.Generator) -> Ints:
    """In order. method: "annealing", "likelihood" (eq. 5) or "random"."""
    if method == "annealing":
        return annealed(merits, count, random)
    ranks = merits.misfits if method == "likelihood" else random.random(len(merits.misfits))
    return np.sort(np.argsort(ranks, kind="stable")[:count])
