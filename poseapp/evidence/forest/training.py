"""Training the forest's two stages on variants of the labelled pictures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.forest.cells import BLANK, CELL, CONTEXT, SIDE, SPAN, Layout
from poseapp.evidence.forest.trees import RADIUS, Trees
from poseapp.evidence.learning import hog
from poseapp.evidence.learning.augment import usable, vary
from poseapp.evidence.learning.sharing import in_parallel
from poseapp.evidence.scores import Example

TEXT = "Learning what the joints look like"
_FOLDS = 4
_USUAL_HIT = 0.9  # What the gains make of the maps' median height at a joint.
_REACH = (4.5, 7.0)  # For each stage: cells to which its questions typically look,
_TWINS_ALIKE = (0.5, 0.25)  # and the share of its trees that do not try to tell twins apart.
_SECTORS = 3
_ANYWHERE, _HARD = 0.18, 0.27  # Shares of the samples; the others are on points.
_ABOUT_CONTEXT = 0.1  # The share of questions. With more the second stage only repeats the first.


@dataclass(frozen=True)
class Effort:
    """How much work training does, which is the same for any number of examples.

    pictures: variants of the examples. samples: cells for each tree.
    tried: questions at each node. fewest: samples that are worth a question.
    """

    pictures: int = 540
    first_trees: int = 20
    second_trees: int = 20
    samples: int = 48_000
    tried: int = 64
    fewest: int = 12


def train_stages(
    skeleton: Skeleton, examples: Sequence[Example], effort: Effort, progress: Progress
) -> tuple[Trees, Trees, Floats]:
    """Both stages, and for each joint the factor that brings its maps to a common height."""
    lessons = _Lessons(skeleton, usable(examples), effort)
    in_parallel(lessons.draw, effort.pictures, progress.part(0, 0.1), TEXT)
    first = in_parallel(lessons.first_tree, effort.first_trees, progress.part(0.1, 0.4), TEXT)
    # Trees are far too sure of pictures they know, and the second stage would learn to trust them.
    strangers = [
        Trees.joined([tree for n, tree in enumerate(first) if n % _FOLDS == fold] or first)
        for fold in range(_FOLDS)
    ]
    peaks = in_parallel(
        lambda n: lessons.add_context(n, strangers[lessons.folds[n]]),
        effort.pictures,
        progress.part(0.4, 0.5),
        TEXT,
    )
    second = in_parallel(lessons.second_tree, effort.second_trees, progress.part(0.5, 1), TEXT)
    usual = np.nanmedian(np.where(np.isfinite(peaks).any(axis=0), peaks, 1.0), axis=0)
    gains = _USUAL_HIT / np.maximum(2 * usual, 0.03)
    return Trees.joined(first), Trees.joined(second), gains.astype(np.float32)


class _Lessons:
    """The training pictures. Each job has its own random numbers, so threads change nothing."""

    def __init__(self, skeleton: Skeleton, examples: Sequence[Example], effort: Effort) -> None:
        self._skeleton, self._examples, self._effort = skeleton, examples, effort
        self._layout = layout = Layout(skeleton)
        count = effort.pictures
        self._cells = np.empty((count, SIDE, SIDE, layout.channels), np.uint8)
        self._points = np.empty((count, layout.points, 2))
        self._tempting = np.zeros((count, 1024), np.int32)
        order = np.random.default_rng(0).permutation(len(examples))
        self._sources = order[np.arange(count) % len(examples)]
        self.folds = np.arange(count) % len(examples) % _FOLDS

    def draw(self, number: int) -> None:
        random = np.random.default_rng([0, number])
        example = self._examples[self._sources[number]]
        picture, pixels = vary(self._skeleton, example, SIDE * CELL, SPAN, random)
        self._cells[number] = self._layout.cells(picture)
        self._points[number] = self._layout.places(pixels)

    def first_tree(self, number: int) -> Trees:
        pictures = np.flatnonzero(self.folds != number % _FOLDS)
        pictures = pictures if len(pictures) else np.arange(len(self.folds))
        return self._tree(pictures, False, np.random.default_rng([1, number]))

    def second_tree(self, number: int) -> Trees:
        return self._tree(np.arange(len(self.folds)), True, np.random.default_rng([2, number]))

    def add_context(self, number: int, trees: Trees) -> Floats:
        """Also notes the cells that tempt the trees. Returns their maps' heights at the joints."""
        layout = self._layout
        maps = trees.maps(self._cells[number], layout.points, 1)
        layout.add_context(self._cells[number], maps)
        total = np.cumsum(np.sqrt(maps.sum(axis=0)) + 1e-4, dtype=float)
        count = self._tempting.shape[1]
        self._tempting[number] = total.searchsorted((np.arange(count) + 0.5) / count * total[-1])
        peaks = np.full(layout.joints, np.nan)
        for joint in np.flatnonzero(known(self._points[number, : layout.joints])):
            x, y = self._points[number, joint].round().astype(int)
            peaks[joint] = maps[joint, max(y - 2, 0) : y + 3, max(x - 2, 0) : x + 3].max()
        return peaks

    def _tree(self, pictures: Ints, second: bool, random: np.random.Generator) -> Trees:
        layout, effort = self._layout, self._effort
        points = np.ascontiguousarray(self._points[:, : layout.joints if second else None])
        which = np.sort(random.choice(pictures, effort.samples))
        places = self._places(points, which, second, random)
        ways = points[which].astype(np.float32) - places[:, None].astype(np.float32)
        distances = np.nan_to_num(ways[..., 0] ** 2 + ways[..., 1] ** 2, nan=np.inf)
        nearest, rows = distances.argmin(axis=1), np.arange(len(which))
        classes = layout.groups[nearest] if random.random() < _TWINS_ALIKE[second] else nearest
        # Classes for the sides of a point make the cells of a leaf agree on the way to it.
        x, y = np.nan_to_num(ways[rows, nearest]).T
        turns = np.arctan2(y, x) / (2 * np.pi) + 1 + random.random()
        classes = _SECTORS * classes + (_SECTORS * turns).astype(int) % _SECTORS
        classes = np.where(distances[rows, nearest] <= RADIUS**2, classes + 1, 0)
        samples = np.column_stack([which, places, classes])
        pairs = _pairs(layout.channels if second else CONTEXT, _REACH[second], random)
        return Trees.grown(self._cells, points, samples, pairs, effort.tried, effort.fewest)

    def _places(
        self, points: Floats, which: Ints, second: bool, random: np.random.Generator
    ) -> Ints:
        """(sample, 2): cells on the points, around them or where trees go wrong, and anywhere."""
        count = len(which)
        kind = random.random((count, 1))
        centres = points[which, random.integers(points.shape[1], size=count)]
        turn = random.uniform(0, 2 * np.pi, count)
        disc = np.sqrt(random.random((count, 1))) * np.column_stack([np.cos(turn), np.sin(turn)])
        hard = centres + random.normal(0, 2.5 * RADIUS, (count, 2))
        if second:
            cells = self._tempting[which, random.integers(self._tempting.shape[1], size=count)]
            hard = np.column_stack([cells % SIDE, cells // SIDE])
        places = np.where(kind > _ANYWHERE + _HARD, centres + RADIUS * disc, hard).round()
        anywhere = (kind < _ANYWHERE) | ~known(places)[:, None]
        places = np.where(anywhere, random.integers(SIDE, size=(count, 2)), places)
        return np.asarray(places.clip(0, SIDE - 1), np.int32)


def _pairs(channels: int, reach: float, random: np.random.Generator) -> Ints:
    """(n, 6): single cells as in the thesis, and pairs of cells in one channel, mostly near."""
    count = 20_011
    odds = np.ones(channels)
    odds[: 2 * hog.COLOURS], odds[BLANK] = 3, 0
    odds[CONTEXT:] = (
        odds[:CONTEXT].sum() * _ABOUT_CONTEXT / (1 - _ABOUT_CONTEXT) / max(channels - CONTEXT, 1)
    )
    channel = random.choice(channels, count, p=odds / odds.sum())
    spread = reach * np.exp(random.uniform(-1.6, 0.5, (count, 1)))
    first, second = (spread * random.normal(size=(2, count, 2))).round().clip(-SIDE, SIDE)
    alone = random.random(count) < np.where(channel < 2 * hog.COLOURS, 0.4, 0.7)
    second[alone] = first[alone]
    pairs = np.column_stack([first, channel, second, np.where(alone, BLANK, channel)])
    return np.ascontiguousarray(pairs, np.int16)
