"""Growing a decision tree on the cells of pictures, and letting trees vote for joints.

A node is a row of eight numbers: x, y and channel of one cell, the same of another, a threshold
and a child. It asks whether the first cell less the second exceeds the threshold; x and y are
offsets from the cell being classified. The answer is added to the child's number, which counts
from the tree's root. In a leaf the child is minus the number of its row of votes.

A vote is a point's number, a weight out of FULL, and x and y of the way there in 1/FINE cells.
"""

import numpy as np

from poseapp.base.arrays import Floats, Image, Ints
from poseapp.geometry.kernel import Kernel

THRESHOLD, CHILD = 6, 7
FULL, FINE = 255, 8
_JURY = 160  # The most samples that have a say in the choice of a question.
_THRESHOLDS = 3  # Tried for each pair of cells.
_SCOUTS = 4  # Where this many trees see nothing at all, the others are not asked.


def _difference(
    cells: Image, picture: int, x: int, y: int, pairs: Ints, row: int | np.uint32
) -> int:
    last = cells.shape[1] - 1
    x1, y1 = min(max(x + pairs[row, 0], 0), last), min(max(y + pairs[row, 1], 0), last)
    x2, y2 = min(max(x + pairs[row, 3], 0), last), min(max(y + pairs[row, 4], 0), last)
    # Unsigned indices spare numba's test for negative ones.
    at = np.uint64(picture)
    first = cells[at, np.uint64(y1), np.uint64(x1), np.uint64(pairs[row, 2])]
    second = cells[at, np.uint64(y2), np.uint64(x2), np.uint64(pairs[row, 5])]
    return np.int64(first) - np.int64(second)  # type: ignore[return-value]


def _choose(cells: Image, jury: Ints, pairs: Ints, entropy: Floats, node: Ints) -> bool:
    """Write into the node the question that gains most information, if any gains."""
    count, tried = len(jury), len(pairs)
    values = np.empty((count, tried), np.int16)
    for i in range(count):
        picture, x, y = jury[i, 0], jury[i, 1], jury[i, 2]
        for pair in range(tried):
            values[i, pair] = _difference(cells, picture, x, y, pairs, pair)
    slots = np.full(jury[:, 3].max() + 1, -1)
    totals = np.zeros(count, np.int64)
    classes = 0
    for i in range(count):
        if slots[jury[i, 3]] < 0:
            slots[jury[i, 3]] = classes
            classes += 1
        totals[slots[jury[i, 3]]] += 1
    least = entropy[count] - 1e-3
    for slot in range(classes):
        least -= entropy[totals[slot]]
    found = False
    for attempt in range(_THRESHOLDS):
        one = (2 * attempt + 1) * count // (2 * _THRESHOLDS)
        other = (one + count // 2) % count
        limits = np.empty(tried, np.int16)
        for pair in range(tried):
            limits[pair] = (3 * values[one, pair] + values[other, pair]) >> 2
        above = np.zeros((classes, tried), np.uint16)
        for i in range(count):
            slot = slots[jury[i, 3]]
            for pair in range(tried):
                above[slot, pair] += values[i, pair] > limits[pair]
        for pair in range(tried):
            cost, yes = 0.0, 0
            for slot in range(classes):
                some = above[slot, pair]
                cost -= entropy[some] + entropy[np.uint64(totals[slot] - some)]
                yes += some
            cost += entropy[yes] + entropy[count - yes]
            if cost < least and 2 <= yes <= count - 2:
                least, found = cost, True
                for k in range(THRESHOLD):
                    node[k] = pairs[pair, k]
                node[THRESHOLD] = limits[pair]
    return found


def _grow(
    cells: Image, samples: Ints, pairs: Ints, tried: int, fewest: int, nodes: Ints, spans: Ints
) -> None:
    entropy = np.zeros(_JURY + 1)
    for n in range(1, _JURY + 1):
        entropy[n] = n * np.log(n)
    jury, spare = np.empty((_JURY, 4), np.int32), np.empty_like(samples)
    # Depth first, so that the cells that one node has read are still in the cache for the next.
    waiting = np.zeros(len(nodes), np.int64)
    spans[0, 1] = len(samples)
    pending, used, leaves = 1, 1, 0
    while pending:
        pending -= 1
        node = waiting[pending]
        start, end = spans[node, 0], spans[node, 1]
        count, mixed = min(end - start, _JURY), False
        for i in range(count):
            for k in range(4):
                jury[i, k] = samples[start + i * (end - start) // count, k]
            mixed |= jury[i, 3] != jury[0, 3]
        many = tried * (3 if count == _JURY else 1)
        first = node * 7919 % (len(pairs) - many)
        if not (
            mixed
            and end - start >= fewest
            and used + 2 <= len(nodes)
            and _choose(cells, jury[:count], pairs[first : first + many], entropy, nodes[node])
        ):
            nodes[node, CHILD] = -leaves
            leaves += 1
            continue
        middle, moved = start, 0
        for i in range(start, end):
            value = _difference(cells, samples[i, 0], samples[i, 1], samples[i, 2], nodes, node)
            for k in range(4):
                spare[moved, k] = samples[middle, k] = samples[i, k]
            moved += value > nodes[node, THRESHOLD]
            middle += value <= nodes[node, THRESHOLD]
        for i in range(moved):
            for k in range(4):
                samples[middle + i, k] = spare[i, k]
        nodes[node, CHILD] = used
        spans[used, 0], spans[used, 1] = start, middle
        spans[used + 1, 0], spans[used + 1, 1] = middle, end
        waiting[pending], waiting[pending + 1] = used, used + 1
        pending += 2
        used += 2


def _tally(samples: Ints, spans: Ints, points: Floats, radius: float, votes: Ints) -> None:
    sums = np.empty((points.shape[1], 4))
    for leaf in range(len(spans)):
        sums[:] = 0.0
        for i in range(spans[leaf, 0], spans[leaf, 1]):
            for point in range(points.shape[1]):
                x = points[samples[i, 0], point, 0] - samples[i, 1]
                y = points[samples[i, 0], point, 1] - samples[i, 2]
                # An unlabelled point may be anywhere, so such a picture does not count against it.
                sums[point, 3] += np.isfinite(x)
                if x * x + y * y <= radius * radius:
                    sums[point, 0] += 1
                    sums[point, 1] += x
                    sums[point, 2] += y
        for vote in range(votes.shape[1]):
            best, most = 0, 0.0
            for point in range(points.shape[1]):
                share = sums[point, 0] / (sums[point, 3] + 1)
                if share > most:
                    best, most = point, share
            if most > 0.02:
                votes[leaf, vote, 0], votes[leaf, vote, 1] = best, round(FULL * most)
                votes[leaf, vote, 2] = round(FINE * sums[best, 1] / sums[best, 0])
                votes[leaf, vote, 3] = round(FINE * sums[best, 2] / sums[best, 0])
                sums[best, 0] = 0.0


def _vote(cells: Image, nodes: Ints, votes: Ints, starts: Ints, step: int, maps: Floats) -> None:
    side = cells.shape[1]
    places = np.empty((side * side, 4), np.int32)  # x, y, node, whether anything was seen.
    count = 0
    for y in range(side):
        for x in range(side):
            if (x + y) % step == 0:
                places[count, 0], places[count, 1], places[count, 3] = x, y, 0
                count += 1
    moving = np.empty(count, np.uint32)
    for tree in range(len(starts)):
        root, left = starts[tree, 0], count if nodes[starts[tree, 0], CHILD] > 0 else 0
        for i in range(count):
            places[i, 2], moving[i] = root, i
        # All cells go down a level together: without branches the processor overlaps their reads.
        while left:
            kept = 0
            for k in range(left):
                i = moving[k]
                node = np.uint32(places[i, 2])
                value = _difference(cells, 0, places[i, 0], places[i, 1], nodes, node)
                node = np.uint32(root + nodes[node, CHILD] + (value > nodes[node, THRESHOLD]))
                places[i, 2], moving[kept] = node, i
                kept += nodes[node, CHILD] > 0
            left = kept
        kept = 0
        for i in range(count):
            leaf = starts[tree, 1] - nodes[places[i, 2], CHILD]
            for vote in range(votes.shape[1]):
                if votes[leaf, vote, 1] == 0:
                    break
                places[i, 3] = 1
                x = (FINE * places[i, 0] + votes[leaf, vote, 2] + FINE // 2) // FINE
                y = (FINE * places[i, 1] + votes[leaf, vote, 3] + FINE // 2) // FINE
                if 0 <= x < side and 0 <= y < side:
                    maps[votes[leaf, vote, 0], y, x] += votes[leaf, vote, 1]
            if tree + 1 != _SCOUTS or places[i, 3]:
                for k in range(4):
                    places[kept, k] = places[i, k]
                kept += 1
        count = kept


_CELLS, _NODES, _VOTES, _ROWS = "u1[:, :, :, ::1]", "i2[:, ::1]", "i2[:, :, ::1]", "i4[:, ::1]"

# Samples (picture, x, y, class) are reordered so that each node's are those of its span.
GROW = Kernel(
    _grow,
    f"void({_CELLS}, {_ROWS}, {_NODES}, i8, i8, {_NODES}, {_ROWS})",
    calls=(_difference, _choose),
)
# Each leaf votes for the points (picture, point, 2) that most of its samples are near.
TALLY = Kernel(_tally, f"void({_ROWS}, {_ROWS}, f8[:, :, ::1], f8, {_VOTES})")
# One cell in `step` of the first picture votes. starts: (tree, 2), each one's first node and leaf.
VOTE = Kernel(
    _vote, f"void({_CELLS}, {_NODES}, {_VOTES}, {_ROWS}, i8, f4[:, :, ::1])", calls=(_difference,)
)
