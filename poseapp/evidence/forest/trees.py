"""A set of trees that vote for points, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import DTypeLike

from poseapp.base.arrays import Floats, Image, Ints
from poseapp.evidence.forest.kernels import CHILD, FULL, GROW, TALLY, THRESHOLD, VOTE
from poseapp.evidence.learning.stored import Arrays, require, stored, within

RADIUS = 2.8  # Cells this near to a point belong to it.
VOTES = 4  # For each leaf.
BLUR = 1.0
_MOST_NODES = 2**15 - 1
_MOST_TREES = 256


@dataclass(frozen=True, eq=False)
class Trees:
    """nodes: (node, 8) and votes: (leaf, VOTES, 4), as `kernels` describes them.

    sizes: (tree,), how many of the nodes each tree has.
    """

    nodes: Ints
    votes: Ints
    sizes: Ints

    @classmethod
    def grown(
        cls, cells: Image, points: Floats, samples: Ints, pairs: Ints, tried: int, fewest: int
    ) -> Self:
        """One tree that tells the samples' classes apart.

        cells: (picture, row, column, channel). points: (picture, point, 2), in cells.
        samples: (n, 4) as picture, x, y and class, in random order within a picture.
        pairs: (n, 6), from which each node tries `tried`. A node of under `fewest` is a leaf.
        """
        samples = np.array(samples, np.int32, order="C")
        nodes, spans = np.zeros((_MOST_NODES, 8), np.int16), np.zeros((_MOST_NODES, 2), np.int32)
        GROW(cells, samples, pairs, tried, fewest, nodes, spans)
        nodes = nodes[: int(nodes[:, CHILD].max()) + 2 if nodes[0, CHILD] else 1].copy()
        leaves = np.flatnonzero(nodes[:, CHILD] <= 0)
        leaves = leaves[np.argsort(-nodes[leaves, CHILD])]
        votes = np.zeros((len(leaves), VOTES, 4), np.int16)
        TALLY(samples, spans[leaves], points, RADIUS, votes)
        return cls(nodes, votes, np.array([len(nodes)], np.int32))

    @classmethod
    def joined(cls, parts: Sequence["Trees"]) -> Self:
        return cls(
            np.concatenate([part.nodes for part in parts]),
            np.concatenate([part.votes for part in parts]),
            np.concatenate([part.sizes for part in parts]),
        )

    def maps(self, cells: Image, points: int, step: int) -> Floats:
        """(point, row, column) from cells (row, column, channel), of which one in `step` votes.

        A map is one where all cells within RADIUS agree on the very same place.
        """
        counts = np.column_stack([self.sizes, (self.sizes + 1) // 2])
        starts = (counts.cumsum(axis=0) - counts).astype(np.int32)
        maps = np.zeros((points, *cells.shape[:2]), np.float32)
        VOTE(cells[None], self.nodes, self.votes, starts, step, maps)
        for one in maps:
            cv2.GaussianBlur(one, (7, 7), BLUR, one)
        maps *= step * 2 * BLUR**2 / (RADIUS**2 * FULL * len(self.sizes))
        return maps

    def arrays(self, prefix: str) -> Arrays:
        """Without the leaves' questions and the empty votes, which are most of the bytes."""
        forks, cast = self.nodes[self.nodes[:, CHILD] > 0], self.votes[..., 1] > 0
        votes = self.votes[cast]
        named = {
            "sizes": self.sizes,
            "children": self.nodes[:, CHILD].copy(),
            "pairs": forks[:, :THRESHOLD].astype(np.int8),
            "thresholds": forks[:, THRESHOLD].copy(),
            "counts": cast.sum(axis=1).astype(np.uint8),
            "points": votes[:, 0].copy(),
            "weights": votes[:, 1].astype(np.uint8),
            "ways": votes[:, 2:].astype(np.int8),
        }
        return {f"{prefix}_{name}": array for name, array in named.items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str, channels: int, points: int) -> Self:
        """Checks all that the kernel relies on, since that reads without looking."""

        def read(name: str, dtype: DTypeLike, *shape: int | None) -> Ints:
            return stored(arrays, f"{prefix}_{name}", dtype, *shape)

        sizes = read("sizes", np.int32, None)
        require(1 <= len(sizes) <= _MOST_TREES, f"1 to {_MOST_TREES} trees")
        require(within(sizes, 1, _MOST_NODES), f"trees of 1 to {_MOST_NODES} nodes")
        children = read("children", np.int16, int(sizes.sum()))
        trees = np.split(children.astype(int), sizes.cumsum()[:-1])
        require(all(map(_is_tree, trees)), "each node to have one parent and each leaf its votes")
        nodes, forks = np.zeros((len(children), 8), np.int16), np.flatnonzero(children > 0)
        nodes[:, CHILD] = children
        nodes[forks, :THRESHOLD] = read("pairs", np.int8, len(forks), THRESHOLD)
        nodes[forks, THRESHOLD] = read("thresholds", np.int16, len(forks))
        require(within(nodes[:, [2, 5]], 0, channels - 1), f"questions about {channels} channels")
        counts = read("counts", np.uint8, len(children) - len(forks))
        require(within(counts, 0, VOTES), f"at most {VOTES} votes from a leaf")
        cast, total = np.arange(VOTES) < counts[:, None], int(counts.sum())
        votes = np.zeros((len(counts), VOTES, 4), np.int16)
        votes[cast, 0] = read("points", np.int16, total)
        votes[cast, 1] = read("weights", np.uint8, total)
        votes[cast, 2:] = read("ways", np.int8, total, 2)
        require(within(votes[..., 0], 0, points - 1), f"votes for {points} points")
        return cls(nodes, votes, sizes)


def _is_tree(children: Ints) -> bool:
    forks = np.flatnonzero(children > 0)
    return (
        len(children) == 2 * len(forks) + 1
        and np.array_equal(np.sort(children[forks]), np.arange(1, len(children), 2))
        and np.array_equal(np.sort(-children[children <= 0]), np.arange(len(forks) + 1))
        and bool((children[forks] > forks).all())
    )
