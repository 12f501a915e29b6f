"""The joint-based model: each joint lies in a spherical shell about its parent (algorithm 14)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.pictorial.crew import THREADS, Crew
from poseapp.pictorial.forest import Branch, parent_nodes, spanning_forest
from poseapp.pictorial.grid import Answer, Grid
from poseapp.pictorial.guards import MEMORY_LIMIT, check_memory, checked_volumes
from poseapp.pictorial.max_product import max_product
from poseapp.pictorial.obstacles import BEST_CLEAR, FORBID, Obstacle, within_reach
from poseapp.pictorial.shells import DILATE, Shell, dilate, shell_of
from poseapp.pictorial.shortlists import FIRST_WITHIN, best_of_few

KERNELS = (DILATE, FIRST_WITHIN, BEST_CLEAR, FORBID)
# Cells by which a shell is widened on each side, since a bone's ends are rounded to cells. A shell
# one cell thick always holds an offset along an axis.
SLACK = 0.5
WORTH_A_THREAD = 1_000_000  # Cells times passes.


@dataclass(frozen=True, eq=False)
class JointModel:
    """shortest, longest: (bone,), in the world's units."""

    skeleton: Skeleton
    branches: tuple[Branch, ...]
    shortest: Floats
    longest: Floats

    @staticmethod
    def of(skeleton: Skeleton, shortest: Floats, longest: Floats) -> "JointModel":
        """A bone with a NaN length is left out, and so is the loosest of each loop."""
        if not shortest.shape == longest.shape == (len(skeleton.bones),):
            raise ValueError(f"expected lengths for {len(skeleton.bones)} bones")
        if (shortest > longest).any() or (longest < 0).any():
            raise ValueError("expected each longest length to be at least zero and the shortest")
        usable = np.flatnonzero(np.isfinite(shortest) & np.isfinite(longest)).tolist()
        usable.sort(key=lambda b: (not skeleton.bones[b].rigid, longest[b] - shortest[b]))
        branches = spanning_forest(skeleton, usable, range(len(skeleton.joints)))
        return JointModel(skeleton, tuple(branches), shortest.copy(), longest.copy())

    @property
    def free_bones(self) -> frozenset[int]:
        """The bones that an obstacle can apply to."""
        return frozenset(branch.bone for branch in self.branches if branch.bone >= 0)

    def shell(self, bone: int, grid: Grid) -> Shell:
        beyond = 2 * grid.count  # No two cells are this far apart.
        least = min(max(self.shortest[bone] / grid.step - SLACK, 0), beyond)
        most = min(self.longest[bone] / grid.step + SLACK, beyond)
        return shell_of(math.ceil(least**2 - 1e-9), math.floor(most**2 + 1e-9), grid.count)

    def memory(self, grid: Grid) -> int:
        """About the most bytes that a search holds, with the volumes."""
        count, total = grid.count, 0.0
        spans = 0.0
        for bone in self.free_bones:
            most = min(self.longest[bone] / grid.step + SLACK, count)
            least = min(max(self.shortest[bone] / grid.step - SLACK, 0), most)
            total += 24 * 4.2 * (most**3 - least**3)
            spans = max(spans, (most + 2) * (min(most, 2 * math.sqrt(most * (most - least))) + 2))
        volumes = 2 * len(self.branches) + 28  # Steering round an obstacle lists the cells.
        return int(total + 4 * volumes * count**3 + 4 * THREADS * spans * count**2)

    def best(
        self,
        grid: Grid,
        volumes: Floats,
        *,
        obstacles: Sequence[Obstacle] = (),
        limit: int = MEMORY_LIMIT,
        progress: Progress | None = None,
    ) -> Answer:
        """The exact optimum of volumes (joint, n, n, n).

        Where they forbid every pose of a tree, its points are NaN and the score is minus infinity.
        """
        check_memory(f"{grid.count}³ cells", self.memory(grid), limit, "use a coarser grid")
        volumes = checked_volumes(volumes, len(self.branches), grid)
        cells, score = self._best_cells(grid, volumes, obstacles, progress or Progress())
        points = np.full((len(volumes), 3), np.nan)
        for branch, cell in zip(self.branches, cells, strict=True):
            if cell is not None:
                points[branch.joint] = grid.corner + grid.step * cell
        return Answer(points, score)

    def _best_cells(
        self, grid: Grid, volumes: Floats, obstacles: Sequence[Obstacle], progress: Progress
    ) -> tuple[list[Ints | None], float]:
        parents, own = parent_nodes(self.branches), [volumes[b.joint] for b in self.branches]
        bones = {node: b.bone for node, b in enumerate(self.branches) if b.bone >= 0}
        shells = {node: self.shell(bone, grid) for node, bone in bones.items()}
        capsules = {
            node: each.in_cells(grid)
            for each in obstacles
            for node, bone in bones.items()
            if bone == each.bone
        }
        progress.report(0.0)
        boxes = _boxes(parents, shells, own)
        within = [volume[box.slices()] for volume, box in zip(own, boxes, strict=True)]
        corners = [box.low for box in boxes]
        if not capsules and (found := best_of_few(parents, shells, within, corners)):
            return found
        with Crew() as crew:
            search = _Search(parents, shells, within, boxes, capsules, crew)
            return max_product(parents, search, progress)


class _Box(NamedTuple):
    """The cells from `low` up to but without `high`."""

    low: Ints
    high: Ints

    @staticmethod
    def allowed_by(volume: Floats) -> "_Box":
        if volume.min() > -np.inf:
            return _Box(np.zeros(3, int), np.array(volume.shape))
        allowed = volume > -np.inf
        across = np.asarray(allowed.any(axis=0))
        axes = np.array([allowed.any(axis=(1, 2)), across.any(axis=1), across.any(axis=0)])
        high = (len(volume) - axes[:, ::-1].argmax(axis=1)) * axes.any()
        return _Box(axes.argmax(axis=1), high)

    @property
    def empty(self) -> bool:
        return bool((self.high <= self.low).any())

    def near(self, other: "_Box", reach: int) -> "_Box":
        low = np.maximum(self.low, other.low - reach)
        return _Box(low, np.maximum(low, np.minimum(self.high, other.high + reach)))

    def slices(self, origin: Ints | int = 0) -> tuple[slice, ...]:
        return tuple(map(slice, (self.low - origin).tolist(), (self.high - origin).tolist()))


def _boxes(
    parents: Sequence[int], shells: dict[int, Shell], volumes: Sequence[Floats]
) -> list[_Box]:
    """For each node, what its own scores allow within reach of its neighbours' boxes."""
    boxes = [_Box.allowed_by(volume) for volume in volumes]
    upward = [(parents[node], node, node) for node in reversed(shells)]
    for box, other, node in [*upward, *((node, parents[node], node) for node in shells)]:
        boxes[box] = boxes[box].near(boxes[other], shells[node].reach)
    return boxes


class _Search:
    """A state is a cell. Volumes, messages and beliefs cover only their joint's box."""

    def __init__(
        self,
        parents: Sequence[int],
        shells: dict[int, Shell],
        volumes: Sequence[Floats],
        boxes: Sequence[_Box],
        capsules: dict[int, Floats],
        crew: Crew,
    ) -> None:
        self.parents, self.shells, self.volumes = parents, shells, volumes
        self.boxes, self.capsules, self.crew = boxes, capsules, crew
        self.beliefs: dict[int, Floats] = {}

    def _believe(self, node: int, inbox: Sequence[Floats]) -> Floats:
        """Adds in the first message's place: fresh memory costs as much as the sum."""
        belief: Floats = self.volumes[node]
        for message in inbox:
            belief = np.add(belief, message, out=inbox[0])
        self.beliefs[node] = belief
        return belief

    def send(self, node: int, inbox: Sequence[Floats], progress: Progress) -> Floats:
        belief, shell = self._believe(node, inbox), self.shells[node]
        own, above = self.boxes[node], self.boxes[self.parents[node]]
        if own.empty or above.empty:
            return np.full(np.maximum(above.high - above.low, 0), -np.inf, np.float32)
        low = np.minimum(own.low, above.low)
        across = (np.maximum(own.high, above.high) - low)[1:]
        if belief.shape[1:] == tuple(across):
            source = np.require(belief, requirements=["C", "W"])
        else:
            source = np.full((len(belief), *across), -np.inf, np.float32)
            source[:, *own.slices(low)[1:]] = belief
        out = np.full((above.high[0] - above.low[0], *across), -np.inf, np.float32)
        ahead = int(above.low[0] - own.low[0])

        def work(first: int, last: int) -> None:
            dilate(source, shell, ahead + first, out[first:last])

        pieces = min(THREADS, 1 + out.size * len(shell.rings) // WORTH_A_THREAD)
        self.crew.share(work, 0, len(out), -(-len(out) // pieces), progress)
        message = out[:, *above.slices(low)[1:]]
        if node in self.capsules:
            self._steer_clear(node, message, progress)
        return message

    def _steer_clear(self, node: int, message: Floats, progress: Progress) -> None:
        own, above = self.boxes[node], self.boxes[self.parents[node]]
        capsule, shell = self.capsules[node], self.shells[node]
        allowed = self.volumes[self.parents[node]] + message > -np.inf
        cells = np.argwhere(allowed) + above.low
        cells = np.ascontiguousarray(cells[within_reach(capsule, cells, shell.offsets)])
        low = above.low - shell.reach
        padded = np.full(above.high + shell.reach - low, -np.inf, np.float32)
        padded[own.slices(low)] = self.beliefs[node]
        strides = np.array(padded.strides) // padded.itemsize
        places, shifts = (cells - low) @ strides, shell.offsets @ strides
        where = tuple((cells - above.low).T)
        best = message[where]

        def work(first: int, last: int) -> None:
            some = slice(first, last)
            flat = padded.ravel()
            BEST_CLEAR(capsule, cells[some], shell.offsets, flat, places[some], shifts, best[some])

        self.crew.share(work, 0, len(cells), 2048, progress)
        message[where] = best

    def top(self, node: int, inbox: Sequence[Floats], progress: Progress) -> tuple[Ints, float]:
        belief, low = self._believe(node, inbox), self.boxes[node].low
        if not belief.size:
            return low, -np.inf
        cell = np.unravel_index(belief.argmax(), belief.shape)
        return low + cell, float(belief[cell])

    def choose(self, node: int, inbox: Sequence[Floats], parent: Ints) -> Ints:
        box, offsets = self.boxes[node], self.shells[node].offsets
        cells = parent - box.low + offsets
        inside = ((cells >= 0) & (cells < box.high - box.low)).all(axis=1)
        offsets, scores = offsets[inside], self.beliefs[node][tuple(cells[inside].T)]
        if node in self.capsules:
            FORBID(self.capsules[node], parent[None], offsets, scores[None])
        return np.asarray(parent + offsets[scores.argmax()])
