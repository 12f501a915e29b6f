"""Pictorial structures in one picture, with mixtures of offsets (thesis, algorithm 8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.pictorial.distance_transform import ENVELOPE, distance_transform
from poseapp.pictorial.forest import Branch, parent_nodes, rigid_first, spanning_forest
from poseapp.pictorial.grid import Answer
from poseapp.pictorial.guards import MEMORY_LIMIT, check_memory, checked_scores
from poseapp.pictorial.max_product import max_product
from poseapp.pictorial.mixtures import Mixture, learn_mixtures

KERNELS = (ENVELOPE,)
KINDS = 7
LEAST_CELLS = 0.5  # A spread below this would punish the rounding to cells.


@dataclass(frozen=True, eq=False)
class PlanarModel:
    branches: tuple[Branch, ...]
    mixtures: tuple[Mixture, ...]

    @staticmethod
    def learn(skeleton: Skeleton, poses: Floats, kinds: int = KINDS) -> "PlanarModel":
        """poses: (pose, joint, 2), upright with y down, in the subject's heights; NaN allowed."""
        joints = len(skeleton.joints)
        if poses.shape[1:] != (joints, 2) or kinds < 2:
            raise ValueError(f"expected poses of shape (n, {joints}, 2) and at least two kinds")
        # A root on the midline treats both sides alike.
        bones_at = np.bincount(skeleton.bone_ends.ravel(), minlength=joints)
        order = sorted(range(joints), key=lambda j: (skeleton.mirrored[j] != j, -bones_at[j]))
        branches = spanning_forest(skeleton, rigid_first(skeleton), order)
        return PlanarModel(tuple(branches), tuple(learn_mixtures(skeleton, branches, poses, kinds)))

    def memory(self, shape: Sequence[int]) -> int:
        """About the most bytes that a search of maps (..., row, column) holds, with the maps."""
        kinds = [len(mixture.means) for mixture in self.mixtures]
        layers = len(kinds) + (len(kinds) + 8) * max(kinds, default=0) + sum(kinds)
        return 4 * layers * int(shape[-2]) * int(shape[-1])

    def best(
        self,
        maps: Floats,
        cells_per_height: float,
        *,
        limit: int = MEMORY_LIMIT,
        progress: Progress | None = None,
    ) -> Answer:
        """The exact optimum of maps (joint, row, column), as (column, row).

        The score includes the prior, with densities per squared height, so it holds across scales.
        """
        size = f"{maps.shape[-1]} × {maps.shape[-2]} cells"
        check_memory(size, self.memory(maps.shape), limit, "use smaller maps")
        if not 0 < cells_per_height < np.inf:
            raise ValueError(f"expected a positive height in cells, found {cells_per_height}")
        maps = checked_scores(maps, (len(self.branches), *maps.shape[-2:]))
        search = _Search(self, maps, cells_per_height)
        states, score = max_product(parent_nodes(self.branches), search, progress)
        points = np.full((len(maps), 2), np.nan)
        for branch, state in zip(self.branches, states, strict=True):
            if state is not None:
                points[branch.joint] = state.column, state.row
        return Answer(points, score)


class _State(NamedTuple):
    kind: int
    row: int
    column: int


class _Search:
    """Beliefs and messages are (kind, row, column)."""

    def __init__(self, model: PlanarModel, maps: Floats, scale: float) -> None:
        self.maps = [maps[branch.joint] for branch in model.branches]
        self.means = [scale * mixture.means for mixture in model.mixtures]
        spreads = [np.maximum(scale * mixture.spreads, LEAST_CELLS) for mixture in model.mixtures]
        self.weights = [0.5 / spread**2 for spread in spreads]
        # Equation 8.6 has the 3/2 of three dimensions; in two the factor is one.
        self.tables = [
            (mixture.table - 2 * np.log(spread / scale) * (branch.parent >= 0)).astype(np.float32)
            for mixture, spread, branch in zip(model.mixtures, spreads, model.branches, strict=True)
        ]

    def _belief(self, node: int, inbox: Sequence[Floats]) -> Floats:
        return sum(inbox, np.repeat(self.maps[node][None], len(self.means[node]), axis=0))

    def send(self, node: int, inbox: Sequence[Floats], progress: Progress) -> Floats:
        kinds = zip(self._belief(node, inbox), self.means[node], self.weights[node], strict=True)
        moved = np.array([distance_transform(*kind) for kind in kinds])
        return np.array([(moved + row[:, None, None]).max(axis=0) for row in self.tables[node]])

    def top(self, node: int, inbox: Sequence[Floats], progress: Progress) -> tuple[_State, float]:
        scores = self._belief(node, inbox) + self.tables[node][0, :, None, None]
        return _best_of(scores), float(scores.max())

    def choose(self, node: int, inbox: Sequence[Floats], parent: _State) -> _State:
        scores, weights = self._belief(node, inbox), self.weights[node][:, None]
        x, y = (self.means[node] + (parent.column, parent.row)).T[..., None]
        down = (
            self.tables[node][parent.kind, :, None]
            - weights * (np.arange(scores.shape[1]) - y) ** 2
        )
        across = weights * (np.arange(scores.shape[2]) - x) ** 2
        scores += down.astype(np.float32)[:, :, None]
        scores -= across.astype(np.float32)[:, None]
        return _best_of(scores)


def _best_of(scores: Floats) -> _State:
    return _State(*map(int, np.unravel_index(scores.argmax(), scores.shape)))
