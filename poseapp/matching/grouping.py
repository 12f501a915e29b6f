"""Gathering pieces into people, by joining the surest first."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.base.progress import Progress
from poseapp.matching.people import NOBODY, rows_at
from poseapp.matching.pieces import Pieces
from poseapp.matching.voting import Votes

ONWARD = 0.4  # What one camera's doubtful step counts, in votes.


class _Graph:
    """Groups and the summed weights between them; minus infinity keeps two apart for good."""

    def __init__(self, count: int) -> None:
        self.edges: list[dict[int, float]] = [{} for _ in range(count)]
        self.parents = list(range(count))

    def root(self, node: int) -> int:
        while self.parents[node] != node:
            self.parents[node] = self.parents[self.parents[node]]
            node = self.parents[node]
        return node

    def add(self, a: int, b: int, weight: float) -> None:
        if a != b:
            self.edges[a][b] = self.edges[b][a] = self.edges[a].get(b, 0.0) + weight

    def join(self, a: int, b: int) -> list[tuple[float, int, int]]:
        """Returns the edges that changed and attract, as they go on the heap."""
        # Moving the fewer edges keeps the whole nearly linear in time.
        a, b = (a, b) if len(self.edges[a]) >= len(self.edges[b]) else (b, a)
        self.parents[b], moved, self.edges[b] = a, self.edges[b], {}
        for other, weight in moved.items():
            del self.edges[other][b]
            self.add(a, other, weight)
        return [(-self.edges[a][c], a, c) for c in moved if self.edges[a].get(c, 0) > 0]


def groups_of(views: Sequence[Pieces], votes: Votes, progress: Progress) -> Ints:
    """(piece,): a number that those of one person share, as long as some view keeps them."""
    count = 1 + max(int(view.pieces.max(initial=-1)) for view in views)
    graph = _Graph(count)
    for (a, b), weight in zip(votes.pairs.tolist(), votes.sums.tolist(), strict=True):
        graph.add(a, b, weight)
    for a, b, weight in _within_views(views):
        graph.add(a, b, weight)
    firsts: dict[int, int] = {}
    for view in views:
        named = np.column_stack([view.pieces, view.subjects])[view.subjects != NOBODY]
        for piece, subject in np.unique(named, axis=0).tolist():
            if (first := graph.root(firsts.setdefault(subject, piece))) != piece:
                graph.join(first, piece)
    for a, b in combinations(firsts.values(), 2):
        graph.add(graph.root(a), graph.root(b), -np.inf)

    heap = [(-w, a, b) for a, own in enumerate(graph.edges) for b, w in own.items() if w > 0]
    heapq.heapify(heap)
    joined = 0
    while heap:
        weight, a, b = heapq.heappop(heap)
        if graph.edges[a].get(b) == -weight:
            if (joined := joined + 1) % 1000 == 0:
                progress.report(joined / count, "Telling people apart")
            for edge in graph.join(a, b):
                heapq.heappush(heap, edge)
    return np.array([graph.root(piece) for piece in range(count)], int)


def _within_views(views: Sequence[Pieces]) -> Iterator[tuple[int, int, float]]:
    for view in views:
        onward = np.column_stack([view.pieces[view.before], view.pieces])
        for a, b in onward[onward[:, 0] != onward[:, 1]].tolist():
            yield a, b, ONWARD
        rows, others = rows_at(view.frames, view.frames)
        span = int(view.pieces.max(initial=0)) + 1
        keys = view.pieces[rows] * span + view.pieces[others]
        labels = (view.sources[rows] == NOBODY) | (view.sources[others] == NOBODY)
        for key in np.unique(keys[~labels]).tolist():
            yield key // span, key % span, -np.inf
        # A stray label must not cost a subject a whole piece.
        for key, times in zip(*np.unique(keys[labels], return_counts=True), strict=True):
            yield *divmod(int(key), span), -0.5 * float(times)
