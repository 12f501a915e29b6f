"""The thesis's algorithms 10, 11 and 14 as they are printed, in numba, to compare ours with.

They get what costs no thought: float32, offsets rounded beforehand, loops in the order of memory,
and the same threads over the translations.
"""

import numpy as np
from numba import njit

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.pictorial.crew import THREADS, Crew
from poseapp.pictorial.grid import Answer, Grid
from poseapp.pictorial.joints import JointModel
from poseapp.pictorial.limbs import LimbModel
from poseapp.pictorial.rotations import best_candidates

kernel = njit(nogil=True, cache=True)


def over_planes(count: int, function, *arguments) -> None:
    with Crew() as crew:
        size = -(-count // THREADS)
        crew.share(lambda *planes: function(*planes, *arguments), 0, count, size, Progress())


@kernel
def shell_maxima(first, last, child, offsets, best):
    n = len(child)
    for dx, dy, dz in offsets:
        for x in range(max(first, -dx), min(last, n - dx)):
            for y in range(max(0, -dy), min(n, n - dy)):
                into, row = best[x, y, max(0, -dz) :], child[x + dx, y + dy, max(0, dz) :]
                for z in range(n - abs(dz)):
                    into[z] = max(into[z], row[z])


def algorithm_14(model: JointModel, grid: Grid, volumes: Floats) -> Answer:
    """For a skeleton in one piece."""
    m, (root, *others) = volumes.copy(), model.branches
    for joint, parent, bone in reversed(others):
        best = np.full_like(m[joint], -np.inf)
        over_planes(grid.count, shell_maxima, m[joint], model.shell(bone, grid).offsets, best)
        m[parent] += best
    cells = np.zeros((len(m), 3), int)
    cells[root.joint] = np.unravel_index(m[root.joint].argmax(), m.shape[1:])
    for joint, parent, bone in others:
        shell = cells[parent] + model.shell(bone, grid).offsets
        shell = shell[((shell >= 0) & (shell < grid.count)).all(axis=1)]
        cells[joint] = shell[m[joint][tuple(shell.T)].argmax()]
    return Answer(grid.corner + grid.step * cells, float(m[root.joint].max()))


@kernel
def add_shifted(first, last, volume, offsets, m):
    n = len(volume)
    for x in range(first, last):
        for y in range(n):
            for z in range(n):
                for r in range(len(offsets)):
                    i, j, k = x + offsets[r, 0], y + offsets[r, 1], z + offsets[r, 2]
                    inside = 0 <= i < n and 0 <= j < n and 0 <= k < n
                    m[x, y, z, r] += volume[i, j, k] if inside else np.float32(-np.inf)


@kernel
def best_rotations(first, last, m, best):
    for x in range(first, last):
        for y in range(len(m)):
            for z in range(len(m)):
                top = np.float32(-np.inf)
                for r in range(m.shape[3]):
                    top = max(top, m[x, y, z, r])
                best[x, y, z] = top


@kernel
def add_within_limits(first, last, child, offsets, allowed, m):
    n = len(m)
    for x in range(first, last):
        for y in range(n):
            for z in range(n):
                for r in range(len(offsets)):
                    i, j, k = x + offsets[r, 0], y + offsets[r, 1], z + offsets[r, 2]
                    top = np.float32(-np.inf)
                    if 0 <= i < n and 0 <= j < n and 0 <= k < n:
                        for turned in allowed[r]:
                            top = max(top, child[i, j, k, turned])
                    m[x, y, z, r] += top


def _offsets(model: LimbModel, grid: Grid) -> list[np.ndarray]:
    """For each part (point, rotation, 3)."""
    matrices = best_candidates(model.rotations).matrices
    turned = [np.rint(part.points / grid.step @ matrices.mT) for part in model.parts]
    return [np.ascontiguousarray(each.swapaxes(0, 1), int) for each in turned]


def part_scores(model: LimbModel, grid: Grid, volumes: Floats) -> list[Floats]:
    """The first line of algorithms 10 and 11: for each part (n, n, n, rotation)."""
    m = [np.zeros((*volumes.shape[1:], model.rotations), np.float32) for _ in model.parts]
    for part, offsets, own in zip(model.parts, _offsets(model, grid), m, strict=True):
        for point in part.carried:
            over_planes(grid.count, add_shifted, volumes[part.joints[point]], offsets[point], own)
    return m


def algorithm_10_or_11(model: LimbModel, grid: Grid, m: list[Floats]) -> Answer:
    """The rest of them, which uses `m` up. For a skeleton in one piece."""
    rotations, offsets, n = best_candidates(model.rotations), _offsets(model, grid), grid.count
    allowed = {}
    for node, part in reversed(list(enumerate(model.parts))[1:]):
        hook = offsets[part.parent][part.hook]
        if model.limits and part.freedoms is not None:
            allowed[node] = np.ascontiguousarray(rotations.composition[:, part.turns(rotations)])
            over_planes(n, add_within_limits, m[node], hook, allowed[node], m[part.parent])
        else:
            best = np.empty((n, n, n), np.float32)
            over_planes(n, best_rotations, m[node], best)
            over_planes(n, add_shifted, best, hook, m[part.parent])
    *cell, rotation = top = np.unravel_index(m[0].argmax(), m[0].shape)
    states, points = [], np.full((len(model.skeleton.joints), 3), np.nan)
    for node, part in enumerate(model.parts):
        if node:
            cell, rotation = states[part.parent]
            cell = cell + offsets[part.parent][part.hook, rotation]
            options = allowed[node][rotation] if node in allowed else np.arange(len(rotations))
            rotation = options[m[node][tuple(cell)][options].argmax()]
        states.append((np.array(cell), rotation))
        for point in part.carried:
            place = cell + offsets[node][point, rotation]
            points[part.joints[point]] = grid.corner + grid.step * place
    return Answer(points, float(m[0][top]))
