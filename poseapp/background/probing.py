"""A quick look at whether a camera moves."""

from collections.abc import Iterator
from itertools import combinations
from typing import Literal

import numpy as np

from poseapp.background.consensus import FEWEST_POINTS, spread_of
from poseapp.background.features import Features, follow, pick
from poseapp.background.matching import LEAST_SPREAD, match
from poseapp.background.sampling import sample
from poseapp.background.similarity import Complexes, Similarity, as_pairs
from poseapp.background.views import View, Viewer
from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.media.source import Media

_MOST_SIDE = 1000
# Pixels of the frame. Less than this is a tripod's tremor, and below the error of a click.
_TREMOR = 1.5
# Shares of the points at rest: more than captions would hold, and more than chance.
_MOSTLY, _PARTLY = 0.5, 0.1
# What moves is the background if it reaches over this part of the area that has any points.
_ALL_OVER = 0.72


def probe(media: Media, boxes: Floats, progress: Progress) -> Literal["still", "moving", "unknown"]:
    """Compare a few frames from all over the video. boxes: as for `measuring.measure`."""
    viewer = Viewer(media.info.size, _MOST_SIDE)
    frames = sample(media, lambda n, frame: viewer.view(frame, boxes[n]), progress.part(0.0, 0.8))
    picked = [
        features for features in map(pick, frames.values()) if len(features.points) >= FEWEST_POINTS
    ]
    if len(picked) < 2:
        return "still" if picked and len(media.info.times) == 1 else "unknown"
    tremor = _TREMOR / viewer.scale
    resting = np.zeros((len(picked), len(picked)))
    for one, other in combinations(range(len(picked)), 2):
        progress.report(0.8 + 0.1 * one / len(picked))
        _, share = _at_rest(picked[one], picked[other].view, tremor)
        resting[one, other] = resting[other, one] = share
    # Any one frame may be filled by a subject, so the most typical is the reference.
    typical = int(resting.sum(axis=1).argmax())
    unexplained = []
    for other, features in enumerate(picked):
        progress.report(0.9 + 0.1 * other / len(picked))
        if other != typical and resting[typical, other] < _MOSTLY:
            if _has_moved(picked[typical], features.view, tremor):
                return "moving"
            unexplained.append(resting[typical, other])
    if 2 * len(unexplained) < len(picked):
        return "still"
    # Either much has changed before a still camera, or the frames show different places. Those
    # that follow them tell more.
    scenery = False
    for first, second in _neighbours(media, viewer, boxes, list(frames)[1::2] or [0]):
        progress.report(1.0)
        if _has_moved(first, second, tremor):
            return "moving"
        scenery = scenery or match(first, second, Similarity()) is not None
    if np.median(unexplained) >= _PARTLY:
        return "still"
    return "moving" if scenery else "unknown"


def _at_rest(features: Features, view: View, tremor: float) -> tuple[Complexes, float]:
    """The points that stay in place, and their share, which is 0 if they are huddled together."""
    there, here, _, sought = follow(features, view, Similarity())
    points = there[np.abs(here - there) < tremor]
    if len(points) < FEWEST_POINTS or spread_of(points) < LEAST_SPREAD * view.radius:
        return points, 0.0
    return points, len(points) / sought


def _has_moved(features: Features, view: View, tremor: float) -> bool:
    """Whether the points that are not at rest move as one, and as no subject would."""
    resting, share = _at_rest(features, view, tremor)
    if share >= _MOSTLY:
        return False
    found = match(features.only(~np.isin(features.points, resting)), view, Similarity())
    if found is None or found.motion.travel(view.radius) <= tremor:
        return False
    if share < _PARTLY:
        return True
    in_view = features.points[view.shows(found.motion.inverse()(features.points))]
    return len(in_view) > 0 and _area(found.there) > _ALL_OVER * _area(in_view)


def _area(points: Complexes) -> float:
    low, high = np.percentile(as_pairs(points), [2, 98], axis=0)
    return float(np.prod(high - low))


def _neighbours(
    media: Media, viewer: Viewer, boxes: Floats, numbers: list[int]
) -> Iterator[tuple[Features, View]]:
    for number in numbers:
        try:
            first, second = (viewer.view(media.read(n), boxes[n]) for n in (number, number + 1))
        except PoseappError:
            continue
        yield pick(first), second
