"""The limb-based model: rigid parts, each with a translation and a rotation (thesis, chapter 9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.pictorial import rotations as rotation_sets
from poseapp.pictorial.bone_scores import BoneScores
from poseapp.pictorial.crew import THREADS, Crew
from poseapp.pictorial.free_search import FreeSearch
from poseapp.pictorial.grid import Answer, Grid
from poseapp.pictorial.guards import MEMORY_LIMIT, check_memory, checked_volumes
from poseapp.pictorial.limited_search import (
    ADD_MESSAGE,
    CLAIM,
    Found,
    Limits,
    limits_of,
    search_within_limits,
)
from poseapp.pictorial.max_product import max_product
from poseapp.pictorial.obstacles import FORBID, Obstacle
from poseapp.pictorial.parts import Part, parts_of
from poseapp.pictorial.placings import GATHER, STATES_AT_ONCE, SWEEP

__all__ = ["KERNELS", "LIMITS_KERNELS", "BoneScores", "LimbModel"]

KERNELS = (SWEEP, GATHER, FORBID)
LIMITS_KERNELS = (CLAIM, ADD_MESSAGE, *rotation_sets.KERNELS)
MOST_STATES = 1 << 23  # Of one part, in a search with limits: 2,048 cells at 4,096 rotations.


@dataclass(frozen=True, eq=False)
class LimbModel:
    """limits: only a human's spine, hips, knees, shoulders and elbows have any."""

    skeleton: Skeleton
    parts: tuple[Part, ...]
    rotations: int
    limits: bool
    most_states: int = MOST_STATES

    @staticmethod
    def of(skeleton: Skeleton, template: Floats, rotations: int, limits: bool) -> "LimbModel":
        """template: (joint, 3), a typical pose, turned any way. A NaN joint is left out."""
        rotation_sets.check_count(rotations)
        if template.shape != (len(skeleton.joints), 3):
            raise ValueError(f"expected a template of shape ({len(skeleton.joints)}, 3)")
        parts = parts_of(skeleton, template)
        limited = limits and any(part.freedoms is not None for part in parts)
        return LimbModel(skeleton, parts, rotations, limited)

    @property
    def free_bones(self) -> frozenset[int]:
        """The bones that an obstacle can apply to."""
        return frozenset(b[0] for part in self.parts if len(part.points) == 2 for b in part.bones)

    @cached_property
    def _limits(self) -> dict[int, Limits]:
        rotations = rotation_sets.best_candidates(self.rotations)
        return {
            node: limits_of(part, rotations)
            for node, part in enumerate(self.parts)
            if part.freedoms is not None
        }

    def _most_cells(self, grid: Grid) -> int:
        return min(max(self.most_states // self.rotations, 1), grid.count**3)

    def memory(self, grid: Grid, bones: BoneScores | None = None) -> int:
        """About the most bytes that a search holds, with the volumes."""
        count, views, parts = grid.count, len(bones.limbs) if bones else 0, len(self.parts)
        extent = max((2 * np.linalg.norm(p.points, axis=1).max() for p in self.parts), default=0)
        pad = min(int(0.6 * extent / grid.step) + 2, 2 * count)
        padded, cells = (count + 2 * pad) * (count + pad) ** 2, count**3
        total = 4 * cells * (len(self.skeleton.joints) + 2 * parts + 16 + 8 * views)
        total += 4 * padded * (8 + 2 * views) + 32 * THREADS * STATES_AT_ONCE
        total += sum(2 * limbs.table.nbytes for limbs in bones.limbs) if bones else 0
        if self.limits:
            total += parts * (4 * self._most_cells(grid) * self.rotations + 40 * cells)
            total += self.rotations**2 * (2 + parts // 8)
        return total

    def best(
        self,
        grid: Grid,
        volumes: Floats,
        bones: BoneScores | None = None,
        *,
        obstacles: Sequence[Obstacle] = (),
        limit: int = MEMORY_LIMIT,
        progress: Progress | None = None,
    ) -> Answer:
        """The best pose for volumes (joint, n, n, n). Without limits it is the exact optimum.

        Where no pose is found for a tree, its points are NaN and the score is minus infinity.
        """
        answer, _ = self.search(
            grid, volumes, bones, obstacles=obstacles, limit=limit, progress=progress
        )
        return answer

    def search(
        self,
        grid: Grid,
        volumes: Floats,
        bones: BoneScores | None = None,
        *,
        obstacles: Sequence[Obstacle] = (),
        limit: int = MEMORY_LIMIT,
        progress: Progress | None = None,
    ) -> tuple[Answer, bool]:
        """As `best`, and whether the answer is proven to be the optimum."""
        size = f"{grid.count}³ cells at {self.rotations:,} rotations"
        cure = "use a coarser grid" + (", fewer rotations or no joint limits" * self.limits)
        check_memory(size, self.memory(grid, bones), limit, cure)
        volumes = checked_volumes(volumes, len(self.skeleton.joints), grid)
        if bones is not None:
            bones.check(grid)
        progress = progress or Progress()
        progress.report(0)
        rotations = rotation_sets.best_candidates(self.rotations)
        with Crew() as crew:
            free = FreeSearch(self.parts, rotations.matrices, grid, volumes, bones, obstacles, crew)
            if self.limits:
                cells = self._most_cells(grid)
                found = search_within_limits(free, rotations, self._limits, cells, progress)
            else:
                found = Found(*max_product(free.parents, free, progress), certain=True)
        points = np.full((len(volumes), 3), np.nan)
        for part, state in zip(self.parts, found.states, strict=True):
            if state is not None:
                for point in part.carried:
                    points[part.joints[point]] = grid.corner + grid.step * state.cells[point]
        return Answer(points, found.score), found.certain
